"""Reads, edits and writes XMP packets. A property is named with its usual prefix, such as `dc:title`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

NAMESPACES = {
    "aux": "http://ns.adobe.com/exif/1.0/aux/",
    "crs": "http://ns.adobe.com/camera-raw-settings/1.0/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "Iptc4xmpCore": "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/",
    "pdf": "http://ns.adobe.com/pdf/1.3/",
    "pdfaid": "http://www.aiim.org/pdfa/ns/id/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "xmpMM": "http://ns.adobe.com/xap/1.0/mm/",
    "xmpNote": "http://ns.adobe.com/xmp/note/",
    "xmpRights": "http://ns.adobe.com/xap/1.0/rights/",
}
# The kind of array that XMP prescribes for a property. All other properties that docscan writes are single.
ARRAYS = {
    name: kind
    for kind, names in {
        "Alt": "dc:description dc:rights dc:title exif:UserComment xmpRights:UsageTerms",
        "Bag": "dc:contributor dc:language dc:publisher dc:relation dc:subject dc:type xmp:Identifier "
        "xmpRights:Owner",
        "Seq": "dc:creator dc:date",
    }.items()
    for name in names.split()
}
NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
DEFAULT_LANGUAGE = "x-default"

_RDF_URI = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_RDF = f"{{{_RDF_URI}}}"
_XML = "{http://www.w3.org/XML/1998/namespace}"
_PREFIXES = {uri: prefix for prefix, uri in NAMESPACES.items()}
_START = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n<x:xmpmeta xmlns:x="adobe:ns:meta/">\n'
_END = '\n</x:xmpmeta>\n<?xpacket end="w"?>'


class Value(NamedTuple):
    text: str
    language: str = DEFAULT_LANGUAGE


Properties = Mapping[str, Sequence[Value]]


def write_packet(properties: Properties) -> str:
    return f"{_START}{_rdf(properties)}{_END}"


class Packet:
    """A parsed packet. Whatever is not edited stays as it was, in any namespace."""

    def __init__(self, data: bytes | str) -> None:
        """Raises ValueError unless `data` is XMP."""
        found = _parse(data.encode() if isinstance(data, str) else data)
        self._root: Any = next(found.iter(f"{_RDF}RDF"), None) if found is not None else None
        if self._root is None:
            raise ValueError("not XMP")

    def properties(self) -> dict[str, list[Value]]:
        """Every property that is not empty. A structure is listed with no values."""
        found: dict[str, list[Value]] = {}
        for name, description, place in self._places():
            values = [Value(description.get(place))] if isinstance(place, str) else _values(place)
            if texts := [value for value in values or () if value.text.strip()]:
                found.setdefault(name, texts)
            elif values is None:
                found.setdefault(name, [])
        return found

    def remove(self, pattern: str) -> None:
        """Remove the properties whose whole names match a regular expression."""
        for name, description, place in list(self._places()):
            if not re.fullmatch(pattern, name):
                continue
            if isinstance(place, str):
                del description.attrib[place]
            else:
                description.remove(place)

    def update(self, properties: Properties) -> None:
        if properties:
            self.remove("|".join(properties))
            self._append(_parse(_rdf(properties).encode()))

    def fill_from(self, other: "Packet") -> None:
        """Move into this packet those properties of the other that it lacks."""
        other.remove("|".join(map(re.escape, self.properties())))
        self._append(other._root)

    def __str__(self) -> str:
        from lxml import etree

        return f"{_START}{etree.tostring(self._root, encoding='unicode', with_tail=False)}{_END}"

    def _append(self, root: Any) -> None:
        """Append the descriptions in `root`, with this packet's `rdf:about`, which all must share."""
        subject = next((each.get(f"{_RDF}about", "") for each in self._root.iterfind("*")), "")
        for description in root.findall("*"):
            description.set(f"{_RDF}about", subject)
            self._root.append(description)

    def _places(self) -> Iterator[tuple[str, Any, Any]]:
        """Each property's name, the description that holds it, and its element or its attribute's key."""
        for description in self._root.iterfind("*"):
            for key in description.attrib:
                if key.startswith("{") and not key.startswith((_RDF, _XML)):
                    yield _name(key, description), description, key
            for element in description.iterfind("*"):
                yield _name(element.tag, element), description, element


def _parse(data: bytes) -> Any:
    """Return the root element, or None. XMP has no use for a DTD, which could name files to include."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    is_utf_8 = b"\0" not in data.strip(b"\0")
    try:
        root = etree.fromstring(data.strip(b"\0 \t\r\n") if is_utf_8 else data, parser)
    except etree.XMLSyntaxError:
        return None
    return None if root.getroottree().docinfo.doctype else root


def _name(key: str, element: Any) -> str:
    uri, _, local = key.lstrip("{").rpartition("}")
    if uri in _PREFIXES:
        return f"{_PREFIXES[uri]}:{local}"
    own = next((prefix for prefix, each in element.nsmap.items() if each == uri and prefix), uri)
    return f"{uri if own in NAMESPACES else own}:{local}"


def _values(element: Any) -> list[Value] | None:
    """The texts of a single value or of an array, or None for a structure."""
    items = element.findall(f"{_RDF}*/{_RDF}li") or [element]
    if any(item.find("*") is not None or _has_fields(item) for item in items):
        is_empty_array = items == [element] and not element.xpath("*/* | */@* | *[normalize-space()]")
        return [] if is_empty_array and not _has_fields(element) else None
    return [
        Value(item.text or item.get(f"{_RDF}resource", ""), item.get(f"{_XML}lang", DEFAULT_LANGUAGE))
        for item in items
    ]


def _has_fields(element: Any) -> bool:
    return any(not key.startswith((_RDF, _XML)) for key in element.attrib)


def _rdf(properties: Properties) -> str:
    prefixes = sorted({name.partition(":")[0] for name in properties})
    declarations = "".join(f'\n xmlns:{prefix}="{NAMESPACES[prefix]}"' for prefix in prefixes)
    lines = "".join(f"<{name}>{_content(name, values)}</{name}>\n" for name, values in properties.items())
    description = f'<rdf:Description rdf:about=""{declarations}>\n{lines}</rdf:Description>'
    return f'<rdf:RDF xmlns:rdf="{_RDF_URI}">\n{description}\n</rdf:RDF>'


def _content(name: str, values: Sequence[Value]) -> str:
    texts = [escape(NOT_IN_XML.sub(" ", value.text)) for value in values]
    if (kind := ARRAYS.get(name)) is None:
        return "; ".join(texts)
    languages = (f' xml:lang="{escape(value.language)}"' if kind == "Alt" else "" for value in values)
    items = "".join(map("<rdf:li{}>{}</rdf:li>".format, languages, texts))
    return f"<rdf:{kind}>{items}</rdf:{kind}>"
