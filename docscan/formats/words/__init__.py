"""The words of pages for other programs: plain text, hOCR and ALTO. They are only written."""

from docscan.formats.base import Format

FORMATS = [
    Format("text", ".txt", writer="plain:TextWriter"),
    Format("hocr", ".hocr", writer="hocr:HocrWriter"),
    Format("alto", ".xml", writer="alto:AltoWriter"),
]
