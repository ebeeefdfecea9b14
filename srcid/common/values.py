"""The kinds of value that settings take."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from srcid.common.settings import (
    Number,
    Positive,
    PositiveCount,
    Settings,
    refused,
)

_LONGEST = 1e20  # past this, squares of volumes overflow
_THINNEST = 1e-6  # of a radius: the mesher takes closer surfaces for one

# A key with several forms is checked against the one form that it has, which gives one message.
NUMBER, TEXT, LIST, MAP = Tag("<number>"), Tag("<text>"), Tag("<list>"), Tag("<map>")


def form_of(value: Any) -> str:
    if isinstance(value, Mapping | Settings):
        return MAP.tag
    return (
        LIST.tag if isinstance(value, list) else TEXT.tag if isinstance(value, str) else NUMBER.tag
    )


def by_form(forms: str, form: Callable[[Any], str] = form_of) -> Discriminator:
    return Discriminator(form, custom_error_type="form", custom_error_message=f"Give {forms}")


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _shaped_as_point(point: Any) -> Any:
    if not isinstance(point, list) or len(point) not in (2, 3):
        raise ValueError(refused(point, "Give a number for each axis, as in [1, 0.5]."))
    return point


def _shaped_as_box(box: Any) -> Any:
    if not isinstance(box, list) or [type(corner) for corner in box] != [list, list]:
        raise ValueError(refused(box, "A box is two corners, as in [[0, 0], [0.5, 1]]."))
    return box


def _not_extreme(length: float) -> float:
    if not 1 / _LONGEST <= length <= _LONGEST:
        raise ValueError(refused(length, f"Keep it between {1 / _LONGEST:g} and {_LONGEST:g}."))
    return length


def _corners_in_order(box: list[list[float]]) -> list[list[float]]:
    low, high = box
    if len(low) != len(high) or any(a > b for a, b in zip(low, high, strict=True)):
        raise ValueError(f"{box} is not a box. Give [lower corner, upper corner].")
    return box


def _rising(radii: list[float]) -> list[float]:
    if any(outer <= inner * (1 + _THINNEST) for inner, outer in pairwise(radii)):
        raise ValueError(refused(radii, "Give each layer's outer radius, rising from the inside."))
    return radii


def one_shape_as_list(value: Any) -> Any:
    """A box or a polygon, which is a list of corners, may stand for a list of them."""
    if not isinstance(value, list) or not value:
        return value
    first = value[0][0] if isinstance(value[0], list) and value[0] else value[0]
    return [value] if isinstance(first, int | float) else value


def _tag_as_text(tag: Any) -> Any:
    return str(tag) if type(tag) is int else tag


Length = Annotated[Positive, AfterValidator(_not_extreme)]
_Coordinate = Annotated[Number, Field(ge=-_LONGEST, le=_LONGEST)]
_PER_AXIS = Field(min_length=2, max_length=3)
Position = Annotated[list[_Coordinate], _PER_AXIS, BeforeValidator(_shaped_as_point)]
Sides = Annotated[list[Length], _PER_AXIS, BeforeValidator(_shaped_as_point)]
Corners = Annotated[
    list[Position],
    Field(min_length=2, max_length=2),
    BeforeValidator(_shaped_as_box),
    AfterValidator(_corners_in_order),
]
Boxes = Annotated[
    list[Corners],
    BeforeValidator(one_shape_as_list, json_schema_input_type=list[Corners] | Corners),
]
Radii = Annotated[
    Annotated[Length, NUMBER]
    | Annotated[list[Length], Field(min_length=1, max_length=100), AfterValidator(_rising), LIST],
    by_form("a radius, or a list of rising radii"),
]
FileName = Annotated[str, Field(min_length=1)]
TagName = Annotated[str, BeforeValidator(_tag_as_text, json_schema_input_type=str | int)]
Tags = Annotated[
    list[TagName],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=list[TagName] | TagName),
]
Divisions = Annotated[
    Annotated[PositiveCount, NUMBER] | Annotated[list[PositiveCount], LIST],
    by_form("a whole number, or a list of one for each axis"),
]
