"""The strengths of fitted sources against time, and the goodness of fit."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from srcid.common.arrays import Floats
from srcid.common.units import Units
from srcid.inverse.solution import Sources
from srcid.render.body import body_of
from srcid.render.figures.charts import GRID, line_style, number_ticks
from srcid.render.figures.sheet import MARGIN, NORMAL, SMALL, Rect, Sheet, Style
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import fitted, method_title, named, number, place, variant_title
from srcid.render.time_axis import time_axis
from srcid.render.wording import noun_for
from srcid.results.courses import Courses, courses_of, goodness, lead_of, main_axis
from srcid.results.outcome import Outcome
from srcid.store.manifest import Variant

MOST_SOURCES = 8
_LEFT, _WIDTH, _HEIGHT, _FIT_HEIGHT, _TITLE = 0.9, 5.6, 1.15, 0.75, 0.3
_MARKED_UP_TO, _RASTERISED_FROM = 40, 2000  # frames
_MOST_TICKS = 7
_ALONG: Style = {"color": "black", "lw": 0.8}


def draw_courses(folder: Path, variant: Variant) -> Drawing:
    outcome = Outcome(folder, variant)
    courses = courses_of(outcome, lead_of(outcome))
    noun, finder = noun_for(outcome.dipoles), method_title(courses.run.label)
    title = f"{variant_title(variant)}: {noun}s by {finder}"
    chart = _Chart(courses.frames, time_axis(outcome), title, outcome.units)
    against = "the frames in order" if outcome.times is None else "time"
    if courses.shared and len(courses.sources):
        caption = _draw_shared(chart, outcome, courses, against)
    else:
        _draw_unrelated(chart, courses.sources, noun)
        caption = (
            f"The strength of each {noun} found, against {against}, with one standard deviation."
        )
        if not courses.shared:
            caption += " Each frame is fitted by itself; --shared (points.shared) follows sources."
    fit = chart.panel("Goodness of fit", _FIT_HEIGHT)
    chart.line(fit, goodness(courses.residual), line_style(7) | {"color": "#555555"})
    fit.set_yticks([0, 0.5, 1], ["0", "50%", "100%"])
    fit.set_ylim(-0.05, 1.05)
    caption += " The goodness of fit is the share of the readings' energy that is explained."
    return Drawing(chart.finish(fit), f"{variant.case}: time courses", caption)


class _Chart:
    """Panels one below the other, along one axis of frames."""

    def __init__(
        self, frames: list[str], axis: tuple[Floats, str] | None, title: str, units: Units
    ) -> None:
        times, name = axis or (None, "frame")
        self.sheet, self.units = Sheet(_LEFT + _WIDTH + 0.45), units
        self._top = MARGIN + self.sheet.heading(_LEFT, MARGIN, title, _WIDTH) - 0.08
        self.x = np.arange(len(frames), dtype=float) if times is None else times
        self.order = np.argsort(self.x, kind="stable")
        self.few, self.raster = len(frames) <= _MARKED_UP_TO, len(frames) > _RASTERISED_FROM
        rim = (0.04 if self.few else 0.01) * (float(np.ptp(self.x)) or 1)
        self._limits = float(self.x.min()) - rim, float(self.x.max()) + rim
        self._name = fitted(name, _WIDTH, NORMAL)
        if times is None:
            places = number_ticks(0, len(frames) - 1, _MOST_TICKS)[0]
            marked = [round(at) for at in places if round(at, 6) % 1 == 0]
            room = min(_WIDTH / len(marked), 1.0)
            self._ticks = list(map(float, marked))
            self._words = [fitted(frames[k], room, SMALL, 2) for k in marked]
        else:
            self._ticks, self._words = number_ticks(*self._limits, _MOST_TICKS, 10)

    def panel(self, title: str, height: float = _HEIGHT) -> Axes:
        rect = Rect(_LEFT, self._top + _TITLE, _WIDTH, height)
        self._top = rect.bottom
        self.sheet.text(_LEFT, rect.top - 0.06, fitted(title, 1.2 * _WIDTH, NORMAL))
        axes = self.sheet.axes(rect)
        axes.set_xticks(self._ticks, [""] * len(self._ticks))
        axes.set(xlim=self._limits, axisbelow=True)
        axes.grid(**GRID)
        return axes

    def line(self, axes: Axes, values: Floats, style: Style) -> None:
        changes: dict[str, Any] = {"marker": "o", "ms": 2.6} if self.few else {"marker": "none"}
        changes |= {"lw": 0.4} if self.raster else {}
        axes.plot(self.x[self.order], values[self.order], **{**style, **changes})

    def finish(self, last: Axes) -> Sheet:
        last.set_xticks(self._ticks, self._words)
        last.set_xlabel(self._name)
        lines = 1 + max((words.count("\n") for words in self._words), default=0)
        return self.sheet.finish(self._top + 0.3 + 0.12 * lines)


def _draw_shared(chart: _Chart, outcome: Outcome, courses: Courses, against: str) -> str:
    """Returns the caption."""
    each, noun, body = courses.each, noun_for(outcome.dipoles), body_of(outcome)
    for index, source in enumerate(each[:MOST_SOURCES]):
        title = f"{noun.title()} {index + 1} at {place(body, source.position[0], chart.units)}"
        style, along = line_style(index % 5), np.zeros(0)
        if source.moment is not None:
            axis = main_axis(source.moment)
            along = source.moment @ axis
            title += f", main axis ({', '.join(number(round(value, 2)) for value in axis)})"
        axes = chart.panel(title)
        low, high = (edge[chart.order] for edge in _band(source))
        shade = {"color": style["color"], "alpha": 0.25, "lw": 0, "rasterized": chart.raster}
        axes.fill_between(chart.x[chart.order], low, high, **shade)
        chart.line(axes, source.strength, style | {"lw": 1.8 if len(along) else 1.1})
        if len(along):
            chart.line(axes, along, _ALONG)
            chart.sheet.legend["the moment's length, in colour"] = {"color": "#0072b2", "lw": 1.8}
            chart.sheet.legend["the moment along its main axis"] = _ALONG
        name = named(chart.units, "moment" if len(along) else "strength", "strength")
        _scale(axes, np.r_[low, high, along], name)
    what = f"each {noun}"
    if len(each) > MOST_SOURCES:
        what = f"the {MOST_SOURCES} strongest of {len(each)} {noun}s"
    caption = (
        f"The strength of {what} against {against}, with a band of one standard deviation. "
        "All frames share the positions."
    )
    return caption + " A length is never negative, so a reversal shows in black." * outcome.dipoles


def _draw_unrelated(chart: _Chart, sources: Sources, noun: str) -> None:
    title = f"The {noun}s found in each frame" if len(sources) else f"No {noun} is found"
    axes, x, (low, high) = chart.panel(title, 1.6 * _HEIGHT), chart.x[sources.row], _band(sources)
    style: dict[str, Any] = line_style(0) | {"ls": "none", "rasterized": chart.raster, "mew": 0}
    bars = np.stack([low, high, np.full(len(x), np.nan)], axis=1).ravel()
    axes.plot(x.repeat(3), bars, color=style["color"], lw=0.7, alpha=0.4, rasterized=chart.raster)
    style["ms"] = 4 if chart.few else 1.5 if chart.raster else 3
    axes.plot(x, sources.strength, **style)
    _scale(axes, np.r_[low, high], named(chart.units, "strength", "strength"))


def _band(sources: Sources) -> tuple[Floats, Floats]:
    """Cut off far beyond the strengths, so that one wild deviation does not flatten them all."""
    assert sources.sd_strength is not None
    sd = np.fmin(sources.sd_strength, np.abs(sources.strength).max(initial=0))
    low = sources.strength - sd
    return low if sources.moment is None else np.maximum(low, 0), sources.strength + sd


def _scale(axes: Axes, values: Floats, name: str) -> None:
    """It takes in 0, so that a steady source looks steady."""
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    rim = 0.06 * (high - low) or 1
    axes.axhline(0, color="#999999", lw=0.6, zorder=1)
    axes.set_yticks(*number_ticks(low - rim, high + rim))
    axes.set(ylim=(low - rim, high + rim), ylabel=name)
