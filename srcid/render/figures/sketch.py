"""A figure that is planned, and one that is drawn."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from srcid.render.figures.sheet import Sheet

T = TypeVar("T")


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


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most this many, evenly spaced from the first to the last."""
    return [
        items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    ]
