"""From values to colours."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps

from srcid.common.arrays import Floats, Ints

BLANK, PLAIN = (255, 255, 255), (232, 232, 232)
_LEVELS = 255  # odd, so that 0 has a colour of its own on a diverging scale
_NEGLIGIBLE = 0.02  # of the largest value: negative values this small make no map signed
# Less the ends on which black marks vanish, and shaded so that 0 cannot be taken for blank.
_TRIMMED = {
    "diverging": ("RdBu_r", 0.06, 0.94, PLAIN[0] / 247),
    "magma_r": ("magma_r", 0.03, 0.9, 1),
}


class Scale(NamedTuple):
    low: float
    high: float
    colours: str = "viridis"
    logarithmic: bool = False

    def paint(self, values: Floats) -> Ints:
        """RGB bytes, along a new last axis. NaN is blank."""
        low, high, held = self.low, self.high, np.clip(values, self.low, self.high)
        if self.logarithmic:
            low, high, held = np.log(low), np.log(high), np.log(held)
        level = np.rint((held - low) / (high - low) * (_LEVELS - 1))
        return _table(self.colours)[np.where(np.isnan(level), _LEVELS, level).astype(int)]

    @property
    def bar(self) -> Ints:
        return _table(self.colours)[:_LEVELS, None]

    @property
    def ticks(self) -> list[float]:
        """At the bottom, the middle and the top of the bar."""
        middle = np.sqrt(self.low * self.high) if self.logarithmic else (self.low + self.high) / 2
        return [self.low, float(middle), self.high]


def is_signed(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.min(initial=0) < -_NEGLIGIBLE * known.max(initial=0))


def linear_scale(values: Floats, signed: bool) -> Scale:
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    return Scale(-largest, largest, "diverging") if signed else Scale(0, largest)


def log_scale(maps: Sequence[Floats], colours: str = "viridis", trim: float = 0) -> Scale:
    """One scale for all the maps, less `trim` percent of outliers at each end."""
    values = np.concatenate(maps)
    values = values[np.isfinite(values) & (values > 0)]
    low, high = np.percentile(values, [trim, 100 - trim]) if len(values) else (1, 1)
    return Scale(float(min(low, high / 1.5)), float(high), colours, True)


@cache
def _table(name: str) -> Ints:
    source, first, last, shade = _TRIMMED.get(name, (name, 0, 1, 1))
    colours = colormaps[source](np.linspace(first, last, _LEVELS))[:, :3] * 255 * shade
    return np.vstack([colours.round().clip(max=254), BLANK]).astype(np.uint8)
