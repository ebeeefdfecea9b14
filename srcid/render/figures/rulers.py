"""What stands around a map: its named axes with their ticks, and its colour bar."""

from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from srcid.render.figures.colours import Scale
from srcid.render.figures.sheet import SMALL, Rect, Sheet
from srcid.render.figures.text import coordinate, inches_of, number

_TICK, _BAR_GAP, _BAR_WIDTH = 0.035, 0.08, 0.07
_LINE = 0.12  # the room for a line of text
LEAST_BAR = 0.42  # the height that three labels need
BELOW = 2 * _TICK + 1.8 * _LINE  # the room for an axis under a map
_GAP = (np.nan, np.nan)


class Ruler(NamedTuple):
    low: float
    high: float
    name: str


def draw_rulers(
    sheet: Sheet, rect: Rect, across: Ruler, up: Ruler, label_x: bool, label_y: bool
) -> None:
    strokes: list[tuple[float, float]] = []
    for words, share in _ticks(across, rect.width, True):
        x = rect.left + share * rect.width
        strokes += [(x, rect.bottom), (x, rect.bottom + _TICK), _GAP]
        if label_x:
            sheet.text(x, rect.bottom + 2 * _TICK, words, SMALL, ha="center", va="top")
    for words, share in _ticks(up, rect.height, False):
        y = rect.bottom - share * rect.height
        strokes += [(rect.left, y), (rect.left - _TICK, y), _GAP]
        if label_y:
            sheet.text(rect.left - 1.6 * _TICK, y, words, SMALL, ha="right", va="center_baseline")
    if label_x:
        x, y = rect.left + rect.width / 2, rect.bottom + 2 * _TICK + _LINE
        sheet.text(x, y, across.name, SMALL, ha="center", va="top")
    if label_y:
        x, y = rect.left - left_room(up, rect.height), rect.top + rect.height / 2
        sheet.text(x, y, up.name, SMALL, ha="center", va="top", upright=True)
    sheet.line(strokes, color=sheet.look.grey(0.2), lw=0.5)
    corner = [(rect.left, rect.top), (rect.left, rect.bottom), (rect.right, rect.bottom)]
    sheet.line(corner, color=sheet.look.grey(0.73), lw=0.4, zorder=1)


def left_room(up: Ruler, height: float) -> float:
    """The width of the ticks' labels and the name."""
    widths = (inches_of(words, SMALL) for words, _ in _ticks(up, height, False))
    return 0.07 + _LINE + max(widths, default=0)


def _ticks(ruler: Ruler, inches: float, level: bool) -> list[tuple[str, float]]:
    """A few round values whose labels keep apart, each with its share of the way along."""
    values = _round_values(ruler.low, ruler.high)
    ticks = [(coordinate(v), (v - ruler.low) / (ruler.high - ruler.low)) for v in values]
    room = _LINE + (max(inches_of(words, SMALL) for words, _ in ticks) if level else _LINE / 2)
    for step in range(1, len(ticks)):
        if (ticks[step][1] - ticks[0][1]) * inches >= room:
            return ticks[::step]
    return [ticks[len(ticks) // 2]]


@cache
def _round_values(low: float, high: float) -> list[float]:
    span = high - low
    for bins in (2, 3, 4, 6):
        values = np.array(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high))
        values = values[np.abs((values - low) / span - 0.5) < 0.5 + 1e-6]
        if len(values) > 2:
            break
    return list(np.where(np.abs(values) < 1e-9 * span, 0, values).tolist())


def draw_colour_bar(sheet: Sheet, beside: Rect, scale: Scale, name: str) -> None:
    bar = Rect(beside.right + _BAR_GAP, beside.top, _BAR_WIDTH, max(beside.height, LEAST_BAR))
    sheet.picture(bar, scale.bar)
    heights = bar.bottom, bar.top + bar.height / 2, bar.top
    for label, y, align in zip(
        _bar_labels(scale), heights, ("baseline", "center_baseline", "top"), strict=True
    ):
        sheet.text(bar.right + 0.03, y, label, SMALL, va=align)
    x = bar.right + 0.06 + _before_name(scale, name, bar.height)
    sheet.text(x, heights[1], name, SMALL, ha="center", va="top", upright=True, color=sheet.muted)


def bar_room(scale: Scale | None, name: str, height: float) -> float:
    """The width of a colour bar with its labels and name, and a gap."""
    if scale is None:
        return 0
    widest = max(inches_of(label, SMALL) for label in _bar_labels(scale))
    return 0.3 + max(widest, _before_name(scale, name, height) + _LINE + 0.03)


def _before_name(scale: Scale, name: str, height: float) -> float:
    """A name that fits between the outer labels has only the middle one to pass."""
    widths = [inches_of(label, SMALL) for label in _bar_labels(scale)]
    return widths[1] if inches_of(name, SMALL) < height - 3 * _LINE else max(widths)


def _bar_labels(scale: Scale) -> list[str]:
    """With digits enough to differ, if the values do."""
    tried = ([number(value, digits) for value in scale.ticks] for digits in range(2, 8))
    return max(tried, key=lambda labels: len(set(labels)))
