"""All the scores of a case with a truth, an inversion file at a time."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.methods import stored_class
from srcid.results.inversion import ScoredFile
from srcid.results.matching import Targets, missed_and_spurious, targets_of
from srcid.results.scores import GOOD_OVERLAP, USUAL_TOLERANCE, Trials
from srcid.results.true_maps import map_scores, scored_maps, true_maps
from srcid.store.manifest import MethodRun, Variant
from srcid.store.scores import load_scores


class Scoring:
    def __init__(self, folder: Path, variant: Variant) -> None:
        self._folder, self._variant = folder, variant
        roles = "mesh", "forward", "synthetic"
        self.maps = true_maps(*(folder / variant.files[role] for role in roles))
        self.tolerance = float(
            variant.settings.get("tolerance") or USUAL_TOLERANCE * self.maps.size
        )

    @cached_property
    def _first(self) -> Targets:
        return targets_of(self.maps.truths(range(1))[0], self.maps, self.tolerance)

    @property
    def by_shape(self) -> bool:
        """Whether the truth is extended."""
        return bool(self._first.regions)

    def of(self, run: MethodRun, scored: ScoredFile, of_maps: bool = True) -> dict[str, Floats]:
        """By column, but for those that could not be made. `of_maps` takes reading every map."""
        stored, alphas = scored.inversions, len(self._variant.alphas)
        draws = range(stored.first, stored.first + len(stored.frames))
        targets = [self._first] * len(draws)
        if isinstance(self._variant.settings["truth"], dict):  # random points
            targets = [Targets(truth, []) for truth in self.maps.truths(draws)]
        counts = missed_and_spurious(stored.sources, targets, alphas, self.tolerance)
        scores = dict(zip(("missed", "spurious"), counts, strict=True)) | stored.scores
        if own := run.scores.get(scored.file):
            scores |= load_scores(self._folder / own)
        if of_maps and stored.maps == len(stored.alpha):
            path, volumes = self._folder / scored.file, self.maps.cells.volumes
            scores |= scored_maps(path, self.maps, lambda f, truth: map_scores(f, truth, volumes))
        return scores

    def trials(self, run: MethodRun, files: Iterable[ScoredFile]) -> Trials:
        """Every draw at every alpha."""
        variant, parts = self._variant, []
        names = ["missed", "spurious", *["overlap", "l2_error"] * self.by_shape, *variant.scores]
        for scored in files:
            scores, unknown = self.of(run, scored, self.by_shape), np.nan * scored.inversions.alpha
            errors = unknown if scored.errors is None or not scored.true_sources else scored.errors
            parts.append([errors, *(scores.get(name, unknown) for name in names)])
        errors, *columns = np.hstack(parts).reshape(len(parts[0]), -1, len(variant.alphas))
        scores = dict(zip(names, columns, strict=True))
        successes = scores["missed"] + scores["spurious"] == 0
        if self.by_shape:
            successes &= scores["overlap"] >= GOOD_OVERLAP
        return Trials(
            variant.swept,
            run.label,
            variant.alphas,
            errors,
            successes,
            stored_class(run.name).uses_alpha,
            scores,
            self.tolerance,
        )
