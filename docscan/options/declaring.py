"""How an option is declared. Validation, `docscan stages`, the schema and the reference all read this.

pydantic, in validating.py, takes a quarter of a one-page command to load. So nothing here imports it, and a
built-in group whose options are all at their defaults, or at one of their choices, never does.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    Self,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import xxhash

Result = TypeVar("Result")

GIVEN: tuple[str, ...] = ()
"""In `only_with`: any value that is not empty."""


class Option(NamedTuple):
    default: Any
    help: str
    unit: str | None
    only_with: Mapping[str, tuple[str, ...]]
    limits: Mapping[str, Any]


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
    return Option(default, help, unit, only_with or {}, limits)


class Hook:
    """In `Annotated`, stands for the pydantic class of this name, which is made when pydantic asks."""

    __is_annotated_types_grouped_metadata__ = True

    def __init__(self, name: str, *arguments: Any, **keywords: Any) -> None:
        self._name, self._arguments, self._keywords = name, arguments, keywords

    def __iter__(self) -> Iterator[Any]:
        import pydantic

        yield getattr(pydantic, self._name)(*self._arguments, **self._keywords)


def parsed_by(parse: Callable[[Any], Any], written_as: Any = None) -> Hook:
    """`parse` gets the value as it was written. `written_as` is the type of that, for the schema."""
    return Hook("BeforeValidator", parse, **({"json_schema_input_type": written_as} if written_as else {}))


def checked_by(check: Callable[..., Any]) -> Hook:
    """`check` gets the value once it has its type, and returns it or raises ValueError."""
    return Hook("AfterValidator", check)


def _anchored(path: Path, info: Any) -> Path:
    folder = info.context(info.field_name) if info.context else ""
    return Path(folder, path.expanduser()).absolute()


def _digest(path: Path) -> str:
    return xxhash.xxh3_128_hexdigest(path.read_bytes())


File = Annotated[Path, checked_by(_anchored), Hook("PlainSerializer", _digest, when_used="json")]
"""An option that names a file, from the pipeline file's folder. Its content counts among the settings."""


class _FromModel:
    """Programs may use a group as the pydantic model that it stands for."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, options: "Options | None", group: "type[Options]") -> Any:
        model = _model_of(group)
        return getattr(model if options is None else model(**options._changed()), self._name)


class Options:
    """A group of options. Values may arrive as text, as they stand in a pipeline file."""

    _own_options: ClassVar[dict[str, Option]] = {}

    model_construct = _FromModel()
    model_copy = _FromModel()
    model_dump = _FromModel()
    model_dump_json = _FromModel()
    model_fields = _FromModel()
    model_fields_set = _FromModel()
    model_json_schema = _FromModel()
    model_validate = _FromModel()
    model_validate_json = _FromModel()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls._own_options = {name: value for name, value in vars(cls).items() if isinstance(value, Option)}
        for name in cls._own_options:
            delattr(cls, name)

    def __new__(cls, /, **given: Any) -> Self:
        return super().__new__(cls if is_plain(cls, given) else _model_of(cls))

    def __init__(self, /, **given: Any) -> None:
        vars(self).update({name: each.default for name, each in declared(type(self)).items()}, **given)
        self._check_together()

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"cannot set {name}: options do not change")

    def __eq__(self, other: object) -> bool:
        """A group equals its model when their values do."""
        is_same_group = isinstance(other, type(self)) or isinstance(self, type(other))
        return is_same_group and isinstance(other, Options) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return iter(vars(self).items())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self)})"

    def _check_together(self) -> None:
        """Raise ValueError if the options do not go with one another."""

    def _changed(self) -> dict[str, Any]:
        defaults = declared(type(self))
        return {name: value for name, value in vars(self).items() if value != defaults[name].default}

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        return handler(_model_of(cls))


def _model_of(group: type[Options]) -> Any:
    from docscan.options.validating import model_of

    return model_of(group)


def once_per_group(work: Callable[[type[Options]], Result]) -> Callable[[type[Options]], Result]:
    """`functools.cache`, for whose argument mypy does not accept a class."""
    return cast(Callable[[type[Options]], Result], cache(work))


@once_per_group
def declared(group: type[Options]) -> dict[str, Option]:
    options: dict[str, Option] = {}
    for own in map(vars, reversed(group.__mro__)):
        options = {name: each for name, each in options.items() if name not in own}  # a new default
        options |= own.get("_own_options", {})
    return options


@once_per_group
def types_of(group: type[Options]) -> dict[str, Any]:
    return get_type_hints(group, include_extras=True)


def is_plain(group: type[Options], given: Mapping[str, Any]) -> bool:
    """Whether there is nothing to parse. Another package's group may have validators, so it never is."""
    options = declared(group)

    def is_choice(name: str) -> bool:
        kind, each = types_of(group)[name], options[name]
        is_free = get_origin(kind) is Literal and not (each.only_with or each.limits)
        return is_free and type(given[name]) is str and given[name] in get_args(kind)

    return (
        group.__module__.startswith("docscan.")
        and all(name in options and is_choice(name) for name in given)
        and all(each.default is not ... for each in options.values())
    )


def changed(options: Options) -> dict[str, Any]:
    """The values that are not the defaults, as JSON holds them."""
    return options._changed()


def choices(annotation: Any) -> Iterator[Any]:
    """The literal values anywhere in a type."""
    for argument in get_args(annotation):
        if get_origin(annotation) is Literal:
            yield argument
        else:
            yield from choices(argument)
