"""The errors against the mesh's edge, with their slopes."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.units import Units
from srcid.render.figures.charts import LogAxis, line_style
from srcid.render.figures.sheet import MARGIN, Rect, Sheet, Style
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import method_title, named, number
from srcid.results.convergence import convergence_of, slope_of
from srcid.results.outcome import Outcome
from srcid.store.manifest import Variant

_LEFT, _GAP, _WIDTH, _HEIGHT = 0.75, 0.75, 3.0, 2.2
_ORDER: Style = {"color": "#888888", "ls": (0, (4, 1.5)), "lw": 0.8}


def draw_convergence(folder: Path, variants: Sequence[Variant]) -> Drawing:
    found, case = convergence_of(folder, variants), variants[0].case
    units = Outcome(folder, variants[0]).units
    sheet = Sheet(_LEFT + 2 * _WIDTH + _GAP + 0.25)
    top = MARGIN + sheet.heading(_LEFT, MARGIN, case, sheet.width - _LEFT) + 0.05
    edges, readings = found.edges, _with_slope("Readings", found.edges, found.readings)
    guide = found.readings[0] / 2 * (edges / edges[0]) ** 2
    lines = {readings: (found.readings, line_style(5)), "Slope 2": (guide, _ORDER)}
    left, right = (Rect(_LEFT + k * (_WIDTH + _GAP), top, _WIDTH, _HEIGHT) for k in range(2))
    _draw(sheet, left, edges, lines, "relative error of the readings", units)
    measure = "relative L2 error" if found.by_shape else "position error"
    lines = {
        _with_slope(method_title(label), edges, errors): (errors, line_style(index))
        for index, (label, errors) in enumerate(found.methods.items())
    }
    words = measure if found.by_shape else named(units, measure, "length")
    _draw(sheet, right, edges, lines, words, units)
    how = (
        "The readings' error is their distance from those of the synthetic data's finer mesh, each "
        "less its mean. All are medians over the draws and any other swept keys."
    )
    caption = f"The error of the readings, and each method's {measure}, against the cells' edge. "
    sheet.finish(sheet.footnote(top + _HEIGHT + 0.5, how))
    return Drawing(sheet, f"{case}: convergence", f"{caption}{readings}. {how}")


def _with_slope(name: str, edges: Floats, errors: Floats) -> str:
    slope = slope_of(edges, errors)
    return name if slope is None else f"{name}: slope {slope:z.2f}"


def _draw(
    sheet: Sheet,
    rect: Rect,
    edges: Floats,
    lines: Mapping[str, tuple[Floats, Style]],
    words: str,
    units: Units,
) -> None:
    axes, x = sheet.axes(rect), np.log10(edges)
    y = LogAxis(np.concatenate([errors for errors, _ in lines.values()]), 8, "missed")
    for label, (errors, style) in lines.items():
        axes.plot(x, y.place(errors), **style)
        sheet.legend[label] = style
    y.label(axes, words)
    axes.set_xticks(x, [number(edge) for edge in edges])
    axes.set_xlabel(named(units, "edge length", "length"))
