"""Closer views of ellipses that are too small to see. Beside the map, they hide nothing."""

from math import ceil
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.render.figures.colours import PLAIN
from srcid.render.figures.map_drawing import draw_marks, placing
from srcid.render.figures.marks import Mark, fit_marks, marks_of, reach_of, too_small
from srcid.render.figures.sheet import SMALL, Rect, Sheet
from srcid.render.figures.text import amount, number
from srcid.render.figures.tile import Tile

_LETTERS = "abcd"
_SIDE, _GAP = 0.8, 0.1
_CLEAR = 0.2  # of the map, whose last tick's label may overhang
_ROOMY = 1.7  # half of the view, in reaches of the ellipse: the letter and the scale need room
_FARTHEST_TRUTH = 4  # in reaches: the view widens for a true source this near
_TRUE = "true point source"


class Inset(NamedTuple):
    source: int
    letter: str  # empty for a tile's only source
    centre: Floats
    half: float  # of the side of the square that it shows
    marks: list[Mark]


def insets_of(tile: Tile) -> list[Inset]:
    """For the first few such sources, which are the strongest."""
    if tile.sources is None or tile.kind != "points" or not len(tile.sources):
        return []
    places = tile.sources.position[:, tile.plane.axes]
    wanted = np.flatnonzero(too_small(tile) & tile.body.in_frame(places, tile.plane))
    wanted = wanted[: len(_LETTERS)] if tile.focus is None else wanted[wanted == tile.focus]
    truth = [mark.points for mark in marks_of(tile) if mark.label == _TRUE]
    truths, insets = np.reshape(truth, (-1, 2)), []
    for index, letter in zip(wanted.tolist(), _LETTERS, strict=False):
        source, centre = tile.sources[index : index + 1], places[index]
        reach = reach_of(source, tile.plane.axes)[0]
        misses = np.linalg.norm(truths - centre, axis=1)
        near = misses <= _FARTHEST_TRUTH * reach
        marks = [Mark(_TRUE, truths[near]), *fit_marks(tile, source, np.array([True]))]
        half = _ROOMY * float(misses[near].max(initial=reach))
        insets.append(Inset(index, letter * (len(places) > 1), centre, half, marks))
    return insets


def inset_room(tile: Tile, height: float) -> float:
    """Their width, with a gap."""
    columns = ceil(len(insets_of(tile)) / _rows(height))
    return columns * (_SIDE + _GAP) + _CLEAR * bool(columns)


def draw_insets(sheet: Sheet, beside: Rect, bar: float, tile: Tile) -> float:
    """Past a colour bar of this width. Returns their bottom."""
    bottom = beside.top
    for index, inset in enumerate(insets_of(tile)):
        column, row = divmod(index, _rows(beside.height))
        left = beside.right + max(bar, _CLEAR) + column * (_SIDE + _GAP)
        rect = Rect(left, beside.top + row * (_SIDE + _GAP), _SIDE, _SIDE)
        _draw(sheet, rect, inset, tile)
        bottom = max(bottom, rect.bottom)
    return bottom


def _rows(height: float) -> int:
    return max(int((height + _GAP) / (_SIDE + _GAP) + 1e-9), 2)


def _draw(sheet: Sheet, rect: Rect, inset: Inset, tile: Tile) -> None:
    sheet.picture(rect, np.array([[PLAIN]], np.uint8))
    across, down = [rect.left, rect.right], [rect.top, rect.bottom]
    corners = np.c_[np.take(across, [0, 1, 1, 0, 0]), np.take(down, [0, 0, 1, 1, 0])]
    sheet.line(corners, color=sheet.muted, lw=0.4)
    middle = inset.centre - [0, 0.15 * inset.half]  # which lifts the ellipse off the scale
    placed = placing(rect, middle - inset.half, middle + inset.half)
    draw_marks(sheet, rect, placed, inset.marks, None)
    sheet.text(rect.left + 0.04, rect.top + 0.04, inset.letter, SMALL, va="top", color="black")
    power = 10 ** np.floor(np.log10(inset.half))
    length = max(step * power for step in (1, 2, 5) if step * power <= 1.001 * inset.half)
    left, y = rect.left + 0.04, rect.bottom - 0.04
    right = left + length / (2 * inset.half) * rect.width
    sheet.line([(left, y), (right, y)], color="black", lw=1, solid_capstyle="butt")
    words = amount(tile.units, number(length), "length")
    sheet.text(left, y - 0.035, words, SMALL - 1, color="black")
