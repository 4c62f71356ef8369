"""A preview as one HTML page that needs no other file."""

import base64
import html
import json
from pathlib import Path
from string import Template

from docscan.batch.preview import Effect, Picture, Preview

from .messages import printable

TEMPLATE = Path(__file__).with_name("preview.html")
MARK = b'<meta name="generator" content="docscan">'

PARTS = "text", "picture", "map", "surround"


def is_preview(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return MARK in file.read(256)
    except OSError:
        return False


def render(preview: Preview, name: str, pipeline: str, page: int) -> str:
    return Template(TEMPLATE.read_text(encoding="utf-8")).substitute(
        name=_text(name),
        about=_text(f"Page {page} of {preview.pages}, through {pipeline}"),
        sections="\n".join(map(_section, preview.effects)),
        pngs=json.dumps([base64.b64encode(png).decode() for png in preview.pngs]),
    )


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _proportions(picture: Picture) -> float:
    return (picture.width / picture.dpi[0]) / (picture.height / picture.dpi[1])


def _section(effect: Effect) -> str:
    shown = effect.after or effect.before
    size = f"{shown.width} \N{MULTIPLICATION SIGN} {shown.height} pixels"
    facts = [f"{1000 * effect.seconds:.0f} ms", size]
    facts += [f"{name}: {'none' if value is None else value}" for name, value in effect.findings.items()]
    facts += effect.notices
    layers = f'<img class="after" alt="After" data-png="{shown.png}">'
    controls = '<label>Before <input type="range" min="0" max="100" value="50"> After</label>'
    if effect.regions is not None:
        layers = f'<img class="after regions" alt="Regions" data-png="{effect.regions}">'
        legend = " ".join(f'<b class="{part}">{part}</b>' for part in PARTS)
        controls = controls.replace("After", f"Regions: {legend}")
    elif effect.grid is not None:
        layers = f'<img class="after grid" alt="Grid" data-png="{effect.grid}">'
        controls = controls.replace("After", "The fitted grid")
    elif effect.lost is not None:
        layers += f'<img class="after dropped" alt="Dropped marks" data-png="{effect.lost}">'
        controls = controls.replace("After", 'After, with <b class="dropped">dropped marks</b>')
    elif effect.after is None:
        facts.append("the page is dropped")
    elif shown.png == effect.before.png:
        facts.append("pixels unchanged")
    ratio = _proportions(shown)
    wider = _proportions(effect.before) / ratio  # a page that changed shape is fitted inside the new one
    fitted = f"width: {min(wider, 1):.2%}; height: {min(1 / wider, 1):.2%}"
    has_overlay = effect.regions is not None or effect.grid is not None
    is_open = effect.after is None or has_overlay or shown.png != effect.before.png
    return f"""<details{" open" if is_open else ""}>
<summary><h2>{_text(effect.stage)}</h2>{"".join(f"<span>{_text(fact)}</span>" for fact in facts)}</summary>
<div class="controls">{controls}<label><input type="checkbox"> Full size</label></div>
<div class="view"><div class="sheet" style="--ratio: {ratio:.5f}; --pixels: {shown.width}px">
<img alt="Before" style="{fitted}" data-png="{effect.before.png}">{layers}<div class="line"></div></div></div>
</details>"""
