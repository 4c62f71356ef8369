"""A page's metadata as a PDF's information dictionary, and as the XMP that must agree with it.

A PDF is made to be handed out, so it gets only properties that are known to describe the document. None of
them tells where a photograph was taken, or with which camera body. PDF/A allows them all.
"""

import re
from typing import NamedTuple

from docscan.formats.metadata import dates, xmp
from docscan.formats.metadata.tags import PDF_KEYS
from docscan.formats.metadata.xmp import Value
from docscan.formats.pdf.writing.objects import text_string
from docscan.page.page import Page

_MAX_CHARACTERS = 8000  # so that any text fits a PDF string
_PROPERTY_OF_KEY = {
    "Title": "dc:title",
    "Subject": "dc:description",
    "Author": "dc:creator",
    "Keywords": "pdf:Keywords",
    "Copyright": "dc:rights",
    "Make": "tiff:Make",
    "Model": "tiff:Model",
    "PageName": "xmp:Nickname",
}
_DATE_NAMES = "exif:DateTimeOriginal exif:DateTimeDigitized xmp:CreateDate photoshop:DateCreated dc:date"
_DATES = _DATE_NAMES.split()
_OTHER_TEXTS = (
    "dc:coverage dc:identifier dc:source xmp:Label xmpMM:DocumentID xmpRights:Certificate "
    "xmpRights:WebStatement photoshop:AuthorsPosition photoshop:CaptionWriter photoshop:Category "
    "photoshop:Credit photoshop:Headline photoshop:Instructions photoshop:Source "
    "photoshop:TransmissionReference"
)
_TEXTS = {*_PROPERTY_OF_KEY.values(), *xmp.ARRAYS, *_OTHER_TEXTS.split()}
_PATTERNS = {"xmpRights:Marked": "True|False", "xmp:Rating": "-1|[0-5]"}
_OF_THE_EARLIER_FILE = ("xmp:CreatorTool", "xmp:MetadataDate", "xmp:ModifyDate", "tiff:Software")
_PDFA_2B = {"pdfaid:part": [Value("2")], "pdfaid:conformance": [Value("B")]}


class Description(NamedTuple):
    info: dict[str, str]  # the entries of the information dictionary
    properties: dict[str, list[Value]]  # the XMP properties, which repeat most of those entries

    def with_producer(self, producer: str) -> "Description":
        properties = self.properties | {"pdf:Producer": [Value(producer)]}
        return Description(self.info | {"Producer": producer}, properties)

    @property
    def needs_xmp(self) -> bool:
        return bool(self.properties.keys() - {*_PROPERTY_OF_KEY.values(), "pdf:Producer", "xmp:CreateDate"})

    def info_entries(self) -> str:
        return " ".join(f"/{key} {text_string(text)}" for key, text in self.info.items())

    def packet(self, *, pdfa: bool) -> bytes:
        return xmp.write_packet(self.properties | _PDFA_2B if pdfa else self.properties).encode()


def describe(page: Page) -> tuple[Description, list[str]]:
    """Return the description, and the names of the page's XMP properties that it leaves out."""
    stated = xmp.Packet(page.xmp).properties() if page.xmp else {}
    properties = {name: values for name, values in stated.items() if _is_allowed(name, values)}
    lost = [name for name in stated if name not in properties and name not in _OF_THE_EARLIER_FILE]
    info = {key: _fitting(page.tags[name]) for name, key in PDF_KEYS.items() if page.tags.get(name)}
    if "dc:subject" in properties:
        properties.setdefault("pdf:Keywords", [Value(_as_one_text("dc:subject", properties["dc:subject"]))])
    for key, name in _PROPERTY_OF_KEY.items():
        text = _as_one_text(name, properties.get(name, []))
        if key in info and _words(info[key]) != _words(text):
            lost += [f"{name}, which differs from the tag"] * bool(text)
            properties[name] = [Value(info[key])]
        elif text:
            info.setdefault(key, text)
    if created := _date_of_creation(page, stated):
        if (digitized := properties.get("xmp:CreateDate")) and digitized[0].text != created:
            properties.setdefault("exif:DateTimeDigitized", digitized)
        info["CreationDate"], properties["xmp:CreateDate"] = dates.for_pdf(created), [Value(created)]
    return Description(info, properties), lost


def _is_allowed(name: str, values: list[Value]) -> bool:
    """Whether a property is on the allowed list, and its values have the type that PDF/A demands."""
    if not values or (len(values) > 1 and name not in xmp.ARRAYS and name not in _TEXTS):
        return False
    if name in _DATES:
        return all(dates.is_xmp_date(value.text) for value in values)
    return bool(re.fullmatch(_PATTERNS[name], values[0].text)) if name in _PATTERNS else name in _TEXTS


def _date_of_creation(page: Page, stated: xmp.Properties) -> str:
    """Return when the picture was taken, or else scanned, or else last changed."""
    names = "exif:DateTimeOriginal", "xmp:CreateDate"
    known = [value.text for name in names for value in stated.get(name, ())]
    tagged = dates.from_text(page.tags["DateTime"]) if "DateTime" in page.tags else ""
    # The DateTime tag has no time zone, so prefer an XMP date that is the same time with one.
    changed = [value.text for value in stated.get("xmp:ModifyDate", ()) if value.text.startswith(tagged)]
    return next(filter(dates.is_xmp_date, [*known, *changed, tagged]), "")


def _as_one_text(name: str, values: list[Value]) -> str:
    if xmp.ARRAYS.get(name) == "Alt":
        values = sorted(values, key=lambda value: value.language != xmp.DEFAULT_LANGUAGE)[:1]
    return _fitting((", " if name == "dc:subject" else "; ").join(value.text for value in values))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text)


def _fitting(text: str) -> str:
    return xmp.NOT_IN_XML.sub(" ", text.replace("\r\n", "\n"))[:_MAX_CHARACTERS]
