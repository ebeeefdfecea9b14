"""Whether the readings hold more balls than a map has peaks.

A ball reads as a point at its centre does, and points are far cheaper to fit, so they stand in.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist
from scipy.special import fdtri

from srcid.common.arrays import Bools, Floats
from srcid.inverse.chi_square import chance_bound
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Sources
from srcid.model.recording import Recording

_MOST = 6  # sources, as `points` tries by default
_FAR_ABOVE = 1.5  # a ratio of misfits' norms
_CHANCE = 1e-3  # that noise alone gains as much from one more source at a given place


class StandIns(NamedTuple):
    positions: Floats
    strengths: Floats
    left: Floats  # the data that they do not explain
    jacobian: Floats

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.left))


class BallCount:
    """For one frame. Misfits are norms in orthonormal coordinates, as shares of the data's."""

    def __init__(
        self, operator: ForwardOperator, frame: Recording, magnitude: float, threshold: float
    ) -> None:
        self._sign = np.sign(magnitude)
        self._operator, self._noise, self._threshold = operator, frame.noise, threshold
        data = operator.reading_map.orthonormal(frame.values[0])
        self._norm = float(np.linalg.norm(data)) or 1.0
        self._data = data / self._norm
        scale = 0.0 if frame.noise.scale is None else float(frame.noise.scale[0])
        self._is_stated = scale > 0
        mesh = np.median(operator.mesh_errors) * frame.whitened[0].std()
        # The misfit that the mesh and any stated noise account for.
        self._floor = float(np.hypot(scale * operator.reading_map.noise_norm, mesh) / self._norm)

    def better_than(self, balls: Sources, predicted: Floats) -> StandIns | None:
        """More sources that explain much more than the balls; or as many, well outside them."""
        count, dim = balls.position.shape
        most = min(_MOST, 2 * self._operator.independent // (3 * (dim + 1)))
        if not 0 < count <= most or self._is_noise(self._misfit(predicted)):
            return None
        last = best = first = self._fit(balls.position)
        # Two more may help where one does not.
        while len(last.positions) < min(most, len(best.positions) + 2):
            if self._is_noise(last.misfit):
                break
            trials = sorted(map(self._fit, self._starts(last)), key=lambda fit: fit.misfit)
            best = next((trial for trial in trials if self._is_real(trial, best)), best)
            # A close pair of opposite signs fits well, and leads nowhere.
            last = next(
                (each for each in trials if self._has_sign(each) or each is best), trials[0]
            )
        assert balls.radius is not None
        moved = np.linalg.norm(first.positions - balls.position, axis=1)
        outside = moved > balls.radius + self._spacing(balls.position)
        return best if best is not first or outside.any() else None

    def centres(self, fit: StandIns) -> Floats:
        """Of those that can be balls: the strong ones of the right sign."""
        return fit.positions[self._strong(fit) & (fit.strengths * self._sign > 0)]

    def improves(self, predicted: Floats, other: Floats) -> bool:
        return _FAR_ABOVE * self._misfit(other) < self._misfit(predicted)

    def is_poor(self, predicted: Floats, better: StandIns | None) -> bool:
        """Against the stated noise; with none, against what the better sources reach."""
        misfit = self._misfit(predicted)
        if self._is_stated:
            return not self._is_noise(misfit)
        return better is not None and misfit > _FAR_ABOVE * better.misfit

    def _is_noise(self, misfit: float) -> bool:
        dof = self._operator.reading_map.dof
        return bool(misfit <= self._floor * max(_FAR_ABOVE, np.sqrt(chance_bound(dof) / dof)))

    def _misfit(self, predicted: Floats) -> float:
        return float(np.linalg.norm(self._data - self._orthonormal(predicted) / self._norm))

    def _orthonormal(self, whitened: Floats) -> Floats:
        return self._operator.reading_map.orthonormal(self._noise.colour(whitened))

    def _is_real(self, trial: StandIns, last: StandIns) -> bool:
        """What mimics the mesh's error is weak, or lies in the same cell as another source."""
        count, dim = trial.positions.shape
        spare = self._operator.independent - count * (dim + 1)
        by_chance = np.sqrt(1 + (dim + 1) / spare * fdtri(dim + 1, spare, 1 - _CHANCE))
        if trial.misfit * max(_FAR_ABOVE, by_chance) >= last.misfit:
            return False
        strong = trial.positions[self._strong(trial)]
        more = len(strong) > self._strong(last).sum()
        return bool(more and pdist(strong).min() > self._spacing(strong).max())

    def _strong(self, fit: StandIns) -> Bools:
        sizes = np.abs(fit.strengths)
        return np.asarray(sizes >= self._threshold * sizes.max())

    def _has_sign(self, fit: StandIns) -> bool:
        return bool((fit.strengths[self._strong(fit)] * self._sign > 0).all())

    def _spacing(self, positions: Floats) -> Floats:
        """Of the source cells there."""
        cells = self._operator.source_model.cells_at(positions)
        return self._operator.cells.volumes[cells] ** (1 / positions.shape[1])

    def _starts(self, last: StandIns) -> list[Floats]:
        """With a source of each sign where the residual points, and with the nearest split."""
        # What a small change of the others could explain is taken off.
        model, basis = self._operator.source_model, np.linalg.qr(last.jacobian)[0]
        table = self._orthonormal(model.table[model.few, 0])
        table = table - table @ basis @ basis.T
        gain = self._sign * table @ last.left / (np.linalg.norm(table, axis=1) + 1e-300)
        ours, opposite = model.candidates[model.few[[gain.argmax(), gain.argmin()]]]
        nearest = np.linalg.norm(last.positions - ours, axis=1).argmin()
        middle, others = last.positions[nearest], np.delete(last.positions, nearest, axis=0)
        step = (ours - middle) / 3
        added = [np.vstack([last.positions, place]) for place in (ours, opposite)]
        return [*added, np.vstack([others, middle + step, middle - step])]

    def _fit(self, start: Floats) -> StandIns:
        """The strengths are solved for at each step."""
        size, latest = self._operator.source_model.size, {}

        def at(shifts: Floats) -> StandIns:
            if (key := shifts.tobytes()) not in latest:
                latest[key] = self._at(start + size * shifts.reshape(start.shape))
            return latest[key]

        def slopes(shifts: Floats) -> Floats:
            columns, moves = np.split(at(shifts).jacobian, [len(start)], axis=1)
            return size * (columns @ np.linalg.lstsq(columns, moves)[0] - moves)

        result = least_squares(
            lambda shifts: at(shifts).left,
            np.zeros(start.size),
            slopes,
            x_scale=0.1,
            ftol=1e-2,
            xtol=1e-3,
            gtol=None,
            max_nfev=25,
        )
        return at(result.x)

    def _at(self, positions: Floats) -> StandIns:
        assert self._operator.fields is not None
        fields, reading_map = self._operator.fields(), self._operator.reading_map
        place, width = fields.locate(positions), len(self._data)
        readings = reading_map.select(fields.of_maps.raw(place)).reshape(-1, width)  # as the balls'
        read = reading_map.orthonormal(readings).reshape(len(positions), -1, width)
        strengths = np.linalg.lstsq(read[:, 0].T, self._data)[0]
        moves = (read[:, 1:] * strengths[:, None, None]).reshape(-1, width)
        left = self._data - strengths @ read[:, 0]
        return StandIns(place.points, strengths, left, np.vstack([read[:, 0], moves]).T)


def apart(balls: Sources) -> bool:
    """Where balls overlap, f would not have its known value."""
    assert balls.radius is not None
    first, second = np.triu_indices(len(balls), 1)
    return bool((pdist(balls.position) >= balls.radius[first] + balls.radius[second]).all())
