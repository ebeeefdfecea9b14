"""A figure that is planned, and one that is drawn."""

from collections.abc import Callable
from typing import Any, NamedTuple

from srcid.render.figures.sheet import Sheet


class Drawing(NamedTuple):
    sheet: Sheet
    title: str
    caption: str


class Sketch(NamedTuple):
    name: str
    kind: str
    case: str | None
    draw: Callable[[], Drawing]
    style: dict[str, Any] | None = None  # the user's, to draw and save it within
