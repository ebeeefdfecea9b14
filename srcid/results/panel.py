"""The verdicts on all of one method's sources, a file at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from srcid.inverse.solution import Sources
from srcid.results.agreement import can_support
from srcid.results.inversion import ScoredFile
from srcid.results.outcome import Outcome
from srcid.results.verdict import Opinion, rank_of, verdicts_on
from srcid.store.inversion import Inversions
from srcid.store.manifest import MethodRun

_ROWS = 2000  # compared at once: each may hold 400 pairs of peaks


class Panel:
    """A row is compared with the other methods' of the same frame and entry of alpha."""

    def __init__(self, outcome: Outcome, run: MethodRun) -> None:
        self.outcome, self.run, variant = outcome, run, outcome.variant
        self._others = [
            (other, _Reader(outcome.revisited_files(other), len(variant.alphas)))
            for other in sorted(variant.methods, key=rank_of)
            if can_support(run.name, other.name)
        ]

    def verdicts(self, stored: Inversions) -> list[str]:
        """For each source. The method's files must come in order."""
        rows, words = len(stored.alpha), []
        first = stored.first * len(self.outcome.variant.alphas)
        for start, stop in pairwise([*range(0, rows, _ROWS), rows]):
            ours = Opinion(self.run, _between(stored.sources, start, stop))
            others = [
                Opinion(r, rest.take(first + start, first + stop)) for r, rest in self._others
            ]
            words += verdicts_on(ours, stored.notes[start:stop], others, self.outcome.scene).words
        return words


class _Reader:
    """Another method's sources by rising row. Its files are cut elsewhere than ours."""

    def __init__(self, files: Iterator[ScoredFile], alphas: int) -> None:
        self._files, self._alphas = files, alphas
        self._sources: Sources | None = None
        self._first = self._stop = 0  # the rows of the open file

    def take(self, start: int, stop: int) -> Sources:
        parts = []
        while True:
            if self._sources is not None:
                parts.append(_between(self._sources, start - self._first, stop - self._first))
            if self._stop >= stop:
                return Sources.joined(parts)
            stored = next(self._files).inversions
            self._sources, self._first = stored.sources, stored.first * self._alphas
            self._stop = self._first + len(stored.alpha)


def _between(sources: Sources, start: int, stop: int) -> Sources:
    """Those of these rows, which are then numbered from `start`."""
    part = sources[slice(*np.searchsorted(sources.row, [start, stop]))]
    return replace(part, row=part.row - start)
