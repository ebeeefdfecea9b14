"""The measured potentials on the surface, beside the fitted ones and the difference."""

from pathlib import Path

import numpy as np

from srcid.errors import listed
from srcid.render.body import body_of
from srcid.render.figures.maps import heading, pictured
from srcid.render.figures.sheet import MARGIN, SMALL, Sheet
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.surface_drawing import LEFT, WIDTH, Fit, Patches, draw_profile
from srcid.render.figures.surface_views import Places, places_of, views_of
from srcid.render.figures.text import fitted, method_title
from srcid.render.wording import quality_of
from srcid.results.courses import lead_of
from srcid.results.outcome import Outcome
from srcid.store.manifest import MethodRun, Variant
from srcid.store.measured import load_measured

MOST_FRAMES = 3


def draw_potentials(folder: Path, variant: Variant) -> Drawing:
    """For the most trusted method."""
    outcome = Outcome(folder, variant)
    body, layouts, seen = body_of(outcome), outcome.layouts, outcome.lead_field.observation
    assert body.mesh and layouts and seen
    run = lead_of(outcome)
    places = places_of(seen.points, layouts)
    views = views_of(places, body.mesh, outcome.units)
    maps = {view: Patches(view, places, body) for view in views if len(view.names) == 2}
    frames, which = pictured(outcome, MOST_FRAMES)
    sheet, top, covered = Sheet(WIDTH), MARGIN, False
    for frame in frames:
        fit = fit_in(outcome, run, frame)
        top += sheet.heading(LEFT, top, heading(outcome, frame), WIDTH - LEFT)
        for view in views:
            if np.isnan(fit.measured[view.channels]).all():
                continue
            if view.remark:
                sheet.text(LEFT, top, view.remark, SMALL, va="top", color=sheet.muted)
                top += 0.13
            if view in maps:
                top = maps[view].draw(sheet, top, fit)
                covered |= maps[view].covers_any(fit)
            else:
                top = draw_profile(sheet, top, view, places, fit)
    notes = _notes(outcome, places)
    if covered:
        notes.append("Of several readings at one place, the first is shown.")
    if notes:
        top = sheet.footnote(top, " ".join(notes))
    caption = (
        f"The readings where they were taken, those that {method_title(run.label)} predicts, and "
        f"the difference{which and f', in {which}'}. A pattern in the difference is something "
        "that the fit misses, or noise that the sensors share."
    )
    return Drawing(sheet.finish(top), f"{variant.case}: potentials", " ".join([caption, *notes]))


def fit_in(outcome: Outcome, run: MethodRun, frame: int) -> Fit:
    layouts, shown = outcome.layouts, outcome.inversion(run, frame)
    assert layouts is not None
    read = load_measured(outcome.folder / outcome.variant.files["measured"], frame, frame + 1)
    channels = layouts.channel[layouts.entries(read.layout[0])]
    values = np.full((2, len(layouts.channels)), np.nan)
    values[:, channels] = read.values, shown.predicted()
    left_out = np.isin(np.arange(values.shape[1]), channels[list(shown.left_out)])
    name = fitted(method_title(run.label), 1, SMALL)
    title = f"Fitted by {name}, {' '.join(quality_of(shown.residual, outcome.dipoles))}"
    return Fit(values[0], values[1], left_out, title, outcome.units)


def _notes(outcome: Outcome, places: Places) -> list[str]:
    assert outcome.layouts is not None
    notes = []
    if places.bases:
        notes.append(f"Read against {listed(places.bases, 4)}.")
    if places.paired.any():
        notes.append("The difference across a pair of sensors stands midway between them.")
    if far := [outcome.layouts.channels[k][0] for k in np.flatnonzero(places.remote)]:
        notes.append(f"Too far off to be shown: {listed(dict.fromkeys(far), 4)}.")
    return notes
