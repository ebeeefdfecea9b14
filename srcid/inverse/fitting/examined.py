"""A whole fit: its count, its bars, and every doubt about it."""

from dataclasses import replace

import numpy as np

from srcid.inverse.fitting.bars import Barred, with_error_bars
from srcid.inverse.fitting.choice import Choice
from srcid.inverse.fitting.count import Counter
from srcid.inverse.fitting.doubts import suggests_offset, under_a_wrong_sigma, without_faults
from srcid.inverse.fitting.pairs import as_one_dipole
from srcid.inverse.fitting.problem import Problem
from srcid.inverse.solution import Note


def examined(counter: Counter, problem: Problem, trial: bool) -> tuple[Choice, Barred, list[int]]:
    """With the readings that it does without. `trial` is as in `Recording`."""
    counted, left_out = without_faults(counter, problem)
    fit, paired = with_error_bars(counted.choice), as_one_dipole(counted.choice)
    notes = fit.notes | counted.notes | (Note.OUTLIER if left_out else Note.NONE)
    notes |= Note.DIPOLE if paired.any() else Note.NONE
    if not notes & (Note.TOO_FEW | Note.UNEXPLAINED) and suggests_offset(counted):
        notes |= Note.OFFSET
    shifts, away = np.full(len(paired), np.nan), np.zeros(len(paired), bool)
    if trial and len(paired):
        shifts, away = under_a_wrong_sigma(counted)
    sources = replace(fit.sources, sigma_shift=shifts, explained_away=away, paired=paired)
    return counted.choice, fit._replace(sources=sources, notes=notes), left_out
