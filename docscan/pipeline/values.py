"""Says what is wrong with the values of options, in the terms of the pipeline file."""

import re

from pydantic import ValidationError

from docscan.options.declaring import Options, choices, fields_of, nested_options
from docscan.pipeline.text import DECIMAL_COMMA, Place, unknown


def explain(group: type[Options], failure: ValidationError) -> tuple[Place, str]:
    """Return the place and the message of the most telling of pydantic's errors."""
    ranks = {"extra_forbidden": 0, "value_error": 1, "greater_than_equal": 2, "less_than_equal": 2}
    error = min(failure.errors(), key=lambda error: ranks.get(error["type"], len(ranks)))
    place, given = error["loc"], error["input"]
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if not place:
        return place, message
    name, fields = str(place[0]), fields_of(group)
    if error["type"] == "extra_forbidden":
        owner = group if len(place) == 1 else next(nested_options(fields[name].annotation), group)
        return place, unknown("option", place[-1], fields_of(owner))
    if error["type"] == "missing":
        return place, f"needs the option '{place[-1]}'"
    if given is None:
        return place, f"{name} has no value; give one, or remove it"
    if isinstance(given, str) and re.match(r"\s*[-+]?\d+,\d", given):
        return place, f"{name}: {DECIMAL_COMMA}"
    if error["type"] == "literal_error" and name in fields:
        return place, unknown(name, given, choices(fields[name].annotation))
    shown = f" (got '{given}')" if isinstance(given, str) and error["type"] != "value_error" else ""
    return place, f"{name}: {message}{shown}"
