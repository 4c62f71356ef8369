"""Reads a PDF's metadata: its information dictionary, and the XMP of the document and of a page."""

from typing import Any

import pikepdf

from docscan.formats.metadata import dates
from docscan.formats.metadata.gathering import Metadata
from docscan.formats.metadata.tags import PDF_KEYS, descriptive_tags

_KNOWN_KEYS = {*PDF_KEYS.values(), "CreationDate", "Keywords"}
_OF_THE_STORED_FILE = ("Creator", "Producer", "ModDate", "Trapped", "GTS_PDF", "PTEX.")


def read_metadata(pdf: pikepdf.Pdf, page: Any) -> Metadata:
    info = pdf.trailer.get("/Info")
    entries = info.items() if isinstance(info, pikepdf.Dictionary) else ()
    texts = {key[1:]: str(text) for key, text in entries if isinstance(text, pikepdf.String) and str(text)}
    metadata = Metadata(descriptive_tags({name: texts.get(key, "") for name, key in PDF_KEYS.items()}))
    for owner in page, pdf.Root:
        if isinstance(stream := owner.get("/Metadata"), pikepdf.Stream):
            metadata.add_packet(_content(stream, pdf))
    metadata.add("pdf:Keywords", texts.get("Keywords", ""))
    if created := dates.from_pdf(texts.get("CreationDate", "")):
        metadata.add_creation_date(created)
    unknown = (key for key in texts if key not in _KNOWN_KEYS)
    metadata.lost += [key for key in unknown if not key.startswith(_OF_THE_STORED_FILE)]
    return metadata


def _content(stream: Any, pdf: pikepdf.Pdf) -> bytes:
    """Return a metadata stream's data. If it is damaged, return the raw bytes, so the page is still read."""
    try:
        return bytes(stream.read_bytes())
    except (pikepdf.PdfError, RuntimeError):
        return bytes(stream.read_raw_bytes())
    finally:
        pdf.get_warnings()
