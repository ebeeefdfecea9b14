"""Words and numbers as they stand in a figure."""

import textwrap
from functools import cache
from math import floor, isfinite, log10
from typing import Any

from matplotlib.textpath import text_to_path

from srcid.common.arrays import Floats
from srcid.common.units import Quantity, Units
from srcid.render.body import Body
from srcid.render.figures.font import Face, current_face, glyphs
from srcid.store.manifest import Variant, swept_values

ALPHA, TIMES, MINUS = "\N{GREEK SMALL LETTER ALPHA}", "\N{MULTIPLICATION SIGN}", "\N{MINUS SIGN}"

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LETTER = 0.62 / 72  # inches per letter and point of font size, on the wide side
_METHOD_TITLES = {
    "tikhonov": "Tikhonov",
    "I": "Method I",
    "II": "Method II",
    "III": "Method III",
    "sloreta": "sLORETA",
}


def method_title(label: str) -> str:
    return _METHOD_TITLES.get(label, label)


def number(value: float, digits: int = 2) -> str:
    """With a raised power of ten where that is shorter. Mathtext would be slow."""
    if value == 0 or not isfinite(value):
        return f"{abs(value):g}".replace("inf", "∞")
    rounded = float(f"{value:.{digits}g}")
    power = floor(log10(abs(rounded)))
    if -3 <= power < max(4, digits):
        return f"{rounded:.12g}".replace("-", MINUS)
    lead = f"{abs(rounded) / 10.0**power:.{digits}g}"
    raised = "10" + str(power).translate(_RAISED)
    return MINUS * (rounded < 0) + (raised if lead == "1" else f"{lead}{TIMES}{raised}")


def coordinate(value: float) -> str:
    """In full, however far from the origin."""
    return number(value, 12)


def place(body: Body, position: Floats, units: Units) -> str:
    numbers = ", ".join(coordinate(body.rounded(value)) for value in position)
    return units.amount(f"({numbers})", "length")


def named(units: Units, name: str, quantity: Quantity) -> str:
    """Of an axis or a colour bar."""
    return _one_line(units.heading(name, quantity))


def amount(units: Units, value: str, quantity: Quantity) -> str:
    return _one_line(units.amount(value, quantity))


def density(units: Units, dim: int) -> str:
    """The name of f, which is a strength per area or volume."""
    if not (units.strength and units.length):
        return "source f"
    return _one_line(f"source f ({units.strength}/{units.length}{str(dim).translate(_RAISED)})")


def swept_value(value: Any, digits: int = 6) -> str:
    return value if isinstance(value, str) else number(value, digits)


def variant_title(variant: Variant) -> str:
    return ", ".join(filter(None, [variant.case, swept_values(variant.swept, swept_value)]))


def fitted(text: str, inches: float, points: float, lines: int = 1) -> str:
    """A user's text, wrapped to this width. The middle goes if it is too long: ends differ most."""
    width = max(int(inches / (_LETTER * points)), 4)
    text = _one_line(text)
    if len(text) > (room := width * lines):
        text = f"{text[: room // 2]}…{text[len(text) - (room - 1) // 2 :]}"
    wrapped = textwrap.wrap(text, width)
    if len(wrapped) > lines:
        wrapped = [text[start : start + width] for start in range(0, len(text), width)]
    return "\n".join(wrapped)


def inches_of(text: str, points: float) -> float:
    """The width of a line, with room for what hinting adds in a PNG."""
    return _inches_of(text, points, current_face())


@cache
def _inches_of(text: str, points: float, face: Face) -> float:
    return (
        1.06 * text_to_path.get_text_width_height_descent(text, face.sized(points), False)[0] / 72
    )


def _one_line(text: str) -> str:
    return drawable(" ".join(text.split()))


def drawable(text: str) -> str:
    """A letter that the font lacks is written as its code, so that names stay distinct."""
    known = glyphs(current_face())
    return "".join(c if ord(c) in known else f"[{ord(c):X}]" for c in text)
