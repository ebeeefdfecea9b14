"""How the errors fall in a sweep over `domain.refine`."""

from collections import defaultdict
from collections.abc import Sequence
from math import factorial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.results.outcome import Outcome
from srcid.store.manifest import Variant
from srcid.store.synthetic import load_mesh_errors


class Convergence(NamedTuple):
    """Medians over the draws and any other swept keys, for each level of refinement."""

    edges: Floats  # in the source region
    readings: Floats  # their error, as a share of their spread
    methods: dict[str, Floats]  # the position errors; for an extended truth, the L2 errors
    by_shape: bool


def convergence_of(folder: Path, variants: Sequence[Variant]) -> Convergence:
    """For the variants that `store.outputs.refined_variants` gives."""
    levels = sorted({each.settings["domain"]["refine"] for each in variants})
    edges: list[list[float]] = [[] for _ in levels]
    readings: list[list[float]] = [[] for _ in levels]
    methods: dict[str, list[list[float]]] = defaultdict(lambda: [[] for _ in levels])
    by_shape = Outcome(folder, variants[0]).scoring.by_shape
    for variant in variants:
        outcome, level = (
            Outcome(folder, variant),
            levels.index(variant.settings["domain"]["refine"]),
        )
        maps = outcome.scoring.maps
        dim, volume = (
            maps.cells.centres.shape[1],
            maps.cells.volumes.sum() / (maps.group >= 0).sum(),
        )
        edges[level].append((volume * factorial(dim)) ** (1 / dim))
        errors = load_mesh_errors(folder / variant.files["synthetic"])
        readings[level] += [] if errors is None else errors.tolist()
        for run in variant.methods:
            trials = outcome.trials(run)
            errors = (
                trials.scores.get("l2_error", np.nan * trials.errors) if by_shape else trials.errors
            )
            methods[run.label][level] += errors[:, outcome.shown_alpha(run)].tolist()
    by_method = {label: _medians(each) for label, each in methods.items()}
    return Convergence(_medians(edges), _medians(readings), by_method, by_shape)


def _medians(groups: list[list[float]]) -> Floats:
    known = ([value for value in group if not np.isnan(value)] for group in groups)
    return np.array([np.median(group) if group else np.nan for group in known])


def slope_of(edges: Floats, errors: Floats) -> float | None:
    """The order of convergence: of the straight line through their logarithms."""
    usable = np.isfinite(errors) & (errors > 0)
    if usable.sum() < 2:
        return None
    return float(np.polyfit(np.log(edges[usable]), np.log(errors[usable]), 1)[0])
