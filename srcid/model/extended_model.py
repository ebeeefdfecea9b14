"""Sources that may have a size. Their last coordinate is a radius, which is 0 for a point.

An extended source is a round density with a soft edge, cut off where the region ends. It reads as
the weighted mean of the candidates that it covers.
"""

from collections.abc import Collection
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.model.source_models import SourceModel, Term
from srcid.model.uncertainty import Uncertainty

LARGEST_RADIUS = 0.15  # of the region's size. A larger source could pass for several.
_FAINT = 1e-3  # of the largest weight


class ExtendedModel(SourceModel):
    def __init__(self, points: SourceModel) -> None:
        self.points, self.table, self.noise = points, points.table, points.noise
        self.candidates, self.extent = np.pad(points.candidates, [(0, 0), (0, 1)]), points.extent
        self.is_insulated = points.is_insulated
        # The candidates cannot show a source that is smaller than their spacing.
        self.least, self.largest = points.spacing, LARGEST_RADIUS * points.size

    @cached_property
    def radii(self) -> Floats:
        """A few to try."""
        return np.geomspace(1.2 * self.least, self.largest, 5)[
            : 5 * (self.least < self.largest / 3)
        ]

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        places, unread = self.unread(points, False)
        return places, self.read(unread)

    def read(self, unread: Floats) -> Floats:
        return self.points.read(unread)

    @property
    def family(self) -> object:
        return ExtendedModel, self.points.family

    def unread(self, points: Floats, roughly: bool) -> tuple[Floats, Floats]:
        table, (places, readings) = (
            self.points.unread_table,
            self.points.unread(points[:, :-1], roughly),
        )
        radii = np.where(points[:, -1] < self.least, 0, np.minimum(points[:, -1], self.largest))
        places = np.column_stack([places, radii])
        readings = np.hstack([readings, 0 * readings[:, :1]])
        if (wide := radii > 0).any():
            weights = self._weights(places[wide])
            means = weights.reshape(-1, len(table)) @ table.reshape(len(table), -1)
            readings[wide] = means.reshape(-1, *readings.shape[1:])
        return places, readings

    def _weights(self, places: Floats, slopes: bool = True) -> Floats:
        """(places, 2 + dim, candidates): exp(-(d / radius)^4), summing to 1, and its slopes."""
        radii = places[:, -1:, None]
        offsets = (self.points.candidates.T - places[:, :-1, None]) / radii
        squares = np.square(offsets).sum(axis=1, keepdims=True)
        weights = np.exp(np.square(squares).min(axis=2, keepdims=True) - squares**2)
        weights /= weights.sum(axis=2, keepdims=True)
        if not slopes:
            return weights
        of_logs = 4 * squares * np.hstack([offsets, squares]) / radii
        of_logs -= (weights * of_logs).sum(axis=2, keepdims=True)
        return np.hstack([weights, weights * of_logs])

    def moments(self, place: Floats) -> tuple[Floats, float]:
        """A source's centroid, and its RMS radius."""
        if not place[-1]:
            return place[:-1], np.nan
        weights = self._weights(place[None], slopes=False)[0, 0]
        centroid = weights @ self.points.candidates
        squares = np.square(self.points.candidates - centroid).sum(axis=1)
        return centroid, float(np.sqrt(weights @ squares))

    def blurs(self, positions: Floats, strengths: Floats) -> Floats:
        """Rows: what each point would change if it had each of the `radii`, within its tissue."""
        count, radii = len(positions), self.radii
        places = np.column_stack([positions.repeat(len(radii), 0), np.tile(radii, count)])
        weights = self._weights(places, slopes=False).reshape(count, len(radii), -1)
        if (tissues := self.points.tissues) is not None:
            weights = weights * (tissues == tissues[weights.argmax(axis=2)][..., None])
            weights /= weights.sum(axis=2, keepdims=True)
        # A point at the centroid is the one to compare with.
        shifts, sharp = (
            weights @ self.points.candidates - positions[:, None],
            self.points.evaluate(positions)[1],
        )
        means = (weights @ self.table.reshape(len(self.table), -1)).reshape(
            *weights.shape[:2], *self.table.shape[1:]
        )
        changes = means - sharp[:, :1] - np.einsum("krd,kdcm->krcm", shifts, sharp[:, 1:])
        return (self.by_sample(strengths)[:, None] @ changes).reshape(len(places), -1)

    def mesh_errors(self, positions: Floats, strengths: Floats) -> Term:
        """An extended source's is that of its candidates, which its own term covers."""
        sharp = positions[:, -1] == 0
        return self.points.mesh_errors(positions[sharp, :-1], strengths[sharp])

    def body_terms(
        self, positions: Floats, strengths: Floats, stated: Uncertainty, names: Collection[str]
    ) -> dict[str, Term]:
        """With `shape`: a random change of each density, which keeps its sum and its centroid."""
        places: list[Floats] = []
        parts: list[Floats] = []
        rows = []
        for place, own in zip(positions, strengths, strict=True):
            if not place[-1]:
                places, parts = [*places, place[:-1]], [*parts, own]
                continue
            weights = self._weights(place[None], slopes=False)[0, 0]
            near = np.flatnonzero(weights > _FAINT * weights.max())
            points, roots = self.points.candidates[near], np.sqrt(weights[near, None])
            readings = roots * (self.by_sample(own) @ self.table[near]).reshape(len(near), -1)
            plane = roots * np.column_stack([np.ones(len(near)), points - place[:-1]])
            rows.append(readings - plane @ np.linalg.lstsq(plane, readings, rcond=1e-6)[0])
            # A few of its candidates stand for it in the other terms.
            some = np.searchsorted(weights.cumsum(), (np.arange(16) + 0.5) / 16)
            places, parts = [*places, *self.points.candidates[some]], [*parts, *[own / 16] * 16]
        shape = len(places), strengths.shape[1]
        terms = self.points.body_terms(np.array(places), np.reshape(parts, shape), stated, names)
        return terms | ({"shape": Term(np.vstack(rows))} if rows else {})

    def cells_at(self, points: Floats) -> Ints:
        return self.points.cells_at(points[:, :-1])

    @cached_property
    def spread(self) -> Floats:
        spread = np.pad(self.points.spread, (0, 1))
        spread[-1, -1] = self.largest**2 / (2 * np.pi)
        return spread


def extended(model: SourceModel) -> ExtendedModel:
    """There is one for each model, so that hypotheses can be told apart by their models."""
    if isinstance(model, ExtendedModel):
        return model
    return _in_use.get(id(model)) or _in_use.setdefault(id(model), ExtendedModel(model))


_in_use: WeakValueDictionary[int, ExtendedModel] = WeakValueDictionary()
