import os

import click

from docscan.errors import DocscanError, FileError, OutputError, UsageError

from .messages import printable
from .parameters import ANY_PATH, COUNT, max_pixels_option, pipeline_argument, set_option


@click.command()
@pipeline_argument()
@click.argument("file", type=ANY_PATH)
@click.option(
    "-o",
    "--output",
    type=ANY_PATH,
    metavar="PATH",
    default="out",
    help="An .html file, or a folder for FILE's name with .html.",
)
@click.option("--page", type=COUNT, default=1, metavar="N", help="The page to show.")
@set_option
@click.option("--force", is_flag=True, help="Replace a file that is not an earlier preview.")
@max_pixels_option
def preview(
    pipeline: str, file: str, output: str, page: int, overrides: tuple[str, ...], force: bool, max_pixels: int
) -> None:
    """Show each stage's effect on a page, in one HTML file.

    \b
    Examples:
      docscan preview document scan.tif
      docscan preview pipeline.yaml book.pdf --page 12 -o look.html
    """
    from docscan.batch.output.partial import write_whole
    from docscan.batch.planning.inputs import Source, file_id_at, find_inputs
    from docscan.batch.preview import make_preview
    from docscan.pipeline.loading import load_pipeline

    from .preview_page import is_preview, render

    loaded = load_pipeline(pipeline, overrides)
    loaded.check()
    found = [] if os.path.isdir(file) else list(find_inputs([file], None))
    if len(found) != 1:
        raise UsageError(f"preview takes one file, and {file} is not one")
    if not isinstance(source := found[0], Source):
        raise DocscanError(f"{source.input}: {source.message}")
    if not output.lower().endswith((".html", ".htm")):
        output = os.path.join(output, os.path.splitext(source.relative)[0] + ".html")
    if file_id_at(output) == source.id:
        raise OutputError(f"{output} is the input, which is never replaced; give -o another name")
    if os.path.lexists(output) and not (force or is_preview(output)):
        raise OutputError(f"{output} exists and is not a preview; move it, or replace it with --force")
    try:
        effects = make_preview(loaded, source, page, max_pixels)
    except FileError as error:
        raise DocscanError(f"{source.name}, page {error.page or page}: {error}") from None
    write_whole(output, render(effects, source.name, pipeline, page).encode())
    click.echo(printable(output))
