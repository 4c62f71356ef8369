"""A group of options as a pydantic model, which parses values, checks them and gives the schema."""

from collections.abc import Iterator
from operator import methodcaller
from typing import Any, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator
from pydantic.fields import FieldInfo, ModelPrivateAttr

from docscan.options.declaring import Option, Options, choices, declared, once_per_group, types_of


class Validated(BaseModel, Options):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _read_as_written(cls, value: Any, info: ValidationInfo) -> Any:
        """A list may be text with commas, and a choice may be in any case."""
        field = cls.model_fields[str(info.field_name)]
        if get_origin(field.annotation) is list and isinstance(value, str):
            value = value.split(",")
        known = {str(choice).casefold(): choice for choice in choices(field.annotation)}

        def match(item: Any) -> Any:
            return known.get(item.strip().casefold(), item) if isinstance(item, str) else item

        return [match(item) for item in value] if isinstance(value, list) else match(value)

    @model_validator(mode="after")
    def _each_has_an_effect(self) -> Self:
        for name, each in declared(type(self)).items():
            if name in self.model_fields_set:
                for other, values in each.only_with.items():
                    _check_effect(name, other, getattr(self, other), values)
        self._check_together()
        return self

    def _changed(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def __reduce__(self) -> tuple[Any, ...]:
        """The model has no name to be imported by, so it goes by its group's."""
        return _blank, (type(self).__bases__[0],), self.__getstate__()


def _blank(group: type[Options]) -> Validated:
    return object.__new__(model_of(group))


@once_per_group
def model_of(group: type[Options]) -> type[Validated]:
    """A subclass of the group, by the same name."""
    if issubclass(group, Validated):
        return group
    body = {name: _field(each) for name, each in declared(group).items()}
    body["__annotations__"] = {name: types_of(group)[name] for name in body}
    inherited = {name: value for kind in reversed(group.__mro__) for name, value in vars(kind).items()}
    private = {name: value for name, value in inherited.items() if isinstance(value, ModelPrivateAttr)}
    body |= {"__module__": group.__module__, "__doc__": group.__doc__}
    model = type(group.__name__, (group, Validated), body | private)
    for name in private:  # or the group's declaration would hide the value
        setattr(model, name, property(methodcaller("__getattr__", name)))
    return model


def _field(option: Option) -> Any:
    extra: dict[str, Any] = {"unit": option.unit} if option.unit else {}
    if option.only_with:
        extra["only_with"] = {other: list(values) for other, values in option.only_with.items()}
    return Field(option.default, description=option.help, json_schema_extra=extra or None, **option.limits)


def _check_effect(name: str, other: str, value: Any, wanted: tuple[str, ...]) -> None:
    if wanted and value not in wanted:
        raise ValueError(
            f"{name} has no effect when {other} is {value}; "
            f"remove it, or set {other} to {' or '.join(wanted)}"
        )
    if not wanted and not value:
        raise ValueError(f"{name} has no effect without {other}; remove it, or give {other}")


def fields_of(group: type[Options]) -> dict[str, FieldInfo]:
    """A group's options, by the names that they have in a pipeline file."""
    return {field.alias or name: field for name, field in model_of(group).model_fields.items()}


def nested_options(annotation: Any) -> Iterator[type[Options]]:
    """The groups of options anywhere in a type."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, Options):
        yield annotation
    for argument in get_args(annotation):
        yield from nested_options(argument)
