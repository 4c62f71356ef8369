"""Descriptive tags as a PDF's information dictionary, and as the XMP that must agree with it."""

import re
from collections.abc import Mapping
from datetime import datetime
from html import escape

from docscan.formats.metadata import PDF_KEYS, TEXT_TAGS
from docscan.formats.pdf.writing.objects import text_string

_INFO_KEYS = {name: name for name in TEXT_TAGS} | PDF_KEYS
_MAX_CHARACTERS = 8000  # so that any text fits a PDF string
_NOT_IN_XML = "[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]"

# PDF/A takes only the properties that XMP itself defines, each in its own form.
_ANY_LANGUAGE = '<rdf:Alt><rdf:li xml:lang="x-default">{}</rdf:li></rdf:Alt>'
_PROPERTIES = {
    "Title": ("dc:title", _ANY_LANGUAGE),
    "Subject": ("dc:description", _ANY_LANGUAGE),
    "Author": ("dc:creator", "<rdf:Seq><rdf:li>{}</rdf:li></rdf:Seq>"),
    "Copyright": ("dc:rights", _ANY_LANGUAGE),
    "Make": ("tiff:Make", "{}"),
    "Model": ("tiff:Model", "{}"),
    "PageName": ("xmp:Nickname", "{}"),
    "Producer": ("pdf:Producer", "{}"),
}
_PDFA_2B = ["<pdfaid:part>2</pdfaid:part>", "<pdfaid:conformance>B</pdfaid:conformance>"]
_PACKET = """<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about=""
 xmlns:dc="http://purl.org/dc/elements/1.1/"
 xmlns:pdf="http://ns.adobe.com/pdf/1.3/"
 xmlns:pdfaid="http://www.aiim.org/pdfa/ns/id/"
 xmlns:tiff="http://ns.adobe.com/tiff/1.0/"
 xmlns:xmp="http://ns.adobe.com/xap/1.0/">
{}
</rdf:Description>
</rdf:RDF>
</x:xmpmeta>
<?xpacket end="w"?>"""


def describe(tags: Mapping[str, str]) -> dict[str, str]:
    """A page's tags by their names in PDF, as text that both forms can hold."""
    return {
        key: re.sub(_NOT_IN_XML, " ", tags[name].replace("\r\n", "\n"))[:_MAX_CHARACTERS]
        for name, key in _INFO_KEYS.items()
        if tags.get(name)
    }


def info_entries(description: Mapping[str, str]) -> str:
    entries = [f"/{key} {text_string(text)}" for key, text in description.items()]
    if date := _date(description):
        entries.append(f"/CreationDate (D:{date.year:04}{date:%m%d%H%M%S})")
    return " ".join(entries)


def xmp_packet(description: Mapping[str, str], *, pdfa: bool) -> bytes:
    lines = [
        f"<{name}>{form.format(escape(description[key]))}</{name}>"
        for key, (name, form) in _PROPERTIES.items()
        if key in description
    ]
    if date := _date(description):
        lines.append(f"<xmp:CreateDate>{date.isoformat()}</xmp:CreateDate>")
    return _PACKET.format("\n".join(lines + _PDFA_2B if pdfa else lines)).encode()


def _date(description: Mapping[str, str]) -> datetime | None:
    try:
        return datetime.strptime(description["DateTime"], "%Y:%m:%d %H:%M:%S")
    except (KeyError, ValueError):
        return None
