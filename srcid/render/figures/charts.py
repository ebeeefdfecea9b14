"""What the line charts share: their axes, colours, and a value with its spread."""

from collections.abc import Mapping, Sequence
from itertools import compress
from math import ceil, floor
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from srcid.common.arrays import Floats
from srcid.render.figures.sheet import NORMAL, SMALL, Rect, Style
from srcid.render.figures.text import fitted, number, swept_value
from srcid.results.statistics import Spread

# Okabe and Ito's colours, which colour-blind readers can tell apart, and a grey.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#000000", "#56b4e9", "#888888")
_SYMBOLS = "os^Dv<>P"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (4, 1.2, 1, 1.2)), (0, (8, 2)))
_FEW = 12  # values; with more, bands take the place of markers and bars
GRID: Style = {"color": "#e6e6e6", "lw": 0.5}


def line_style(index: int, dash: int = 0) -> dict[str, Any]:
    lap, place = divmod(index, len(_COLOURS))
    return {
        "color": _COLOURS[place],
        "marker": _SYMBOLS[(place + lap) % len(_SYMBOLS)],
        "ls": _DASHES[dash % len(_DASHES)],
        "lw": 1.1,
        "ms": 3.2,
    }


class LogAxis:
    """Logarithms on a linear axis, which is quick, and has a place for 0 and for inf."""

    def __init__(
        self, values: Sequence[float] | Floats, decades: float = np.inf, beyond: str = "∞"
    ) -> None:
        given = np.asarray(values, float)
        logs = np.log10(given[np.isfinite(given) & (given > 0)])
        self.high = ceil(logs.max() - 1e-9) if len(logs) else 0
        lowest = floor(logs.min() + 1e-9) if len(logs) else -1
        self.low = int(min(max(lowest, self.high - decades), self.high - 1))
        self._cut = bool((given < 0.999 * 10.0**self.low).any())
        self._beyond = beyond if np.isposinf(given).any() else ""
        self._top = self.high + 0.16 * (self.high - self.low) * bool(self._beyond)

    def place(self, values: Any) -> Floats:
        return np.minimum(np.log10(np.maximum(values, 10.0**self.low)), self._top)

    def label(self, axes: Axes, words: str) -> None:
        step = ceil((self.high - self.low) / 6)
        powers = range(self.high, self.low - 1, -step)
        ticks: dict[float, str] = {power: number(10.0**power) for power in powers}
        if self.high - self.low == 1:
            ticks |= {np.log10(k) + self.low: number(k * 10.0**self.low) for k in (2, 5)}
        if self._cut and self.low in ticks:
            ticks[self.low] = f"≤ {ticks[self.low]}"
        if self._beyond:
            ticks[self._top] = self._beyond
        rim = 0.04 * (self._top - self.low)
        axes.set_yticks(list(ticks), list(ticks.values()))
        axes.set(ylim=(self.low - rim, self._top + rim), ylabel=words, axisbelow=True)
        axes.grid(axis="y", **GRID)


class PlainAxis:
    """The same on a linear scale, for values of any sign."""

    def __init__(self, values: Sequence[float]) -> None:
        finite = [value for value in values if np.isfinite(value)] or [0]
        self.low, self.high = min(finite), max(finite)
        if self.high - self.low <= 1e-9 * abs(self.high):
            self.low, self.high = self.low - (abs(self.low) or 1), self.high + (abs(self.high) or 1)

    def place(self, values: Any) -> Floats:
        return np.clip(values, self.low, self.high)

    def label(self, axes: Axes, words: str) -> None:
        rim = 0.04 * (self.high - self.low)
        axes.set_yticks(*number_ticks(self.low - rim, self.high + rim, 5))
        axes.set(ylim=(self.low - rim, self.high + rim), ylabel=words, axisbelow=True)
        axes.grid(axis="y", **GRID)


class KeyAxis:
    """The values of a swept key: on a linear or a logarithmic scale, or one after another."""

    def __init__(self, key: str, values: Sequence[Any], evenly: bool = False) -> None:
        self.key, self.values = key, list(values)
        self.named = any(isinstance(value, str) for value in values)
        positive = [] if self.named else [value for value in values if value > 0]
        wide = bool(positive) and max(positive) >= 20 * min(positive) and not _even(values)
        wide |= len(positive) > 3 and _even(np.log(positive).tolist()) and not _even(values)
        self._kind = "linear"
        self._scaled = KeyAxis(key, values) if evenly and not self.named else None
        if evenly or self.named or (wide and len(positive) < len(values)):
            self._kind, self.places = "listed", np.arange(len(values), dtype=float)
        elif wide:
            self._kind, self.places = "log", np.log10(np.array(values, float))
        else:
            self.places = np.array(values, float)

    def ticks(self, most: int) -> tuple[Floats, list[str]]:
        if self._kind == "log" and np.ptp(self.places) >= 2:
            powers = np.arange(ceil(self.places[0] - 1e-9), floor(self.places[-1] + 1e-9) + 1)
            powers = powers[:: ceil(len(powers) / most)]
            return powers, [number(10.0**power) for power in powers]
        if self._kind == "linear" and (
            len(self.values) > most or np.diff(self.places).min() < np.ptp(self.places) / 8
        ):
            rounded = np.array(MaxNLocator(4).tick_values(self.places[0], self.places[-1]))
            return rounded, [number(round(value, 14), 6) for value in rounded]
        if self._scaled and len(self.values) > most:  # round values, between the listed ones
            places, words = self._scaled.ticks(most)
            known = self._scaled.places
            inside = (places >= known[0] - 1e-9) & (places <= known[-1] + 1e-9)
            return np.interp(places[inside], known, self.places), list(compress(words, inside))
        step = ceil(len(self.values) / most)
        return self.places[::step], [swept_value(value, 3) for value in self.values[::step]]

    def label(self, axes: Axes, rect: Rect) -> float:
        """Returns the height that the labels take."""
        places, words = self.ticks(_FEW if self.named else int(rect.width / 0.42))
        if len(words) > 5 and max(map(len, words)) * 0.065 > rect.width / len(words):
            words = [fitted(each, 0.75, SMALL) for each in words]
            axes.set_xticks(places, words, rotation=35, ha="right", rotation_mode="anchor")
            height = 0.08 + 0.035 * max(map(len, words))
        else:
            room = max(rect.width / len(words), 0.9 * (not self.named))
            words = [fitted(each, room, SMALL, 3) for each in words]
            axes.set_xticks(places, words)
            height = 0.12 * (1 + max(each.count("\n") for each in words))
        rim = 0.5 if self._kind == "listed" else 0.06 * np.ptp(self.places)
        axes.set_xlim(self.places[0] - rim, self.places[-1] + rim)
        axes.set_xlabel(fitted(self.key, rect.width, NORMAL))
        return height + 0.36


def _even(values: Sequence[float]) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and bool(np.ptp(steps) < 0.01 * steps.mean())


def plot_series(axes: Axes, x: KeyAxis, y: Floats, style: Style, dodge: float = 0) -> Floats:
    """`dodge` is from -0.5 to 0.5, and keeps series apart. Returns where the points stand."""
    few = len(x.values) <= _FEW
    gap = np.diff(x.places).min() if len(x.places) > 1 else 1
    places = x.places + few * dodge * (0.6 if x.named else min(gap / 3, np.ptp(x.places) / 16))
    changes = {"ls": "none"} if x.named and few else {} if few else {"marker": "none"}
    axes.plot(places, y, **{**style, **changes})
    return places


def plot_spread(
    axes: Axes,
    x: KeyAxis,
    y: LogAxis | PlainAxis,
    spreads: Mapping[Any, Spread],
    style: Style,
    dodge: float = 0,
) -> None:
    missing = (np.nan,) * 3
    low, median, high = y.place([spreads.get(value, missing) for value in x.values]).T
    places = plot_series(axes, x, median, style, dodge)
    if len(x.values) <= _FEW:
        bars = np.stack([low, high, np.full(len(low), np.nan)], axis=1).ravel()
        axes.plot(places.repeat(3), bars, color=style["color"], lw=0.8, alpha=0.55, zorder=1.8)
    else:
        axes.fill_between(places, low, high, color=style["color"], alpha=0.13, lw=0)


def number_ticks(
    low: float, high: float, most: int = 4, digits: int = 4
) -> tuple[list[float], list[str]]:
    """A few round values in this range, and their labels."""
    values = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    kept = [0 if abs(v) < 1e-9 * (high - low) else float(v) for v in values if low <= v <= high]
    return kept, [number(value, digits) for value in kept]
