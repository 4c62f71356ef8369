"""Lengths, paper sizes, boxes and pairs of numbers, as people write them in options."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from docscan.imaging.basics.lengths import MM_PER_INCH

MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "in": MM_PER_INCH, "pt": MM_PER_INCH / 72}
PAPER_MM = {
    "a0": (841.0, 1189.0),
    "a1": (594.0, 841.0),
    "a2": (420.0, 594.0),
    "a3": (297.0, 420.0),
    "a4": (210.0, 297.0),
    "a5": (148.0, 210.0),
    "a6": (105.0, 148.0),
    "b3": (353.0, 500.0),
    "b4": (250.0, 353.0),
    "b5": (176.0, 250.0),
    "b6": (125.0, 176.0),
    "jis-b4": (257.0, 364.0),
    "jis-b5": (182.0, 257.0),
    "letter": (215.9, 279.4),
    "legal": (215.9, 355.6),
    "tabloid": (279.4, 431.8),
}


def _number_and_unit(value: Any) -> tuple[float, str]:
    text = str(value).strip().lower()
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([^\d\s.,]*)", text)
    if not match:
        raise ValueError(f"'{value}' is not a length; write a number and a unit, such as 12mm")
    if match[2] and match[2] not in MM_PER_UNIT:
        raise ValueError(f"unknown unit '{match[2]}'; the units are {', '.join(MM_PER_UNIT)}")
    return float(match[1]), match[2]


def millimetres(value: Any) -> float:
    """A length such as `0.5in`. A bare number is in millimetres."""
    number, unit = _number_and_unit(value)
    return number * MM_PER_UNIT[unit or "mm"]


def split_values(value: Any) -> list[Any]:
    """The items of a list, or of text such as `204x98`."""
    if isinstance(value, list | tuple):
        return list(value)
    return re.split(r"\s*[xX\N{MULTIPLICATION SIGN}]\s*(?=[-+\d.])", str(value).strip())


def paper_size(value: Any) -> tuple[float, float]:
    """Width and height in millimetres, from a name or from two lengths. One unit serves for both."""
    if size := PAPER_MM.get(str(value).strip().lower()):
        return size
    sides = split_values(value)
    if len(sides) != 2:
        names = ", ".join(PAPER_MM)
        raise ValueError(f"unknown paper '{value}'; give a size such as 210x297mm, or one of {names}")
    (width, width_unit), (height, height_unit) = map(_number_and_unit, sides)
    if min(width, height) <= 0:
        raise ValueError("the paper's width and height must be above 0")
    width_unit, height_unit = width_unit or height_unit or "mm", height_unit or width_unit or "mm"
    return width * MM_PER_UNIT[width_unit], height * MM_PER_UNIT[height_unit]


def percent_box(value: Any) -> tuple[float, ...]:
    """Left, top, right and bottom in percent, from a list or from text such as `5,0,95,100`."""
    items = value if isinstance(value, list | tuple) else str(value).strip("[] ").split(",")
    try:
        left, top, right, bottom = (float(str(item).strip().removesuffix("%")) for item in items)
    except ValueError:
        raise ValueError("give left, top, right and bottom in percent, such as [5, 0, 95, 100]") from None
    if not (0 <= left < right <= 100 and 0 <= top < bottom <= 100):
        raise ValueError(
            "the edges are measured from the top left, so each must be from 0 to 100, with right above left "
            "and bottom above top, such as [5, 0, 95, 100]"
        )
    return left, top, right, bottom


Length = Annotated[float, BeforeValidator(millimetres)]  # written in any unit, and held in millimetres
PaperSize = Annotated[
    tuple[float, float], BeforeValidator(paper_size, json_schema_input_type=str | list[str | float])
]
PercentBox = Annotated[
    tuple[float, float, float, float],
    BeforeValidator(percent_box, json_schema_input_type=list[float] | str),
]
