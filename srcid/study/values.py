"""The kinds of value that study keys take."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from srcid.errors import suggestion
from srcid.inverse.alpha import RULES, Alpha, Rule
from srcid.settings import (
    NotNegative,
    Number,
    Positive,
    PositiveCount,
    Settings,
    is_quoted_number,
    refused,
)

MOST_ALPHAS = 10_000
_LONGEST = 1e20  # past this, squares of volumes overflow

# A key with several forms is checked against the one form that it has, which gives one message.
NUMBER, TEXT, LIST, MAP = Tag("<number>"), Tag("<text>"), Tag("<list>"), Tag("<map>")


def _form(value: Any) -> str:
    if isinstance(value, Mapping | Settings):
        return MAP.tag
    return (
        LIST.tag if isinstance(value, list) else TEXT.tag if isinstance(value, str) else NUMBER.tag
    )


def by_form(forms: str) -> Discriminator:
    return Discriminator(_form, custom_error_type="form", custom_error_message=f"Give {forms}")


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


def _one_box_as_list(value: Any) -> Any:
    if not isinstance(value, list) or not value:
        return value
    first = value[0][0] if isinstance(value[0], list) and value[0] else value[0]
    return [value] if isinstance(first, int | float) else value


def _tag_as_text(tag: Any) -> Any:
    return str(tag) if type(tag) is int else tag


def _known_rule(name: Any) -> Any:
    if is_quoted_number(name):
        raise ValueError(refused(name, "Write the number without quotes."))
    if name not in RULES:
        raise ValueError(f"'{name}' is neither a number nor a rule. {suggestion(name, RULES)}")
    return name


Length = Annotated[Positive, AfterValidator(_not_extreme)]
_Coordinate = Annotated[Number, Field(ge=-_LONGEST, le=_LONGEST)]
_PER_AXIS = Field(min_length=2, max_length=3)
Point = Annotated[list[_Coordinate], _PER_AXIS, BeforeValidator(_shaped_as_point)]
Sides = Annotated[list[Length], _PER_AXIS, BeforeValidator(_shaped_as_point)]
Box = Annotated[
    list[Point],
    Field(min_length=2, max_length=2),
    BeforeValidator(_shaped_as_box),
    AfterValidator(_corners_in_order),
]
Boxes = Annotated[
    list[Box], BeforeValidator(_one_box_as_list, json_schema_input_type=list[Box] | Box)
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
_COEFFICIENT = by_form("a number, a map from tag to number, or the name of a cell array")
PositiveCoefficient = Annotated[
    Annotated[Positive, NUMBER] | Annotated[dict[TagName, Positive], MAP] | Annotated[str, TEXT],
    _COEFFICIENT,
]
Coefficient = Annotated[
    Annotated[NotNegative, NUMBER]
    | Annotated[dict[TagName, NotNegative], MAP]
    | Annotated[str, TEXT],
    _COEFFICIENT,
]


class AlphaRange(Settings):
    """Alphas spaced by logarithm."""

    first: Positive = Field(alias="from")
    """The first alpha."""
    to: Positive
    """The last alpha."""
    count: Annotated[PositiveCount, Field(le=MOST_ALPHAS)]
    """How many."""

    def model_post_init(self, context: Any) -> None:
        if self.count == 1 and self.first != self.to:
            raise ValueError("a count of 1 cannot reach from one alpha to another. Raise it.")


def _few_enough(alphas: list[Any]) -> list[Any]:
    if (count := sum(a.count if isinstance(a, AlphaRange) else 1 for a in alphas)) > MOST_ALPHAS:
        raise ValueError(f"{count:,} alphas are past the limit of {MOST_ALPHAS:,}. Give fewer.")
    return alphas


_Number = Annotated[Positive, NUMBER]
_Rule = Annotated[Rule, BeforeValidator(_known_rule), TEXT]
_Range = Annotated[AlphaRange, MAP]
_OneAlpha = Annotated[_Number | _Rule | _Range, by_form("a number or a rule's name")]
_AlphaList = Annotated[list[_OneAlpha], Field(min_length=1), AfterValidator(_few_enough), LIST]
Alphas = Annotated[_Number | _Rule | _Range | _AlphaList, by_form("a number or a rule's name")]


def expanded_alphas(setting: Alphas) -> list[Alpha]:
    alphas: list[Alpha] = []
    for item in as_list(setting):
        if isinstance(item, AlphaRange):
            # Rounded, so that 1e-6 in a range is the same number as 1e-6 alone.
            alphas += [float(f"{a:.12g}") for a in np.geomspace(item.first, item.to, item.count)]
        else:
            alphas.append(item)
    return list(dict.fromkeys(alphas))
