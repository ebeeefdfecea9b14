"""The verdicts on all of one method's sources, a file at a time."""

from collections.abc import Iterator

from srcid.inverse.solution import Sources
from srcid.results.agreement import can_support
from srcid.results.inversion import ScoredFile
from srcid.results.outcome import Outcome
from srcid.results.verdict import Opinion, verdicts_on
from srcid.store.inversion import Inversions
from srcid.store.manifest import MethodRun


class Panel:
    """A row is compared with the other methods' of the same frame and entry of alpha."""

    def __init__(self, outcome: Outcome, run: MethodRun) -> None:
        self.outcome, self.run, variant = outcome, run, outcome.variant
        self._others = [
            (other, _Reader(outcome.revisited_files(other), len(variant.alphas)))
            for other in variant.methods
            if can_support(run.name, other.name)
        ]

    def verdicts(self, stored: Inversions) -> list[str]:
        """For each source. The method's files must come in order."""
        first = stored.first * len(self.outcome.variant.alphas)
        others = [
            Opinion(r, rest.take(first, first + len(stored.alpha))) for r, rest in self._others
        ]
        ours = Opinion(self.run, stored.sources)
        return verdicts_on(ours, stored.notes, others, self.outcome.scene).words.tolist()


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
                parts.append(self._sources.between(start - self._first, stop - self._first))
            if self._stop >= stop:
                return Sources.joined(parts)
            stored = next(self._files).inversions
            self._sources, self._first = stored.sources, stored.first * self._alphas
            self._stop = self._first + len(stored.alpha)
