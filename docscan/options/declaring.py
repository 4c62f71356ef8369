"""How options are declared. A group of them is a pydantic model, which gives the checks and the schema."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, cast, get_args, get_origin

import pydantic
import xxhash
from pydantic import AfterValidator, BaseModel, Field, PlainSerializer, ValidationInfo
from pydantic.fields import FieldInfo, ModelPrivateAttr

GIVEN: tuple[str, ...] = ()  # as the values in `only_with`, this stands for any value that is not empty


def option(
    default: Any,
    help: str,
    *,
    unit: str | None = None,
    only_with: Mapping[str, tuple[str, ...]] | None = None,
    **limits: Any,
) -> Any:
    """Declare an option. A default of `...` makes it required; `limits` are `ge`, `le` and the like.

    `only_with` names other options, each with the values under which this one has an effect.
    To set it under any other value is an error.
    """
    extra: dict[str, Any] = {"unit": unit} if unit else {}
    if only_with:
        extra["only_with"] = {other: list(values) for other, values in only_with.items()}
    return Field(default, description=help, json_schema_extra=extra or None, **limits)


def _anchored(path: Path, info: ValidationInfo) -> Path:
    folder = info.context(info.field_name) if info.context else ""
    return Path(folder, path.expanduser()).absolute()


def _digest(path: Path) -> str:
    return xxhash.xxh3_128_hexdigest(path.read_bytes())


File = Annotated[Path, AfterValidator(_anchored), PlainSerializer(_digest, when_used="json")]
"""An option that names a file, relative to the pipeline file. Its content is part of the settings' hash."""


class _PlainAttribute(type):
    """A type that matches plain class attributes, so that pydantic lets a plug-in's stage have them."""

    def __instancecheck__(cls, value: object) -> bool:
        return not isinstance(value, ModelPrivateAttr)


class Options(BaseModel):
    """A group of options. Values may arrive as text, as they stand in a pipeline file."""

    model_config = pydantic.ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,
        allow_inf_nan=False,
        ignored_types=(_PlainAttribute("PlainAttribute", (), {}),),
    )

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _read_as_written(cls, value: Any, info: ValidationInfo) -> Any:
        """Split a list that is written with commas, and match choices in any case."""
        field = cls.model_fields[str(info.field_name)]
        if get_origin(field.annotation) is list and isinstance(value, str):
            value = value.split(",")
        known = {str(choice).casefold(): choice for choice in choices(field.annotation)}

        def match(item: Any) -> Any:
            return known.get(item.strip().casefold(), item) if isinstance(item, str) else item

        return [match(item) for item in value] if isinstance(value, list) else match(value)

    @pydantic.model_validator(mode="after")
    def _each_has_an_effect(self) -> Self:
        for name, field in type(self).model_fields.items():
            if name in self.model_fields_set and isinstance(extra := field.json_schema_extra, dict):
                for other, values in cast(dict[str, list[str]], extra.get("only_with", {})).items():
                    _check_effect(name, other, getattr(self, other), values)
        self._check_together()
        return self

    def _check_together(self) -> None:
        """Raise ValueError if the options do not go with one another."""


def _check_effect(name: str, other: str, value: Any, wanted: list[str]) -> None:
    if wanted and value not in wanted:
        remedy = f"remove it, or set {other} to {' or '.join(wanted)}"
        raise ValueError(f"{name} has no effect when {other} is {value}; {remedy}")
    if not wanted and not value:
        raise ValueError(f"{name} has no effect without {other}; remove it, or give {other}")


def changed(options: Options) -> dict[str, Any]:
    """The values that are not the defaults, as JSON holds them."""
    return options.model_dump(mode="json", exclude_defaults=True)


def fields_of(group: type[Options]) -> dict[str, FieldInfo]:
    """A group's options, by the names that they have in a pipeline file."""
    return {field.alias or name: field for name, field in group.model_fields.items()}


def choices(annotation: Any) -> Iterator[Any]:
    """The literal values anywhere in a type."""
    for argument in get_args(annotation):
        if get_origin(annotation) is Literal:
            yield argument
        else:
            yield from choices(argument)


def nested_options(annotation: Any) -> Iterator[type[Options]]:
    """The groups of options anywhere in a type."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, Options):
        yield annotation
    for argument in get_args(annotation):
        yield from nested_options(argument)
