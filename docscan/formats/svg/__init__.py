"""SVG, which is only written."""

from docscan.formats.base import Format

FORMATS = [Format("svg", ".svg", writer="writer:SvgWriter")]
