import json
import sys
from contextlib import closing
from typing import Any

import click

from docscan.errors import EXIT_FAILED

from .messages import counted, printable
from .parameters import ANY_PATH, max_pixels_option

FINDINGS = {"class": "{}", "skew": "skew {} degrees", "screen_lpi": "screen {} lpi"}
BOX = "{} from ({}, {}) to ({}, {})"


@click.command()
@click.argument("files", nargs=-1, required=True, type=ANY_PATH, metavar="FILE...")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON line for each page.")
@max_pixels_option
def inspect(files: tuple[str, ...], as_json: bool, max_pixels: int) -> None:
    """Describe each page: size, resolution, compression, class, skew, screen, sheet and regions.

    \b
    Examples:
      docscan inspect scan.tif
      docscan inspect --json inbox | jq 'select(.findings.class == "blank")'
    """
    from docscan.batch.inspection import inspect_files

    from .progress import show

    failed = False
    with closing(inspect_files(files, max_pixels)) as pages:
        for page in pages:
            if isinstance(page, dict):
                click.echo(json.dumps(page) if as_json else _describe(page))
            else:
                show(page, quiet=False, verbose=False)
                failed |= page.status == "failed"
    if failed:
        sys.exit(EXIT_FAILED)


def _describe(page: dict[str, Any]) -> str:
    dpi = "{:g} x {:g} dpi".format(*page["dpi"]) if page["dpi"] else "no resolution"
    size = f"{page['width']} x {page['height']} pixels"
    facts = [size, dpi, page["kind"], f"compression {page['compression']}"]
    found = {name: value for name, value in page["findings"].items() if value is not None}
    facts += [form.format(found[name]) for name, form in FINDINGS.items() if name in found]
    if page["sheet"] != [0, 0, page["width"], page["height"]]:
        facts.append(BOX.format("sheet", *page["sheet"]))
    facts += [BOX.format(region["kind"], *region["box"]) for region in page["regions"]]
    heading = f"{printable(page['input'])}: {counted(page['pages'], 'page')}\n" if page["page"] == 1 else ""
    return f"{heading}  page {page['page']}: {', '.join(facts)}"
