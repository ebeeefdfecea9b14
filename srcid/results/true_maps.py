"""The true f as a value on each source cell, and how near a map comes to it."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.memo import remembered
from srcid.common.plugins import Entry, called
from srcid.errors import RunError
from srcid.geometry.search import Locator
from srcid.geometry.shapes import TrueSource
from srcid.geometry.truth import integrals_of
from srcid.inverse.api import Operator
from srcid.store.forward import load_lead_field
from srcid.store.inversion import stored_maps
from srcid.store.mesh import load_mesh
from srcid.store.synthetic import load_truths

_HALF = 0.5 + 1e-9  # rounding must not decide on a cell that is just half covered
_AT_ONCE = 250_000  # values of maps

Score = Callable[[Floats, Floats], dict[str, Floats]]  # as `map_scores`


class TrueMaps:
    """A cell's value is the mean of f over it. What lies in no source cell is left out, and so
    is a dipole where monopoles are looked for, or the reverse."""

    def __init__(self, mesh: Path, forward: Path, synthetic: Path) -> None:
        lead_field, self._synthetic = load_lead_field(forward), synthetic
        assert lead_field.group is not None
        self.cells, self.group, self._components = (
            lead_field.cells,
            lead_field.group,
            lead_field.components,
        )
        self.locator = Locator(load_mesh(mesh))
        self._shapes: dict[str, Floats] = {}
        self._draws: tuple[range, list[list[TrueSource]]] = range(0), []

    def truths(self, draws: range) -> list[list[TrueSource]]:
        if self._draws[0] != draws:
            self._draws = draws, load_truths(self._synthetic, draws.start, draws.stop)
        return self._draws[1]

    @cached_property
    def size(self) -> float:
        """The longest side of the source region."""
        mesh = self.locator.mesh
        if mesh.survey:
            return mesh.size
        used = np.zeros(len(mesh.nodes), bool)
        used[mesh.cells[self.group >= 0]] = True
        return float(np.ptp(mesh.nodes[used], axis=0).max())

    def of(self, truths: list[list[TrueSource]]) -> Floats:
        """(truths, n); for dipoles (truths, n, d)."""
        if len(truths) > 1 and all(truth is truths[0] for truth in truths):
            one = self.of(truths[:1])
            return np.broadcast_to(one, (len(truths), *one.shape[1:]))
        dipoles = self._components > 1
        amounts = np.zeros((len(truths), len(self.cells.volumes) + 1, self._components))
        sources = [
            (k, s) for k, truth in enumerate(truths) for s in truth if bool(s.moment) == dipoles
        ]
        if points := [(row, source) for row, source in sources if source.point]:
            cells = self.locator.locate(np.array([source.point for _, source in points])).cells
            strengths = [[each.value] if each.dipole is None else each.dipole for _, each in points]
            for (row, _), cell, strength in zip(points, cells, strengths, strict=True):
                amounts[row, self.group[cell]] += strength
        maps = amounts[:, :-1] / self.cells.volumes[:, None]
        for row, source in sources:
            maps[row, :, 0] += 0 if source.point else self.of_shape(source)
        return maps if dipoles else maps[:, :, 0]

    def of_shape(self, source: TrueSource) -> Floats:
        """(n,), for one with a volume."""
        if (key := repr(source)) not in self._shapes:
            cells, hats = integrals_of(source, self.locator)
            amounts = np.bincount(
                self.group[cells] + 1, hats.sum(axis=1), len(self.cells.volumes) + 1
            )
            self._shapes[key] = source.value * amounts[1:] / self.cells.volumes
        return self._shapes[key]


@remembered(1)  # a case's methods come one after another, and so do those of a sweep
def true_maps(mesh: Path, forward: Path, synthetic: Path) -> TrueMaps:
    return TrueMaps(mesh, forward, synthetic)


def map_scores(f: Floats, truth: Floats, volumes: Floats) -> dict[str, Floats]:
    """For each of the maps f, (draws, alphas, n[, d]), against its draw's `truth`."""
    shape, truth = f.shape[:2], truth.reshape(len(truth), 1, len(volumes), -1)
    f = f.reshape(*shape, *truth.shape[2:])
    high, true = (_high(each) for each in (f, truth))
    both = (
        high & true & (np.einsum("fand,fand->fan", f, np.broadcast_to(truth, f.shape)) > 0)
    ) @ volumes
    missed = np.einsum("fand,fand,n->fa", difference := f - truth, difference, volumes)
    whole = np.square(truth).sum(axis=3) @ volumes
    whole[whole == 0] = np.nan  # there is nothing to recover
    overlap = 2 * both / (high @ volumes + true @ volumes + 0 * whole)
    return {"l2_error": np.sqrt(missed / whole).ravel(), "overlap": overlap.ravel()}


def _high(maps: Floats) -> Floats:
    sizes = np.abs(maps[..., 0]) if maps.shape[3] == 1 else np.linalg.norm(maps, axis=3)
    return sizes > _HALF * sizes.max(axis=2, keepdims=True)


def own_scores(
    f: Floats, truth: Floats, scores: Mapping[str, Entry], operator: Operator
) -> dict[str, Floats]:
    """The same, by the plugins. Each call gets copies, which it is free to change."""

    def one(name: str, function: Callable[..., Any], draw: int, alpha: int) -> float:
        what = f"score {name}"
        given = called(what, function, f[draw, alpha].copy(), truth[draw].copy(), operator)
        value = np.asarray(np.nan if given is None else given, object)
        if value.size != 1 or np.asarray(value.item()).dtype.kind not in "fiub":
            found = f"{value.size} values" if value.size != 1 else f"{given!r:.40}"
            raise RunError(f"{what}: it returned {found}. Return one number.")
        return float(value.item())

    return {
        name: np.array([one(name, entry.function, *row) for row in np.ndindex(f.shape[:2])])
        for name, entry in scores.items()
    }


def scored_maps(path: Path, maps: TrueMaps, score: Score) -> dict[str, Floats]:
    """For the rows of an inversion file that has all its maps."""
    blocks = stored_maps(path, _AT_ONCE)
    parts = [score(f, maps.of(maps.truths(draws)[which])) for which, draws, f in blocks]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
