"""What limits a fit's error bars, and so what would shrink them."""

from collections import Counter

import numpy as np

from srcid.errors import listed
from srcid.inverse.solution import Note
from srcid.render.wording import counted, percent
from srcid.results.courses import Courses
from srcid.results.outcome import Outcome

_NOISE, _MESH = "the noise", "the mesh's error"


def on_bars(outcome: Outcome, fit: Courses, noun: str) -> str:
    """One line on all of its sources, or none for a method without bars."""
    sources = fit.sources
    if sources.noise_share is None or not len(sources):
        return ""
    causes = np.where(sources.noise_share >= 0.5, _NOISE, _of_the_model(outcome)).astype(object)
    if sources.mesh_limited is not None:
        causes[sources.mesh_limited] = _MESH
    causes[fit.noted(Note.MODEL_ERROR)[sources.row]] = "the misfit of a wrong model"
    if sources.arc is not None and sources.rival is not None:
        causes[sources.arc | np.isfinite(sources.rival[:, 0])] = "the sensors' layout"
    counts = Counter(causes).most_common()
    if len(counts) > 1:
        each = listed(f"{cause} for {counted(count, noun)}" for cause, count in counts)
        return f"What limits the bars is {each}."
    ((cause, _),) = counts
    line = f"What limits the bars is {cause}"
    if cause in (_MESH, _of_the_model(outcome)):
        width = percent(float(np.median(sources.noise_share)) ** 0.5)
        return f"{line}: the noise alone would leave them {width} as wide."
    return f"{line}."


def _of_the_model(outcome: Outcome) -> str:
    """What the bars count besides the noise."""
    stated = outcome.uncertainty
    kinds = {
        "sigma": stated.of_sigma,
        "the sensors' places": stated.sensors,
        "the model": stated.share,
    }
    if names := [name for name, given in kinds.items() if given]:
        return f"the uncertainty of {' and '.join(names)}"
    return _MESH if outcome.path("mesh") else "the spacing of the matrix's positions"
