"""Measured readings against those that each method's result predicts."""

from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.render.figures.charts import line_style, number_ticks
from srcid.render.figures.maps import heading, pictured
from srcid.render.figures.marks import LEFT_OUT, STYLES
from srcid.render.figures.sheet import MARGIN, NORMAL, Rect, Sheet
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import fitted, method_title, named, number
from srcid.results.outcome import Outcome
from srcid.store.manifest import Variant
from srcid.store.measured import load_measured

MOST_FRAMES = 3
_LEFT, _SIDE, _GAP = 0.85, 1.9, 0.3
_RASTERISED_FROM = 2000  # readings


def draw_readings(folder: Path, variant: Variant) -> Drawing:
    outcome = Outcome(folder, variant)
    frames, which = pictured(outcome, MOST_FRAMES)
    sheet, top = Sheet(_LEFT + len(variant.methods) * (_SIDE + _GAP)), MARGIN
    across, up = (named(outcome.units, each, "potential") for each in ("predicted", "measured"))
    ringed = False
    for frame in frames:
        top += sheet.heading(_LEFT, top, heading(outcome, frame), sheet.width - _LEFT) + 0.2
        readings = load_measured(folder / variant.files["measured"], frame, frame + 1).values
        inversions = [outcome.inversion(run, frame) for run in variant.methods]
        predictions = [shown.predicted() for shown in inversions]
        limits = _limits(np.concatenate([readings, *(p for p in predictions if p is not None)]))
        ticks, words = number_ticks(*limits)
        step = 2 if len(ticks) > 2 and sum(map(len, words)) > 20 else 1
        for column, (shown, predicted) in enumerate(zip(inversions, predictions, strict=True)):
            rect = Rect(_LEFT + column * (_SIDE + _GAP), top, _SIDE, _SIDE)
            title = f"{method_title(shown.run.label)}, misfit {number(100 * shown.residual)}%"
            sheet.text(rect.left, top - 0.07, fitted(title, _SIDE + _GAP, NORMAL))
            axes = sheet.axes(rect)
            axes.plot(limits, limits, color="#999999", lw=0.6)
            if predicted is not None:
                style = line_style(column)
                style.update(ls="none", marker="o", mew=0, alpha=0.75)
                axes.plot(predicted, readings, rasterized=len(readings) > _RASTERISED_FROM, **style)
                if out := list(shown.left_out):
                    axes.plot(predicted[out], readings[out], **STYLES[LEFT_OUT])
                    ringed = True
            axes.set_xticks(ticks[::step], words[::step])
            axes.set_yticks(ticks, [""] * len(ticks) if column else words)
            axes.set(xlim=limits, ylim=limits, xlabel=across, ylabel="" if column else up)
        top += _SIDE + 0.48
    share = which and f", in {which}"
    caption = (
        f"Each reading against what the method's result predicts{share}. "
        "Points on the diagonal are fitted exactly."
    )
    if ringed:
        caption += " A ringed reading is left out of that fit, and of its misfit."
    return Drawing(sheet.finish(top - 0.1), f"{variant.case}: readings", caption)


def _limits(values: Floats) -> tuple[float, float]:
    rim = 0.06 * float(np.ptp(values) or np.abs(values).max() or 1)
    return float(values.min()) - rim, float(values.max()) + rim
