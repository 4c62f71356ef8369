"""The options' declarations as a JSON Schema, as rows for `docscan stages`, and as the manual's reference."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic.json_schema import models_json_schema

from docscan.options.declaring import Options
from docscan.options.settings import InputSettings, OutputSettings
from docscan.page.annotations import DECLARED, Change
from docscan.pipeline.loading import VERSION
from docscan.stages import find_stage, stage_names
from docscan.stages.base import Stage

Schema = dict[str, Any]
SECTIONS: dict[str, type[Options]] = {"input": InputSettings, "output": OutputSettings}
ANNOTATIONS_TEXT = """\
A stage's result depends only on its options, the pixels, and the annotations that it reads. Annotations move
with the pixels."""
DROPPED_BY = {Change.NOTHING: "a change of tones", Change.TONES: "`with_image`", Change.ANYTHING: ""}
TYPE_WORDS = {"boolean": "true or false", "integer": "whole number", "string": "text", "object": "mapping"}
BOUND_WORDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "below"}


class Row(NamedTuple):
    name: str
    values: str
    default: str
    help: str


class Description(NamedTuple):
    text: str
    options: list[Row]
    findings: list[str]

    @property
    def summary(self) -> str:
        return " ".join(self.text.split("\n\n")[0].split())


def option_groups() -> dict[str, type[Options]]:
    """Every stage, then the two sections."""
    return {name: stage for name in stage_names() if (stage := find_stage(name))} | SECTIONS


def describe(group: type[Options]) -> Description:
    schema = group.model_json_schema()
    rows = sorted(_rows(schema, schema.get("$defs", {})), key=lambda row: row.name == "when")
    gives = getattr(group, "gives", {})
    findings = [f"{name} ({', '.join(values)})" if values else name for name, values in gives.items()]
    return Description(inspect.cleandoc(group.__doc__ or ""), rows, findings)


def pipeline_schema() -> Schema:
    groups = option_groups()
    references, schema = models_json_schema([(group, "validation") for group in groups.values()])
    null = {"type": "null"}
    options = {name: {"anyOf": [references[group, "validation"], null]} for name, group in groups.items()}
    sections = {name: options.pop(name) for name in SECTIONS}
    one_of = {"properties": options, "additionalProperties": False, "minProperties": 1, "maxProperties": 1}
    stage = {"anyOf": [{"enum": list(options)}, {"type": "object", **one_of}]}
    return schema | {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "docscan pipeline",
        "type": "object",
        "properties": {
            "version": {"const": VERSION},
            "stages": {"type": "array", "items": stage},
            **sections,
        },
        "required": ["stages"],
        "additionalProperties": False,
    }


def markdown() -> str:
    lines = ["# Stage reference", "", "`make docs` writes this page from the options' declarations."]
    lines += ["", "## What stages read and write", "", ANNOTATIONS_TEXT, "", *_annotations_table()]
    for name, group in option_groups().items():
        about = describe(group)
        lines += ["", f"## {name}", "", about.text, ""]
        lines += ["| Option | Values | Default | Meaning |", "|---|---|---|---|"]
        lines += [f"| `{row.name}` | {row.values} | {row.default} | {row.help} |" for row in about.options]
        lines += ["", f"Findings: {', '.join(about.findings)}."] if about.findings else []
    return "\n".join(lines) + "\n"


def _annotations_table() -> Iterator[str]:
    stages = {name: group for name, group in option_groups().items() if issubclass(group, Stage)}
    yield from ["| Annotation | Is | Written by | Read by | Dropped by |", "|---|---|---|---|---|"]
    for name, (survives, about) in DECLARED.items():
        writers = ", ".join(stage for stage, group in stages.items() if name in group.writes)
        readers = ", ".join(stage for stage, group in stages.items() if name in group.reads)
        yield f"| `{name}` | {about} | {writers} | {readers} | {DROPPED_BY[survives]} |"


def _rows(schema: Schema, definitions: Schema, prefix: str = "") -> Iterator[Row]:
    for name, field in schema["properties"].items():
        default = field.get("default", "required")
        shown = "none" if default in (None, [], {}) else json.dumps(default).replace('"', "")
        unit = f" ({field['unit']})" if "unit" in field else ""
        yield Row(prefix + name, _values(field, definitions) + unit, shown, field.get("description", ""))
        for nested, definition in definitions.items():
            if "properties" in definition and f'/{nested}"' in json.dumps(field):
                yield from _rows(definition, definitions, f"{prefix}{name}.")


def _values(schema: Schema, definitions: Schema) -> str:
    if "$ref" in schema:
        return _values(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:
        forms = (_values(form, definitions) for form in schema["anyOf"] if form.get("type") != "null")
        return ", or ".join(dict.fromkeys(forms))
    if "enum" in schema or "const" in schema:
        return ", ".join(map(str, schema.get("enum") or [schema["const"]]))
    if "prefixItems" in schema:
        return f"a list of {len(schema['prefixItems'])}"
    if schema.get("type") == "array":
        return f"a list, each {_values(schema.get('items', {}), definitions)}"
    kind: str = schema.get("type", "any")
    bounds = [f"{word} {schema[key]:.10g}" for key, word in BOUND_WORDS.items() if key in schema]
    return " ".join([TYPE_WORDS.get(kind, kind), *bounds])


if __name__ == "__main__":
    print(markdown(), end="")
