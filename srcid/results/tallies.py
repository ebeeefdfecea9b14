"""Numbers on every inversion of a study: what the opening table and the notes' counts rest on."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.inverse.solution import Note
from srcid.results.outcome import Outcome
from srcid.results.scores import Trials
from srcid.store.inversion import load_notes
from srcid.store.manifest import MethodRun, Variant


class Tally(NamedTuple):
    """One method on one variant. The arrays are (frames, alphas)."""

    variant: Variant
    run: MethodRun
    residual: Floats
    found: Ints
    trials: Trials | None  # if there is a truth
    shown: int  # of measured data, the alpha that is shown


class Noted(NamedTuple):
    """The rows of summary.csv that have one note."""

    by_method: Counter[str]
    cases: dict[str, None]


def tallies_of(outcomes: Iterable[Outcome]) -> list[Tally]:
    return [_tally(outcome, run) for outcome in outcomes for run in outcome.variant.methods]


def variants_of(tallies: Sequence[Tally]) -> list[Variant]:
    return list({id(each.variant): each.variant for each in tallies}.values())


def _tally(outcome: Outcome, run: MethodRun) -> Tally:
    files = (scored.inversions for scored in outcome.revisited_files(run))
    parts = [(stored.residual, stored.sources.found(len(stored.alpha))) for stored in files]
    shape = -1, len(outcome.variant.alphas)
    residual, found = (np.concatenate(each).reshape(shape) for each in zip(*parts, strict=True))
    if outcome.path("synthetic"):
        return Tally(outcome.variant, run, residual, found, outcome.trials(run), 0)
    return Tally(outcome.variant, run, residual, found, None, outcome.shown_alpha(run))


def notes_of(folder: Path, variants: Sequence[Variant]) -> dict[Note, Noted]:
    """Of every method, frame and alpha."""
    noted: dict[Note, Noted] = {}
    for variant in variants:
        for run in variant.methods:
            notes = np.concatenate([load_notes(folder / file) for file in run.files])
            for note in Note(int(np.bitwise_or.reduce(notes))):
                by_method, cases = noted.setdefault(note, Noted(Counter(), {}))
                by_method[run.label] += int(np.count_nonzero(notes & note))
                cases[variant.case] = None
    return dict(sorted(noted.items()))
