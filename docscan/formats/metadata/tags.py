"""The descriptive tags that pages keep, and the resolution tags that TIFF and EXIF share."""

from collections.abc import Mapping

from docscan.page.measurements import ASSUMED_DPI

TEXT_TAGS = {
    "DocumentName": 269,
    "ImageDescription": 270,
    "Make": 271,
    "Model": 272,
    "PageName": 285,
    "DateTime": 306,
    "Artist": 315,
    "HostComputer": 316,
    "Copyright": 33432,
}
XMP_TAG = "XMP"
_COMMON_KEYS = {name: name for name in TEXT_TAGS} | {"DocumentName": "Title", "Artist": "Author"}
PNG_KEYWORDS = _COMMON_KEYS | {"ImageDescription": "Description", "DateTime": "Creation Time"}
PNG_XMP_KEYWORD = "XML:com.adobe.xmp"
PDF_KEYS = _COMMON_KEYS | {"ImageDescription": "Subject"}

# The stamp is stored as the software's name. Editors replace that, so an edited file loses its stamp.
STAMP_PREFIX = b"docscan "

UNIT_NONE = 1  # ResolutionUnit's values
UNIT_INCH = 2
UNIT_CENTIMETRE = 3
_CM_PER_INCH = 2.54
_SCANNERS_DPI = (50, 2400)

# Some libraries describe the array's layout in a text tag, which would mislead them about a changed page.
_LAYOUT_NOTES = ('{"shape":', "ImageJ=")


def descriptive_tags(values: Mapping[str, bytes | str]) -> dict[str, str]:
    """Decode the tags to text, and leave out those that are empty or only describe an array's layout."""
    texts = {name: decoded(value) for name, value in values.items()}
    return {name: text for name, text in texts.items() if text and not text.startswith(_LAYOUT_NOTES)}


def with_xmp(tags: Mapping[str, str], packet: str) -> dict[str, str]:
    """Return the tags with the XMP packet as one more, for a format that stores any named texts."""
    return {**tags, XMP_TAG: packet} if packet else dict(tags)


def tagged_dpi(x: float, y: float, unit: int) -> tuple[float, float] | None:
    if unit == UNIT_CENTIMETRE:
        return x * _CM_PER_INCH, y * _CM_PER_INCH
    if unit != UNIT_NONE:
        return x, y
    if x == y or min(x, y) <= 0:
        return None
    # The pixels' aspect ratio is kept even without a unit, or a fax would be squashed.
    scale = 1 if _SCANNERS_DPI[0] <= min(x, y) <= max(x, y) <= _SCANNERS_DPI[1] else ASSUMED_DPI / max(x, y)
    return x * scale, y * scale


def stamp_from(software: bytes) -> str | None:
    if software.startswith(STAMP_PREFIX) and software.isascii():
        return software.removeprefix(STAMP_PREFIX).rstrip(b"\0").decode()
    return None


def decoded(value: bytes | str) -> str:
    """Decode UTF-8, or else Windows-1252, and strip the padding. A zero byte separates lines."""
    try:
        text = value if isinstance(value, str) else value.decode()
    except UnicodeDecodeError as error:
        text = error.object.decode("cp1252", "replace")
    return text.replace("\0", "\n").strip()
