"""The outline store, docscan's own format for traced pages."""

from docscan.formats.base import Format

FORMATS = [Format("outlines", ".outlines", rb"\x89OUTLINES", "reader", "writer:StoreWriter")]
