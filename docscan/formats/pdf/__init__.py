"""PDF and PDF/A."""

from docscan.formats.base import Format

FORMATS = [Format("pdf", ".pdf", rb"\W*?%PDF-", "reading.reader", "writing.writer:PdfWriter")]
POINTS_PER_INCH = 72
