"""From the bytes of a pipeline or fixes file to plain data that remembers its lines."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NoReturn

import yaml

from docscan.errors import PipelineError

MAX_BYTES = 1_000_000
YAML_TAG = "tag:yaml.org,2002:"
DECIMAL_COMMA = "write decimals with a point, not a comma, such as 0.5"
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Place = tuple[str | int, ...]  # the keys and indices that lead to a value


@dataclass
class Document:
    """Mappings with lower-case keys, lists, None and text. Each option turns its own text into a value."""

    name: str
    data: Any = None
    origins: dict[Place, str] = field(default_factory=dict)
    typos: dict[Place, str] = field(default_factory=dict)
    """Messages for valid YAML that is probably a typo. One replaces any error at its place."""

    def fail(self, place: Place, message: str) -> NoReturn:
        """Raise an error at the nearest known line."""
        while place and place not in self.origins:
            place = place[:-1]
        origin = self.origins.get(place, self.name)
        raise PipelineError(self.typos.get(place) or f"{origin}: {message}") from None


def parse(content: bytes, name: str, kind: str = "pipeline") -> Document:
    if len(content) > MAX_BYTES:
        raise PipelineError(f"{name}: over the limit of 1 MB for a {kind} file. Is it a scan, given first?")
    text, reader = _decode(content), _Reader(Document(name), kind)
    try:
        root = yaml.compose(_without_tabs(text), yaml.SafeLoader)
        reader.document.data = None if root is None else reader.convert(root, ())
    except yaml.MarkedYAMLError as error:
        raise PipelineError(f"{name}, {_explain(error, text)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        hint = f"The {kind} file comes before the scans"
        raise PipelineError(f"{name}, line {line}: this is not text. {hint}") from None
    except RecursionError:
        raise PipelineError(f"{name}: nested too deeply, or an alias contains itself") from None
    return reader.document


def unknown(what: str, name: object, valid: Iterable[object]) -> str:
    """The message for a name that is not among the valid ones."""
    import difflib

    names = [str(item) for item in valid]
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f"; did you mean '{nearest[0]}'? Choose" if nearest else "; choose"
    return f"unknown {what} '{name}'{hint} from {', '.join(names)}"


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if encoding is None:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(0), "utf-8-sig")
    # An unknown code page is harmless in a comment, and is refused anywhere else.
    return content.decode(encoding, errors="replace").rstrip("\x1a").replace("\N{NO-BREAK SPACE}", " ")


def _without_tabs(text: str) -> str:
    """Replace tabs with spaces, except in indentation and quotes. YAML allows them, but PyYAML does not."""
    if "\t" not in text:
        return text
    spaced, depth = list(text.replace("\t", " ")), 0
    with suppress(yaml.YAMLError):  # `parse` meets the same error, and explains it
        for token in yaml.scan("".join(spaced), yaml.SafeLoader):
            assert token.start_mark and token.end_mark
            start, end = token.start_mark.index, token.end_mark.index
            indent = slice(start - token.start_mark.column, start)
            if not depth and end > start and text[indent].isspace():
                spaced[indent] = text[indent]
            if isinstance(token, yaml.ScalarToken) and not token.plain:
                spaced[start:end] = text[start:end]
            depth += isinstance(token, yaml.FlowSequenceStartToken | yaml.FlowMappingStartToken)
            depth -= isinstance(token, yaml.FlowSequenceEndToken | yaml.FlowMappingEndToken)
    return "".join(spaced)


def _typo(line: str) -> str | None:
    if re.match(r"\s*[\u2010-\u2015\u2212\u2022]", line):
        return "a list's items begin with a plain hyphen, '- ', and this line has another dash"
    if found := re.match(r"[\s-]*(\w+):([\w\[{]\S*)", line):
        return f"put a space after the colon, as in '{found[1]}: {found[2]}'"
    return None


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    mark = error.problem_mark or error.context_mark
    number = mark.line if mark else 0
    lines = [*text.splitlines(), "", ""]
    if re.match(r" *\t", lines[number]):
        return f"line {number + 1}: YAML allows no tab here; indent with spaces"
    for index, line in enumerate(lines[: number + 1]):  # YAML notices these only further on
        if typo := _typo(line):
            return f"line {index + 1}: {typo}"
    return f"line {number + 1}: not valid YAML: {', '.join(filter(None, (error.context, error.problem)))}"


@dataclass
class _Reader:
    document: Document
    kind: str
    expanded_bytes: int = 0

    def origin(self, node: yaml.Node) -> str:
        return f"{self.document.name}, line {node.start_mark.line + 1}"

    def fail(self, node: yaml.Node, message: str) -> NoReturn:
        raise PipelineError(f"{self.origin(node)}: {message}")

    def convert(self, node: yaml.Node, place: Place) -> Any:
        self.document.origins.setdefault(place, self.origin(node))
        self.count(node, place)
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, (*place, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, place)
        if typo := _typo(node.value):
            self.document.typos[place] = f"{self.origin(node)}: {typo}"
        return None if node.tag == f"{YAML_TAG}null" else self.text(node)

    def count(self, node: yaml.Node, place: Place) -> None:
        """Add the node's size as it would be written out: its indentation and its text."""
        self.expanded_bytes += 2 * len(place) + 2 + (len(node.value) if isinstance(node.value, str) else 0)
        if self.expanded_bytes > MAX_BYTES:
            self.fail(node, f"over the limit of 1 MB for a {self.kind} file, with its aliases expanded")
        if not node.tag.startswith(YAML_TAG) or "python" in node.tag:
            self.fail(node, f"the tag {node.tag} has no meaning in a {self.kind} file; remove it")

    def text(self, node: yaml.Node) -> str:
        if not isinstance(node, yaml.ScalarNode):
            self.fail(node, "expected a name")
        if "\ufffd" in node.value:
            self.fail(node, "this text is not UTF-8; save the file as UTF-8")
        return node.value

    def mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            self.count(key, place)
            if key.tag == f"{YAML_TAG}merge":
                for parent in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(parent, yaml.MappingNode):
                        self.fail(key, "<< takes a mapping")
                    inherited = self.convert(parent, place) | inherited
                continue
            name = self.text(key).strip().casefold()
            if typo := _typo(name):
                self.fail(key, typo)
            if name in own:
                self.fail(key, f"'{name}' is given twice; remove one")
            if name[:1].isdigit() and own and value.value == "":  # how YAML reads {scale: 0,5}
                self.fail(key, DECIMAL_COMMA)
            self.document.origins[(*place, name)] = self.origin(key)
            own[name] = self.convert(value, (*place, name))
        return inherited | own
