"""Where one or two more sources would lower the misfit most, by trying every candidate."""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.inverse.fitting.problem import Problem

_APART = 0.12  # of the region's size: suggestions closer than this are one


class Scan:
    """The `held` sources may change their strengths, and if `loose`, shift a little too."""

    def __init__(self, problem: Problem, held: Floats, loose: bool) -> None:
        self._problem, self._held = problem, held
        derivatives = problem.weighted(problem.model.evaluate(held)[1][:, : None if loose else 1])
        data, self._total_weight = problem.data, None
        if problem.total is not None:
            # The total is one more reading, so heavily weighted that it all but holds.
            self._total_weight = (
                1e3 * np.linalg.norm(problem.table[problem.model.few], axis=1).mean()
            )
            extra = np.zeros((*derivatives.shape[:2], 1))
            extra[:, 0] = self._total_weight
            derivatives, data = (
                np.concatenate([derivatives, extra], 2),
                np.r_[data, self._total_weight * problem.total],
            )
        self._basis = np.linalg.qr(derivatives.reshape(-1, len(data)).T)[0]
        self._residual = data - self._basis @ (data @ self._basis)

    def singles(self, most: int) -> list[Floats]:
        """The held positions with one more, for the best few places.

        Adding the readings a lowers the misfit by (a . r)^2 / |a less its held part|^2.
        """
        columns = self._columns(slice(None))
        along = columns @ self._basis
        squares = np.einsum("ij,ij->i", columns, columns)
        left = np.maximum(squares - np.einsum("ij,ij->i", along, along), 1e-12 * squares + 1e-300)
        correlation = columns @ self._residual
        gain = np.where(correlation * self._problem.direction >= 0, correlation**2 / left, 0)
        return self._best(gain, self._problem.model.candidates[:, None], most)

    def pairs(self, among: Ints, most: int) -> list[Floats]:
        """The held positions with two more of the candidates `among`, for the best few pairs."""
        columns = self._columns(among)
        squares = np.einsum("ij,ij->i", columns, columns)
        columns = columns - columns @ self._basis @ self._basis.T
        left = np.einsum("ij,ij->i", columns, columns)
        columns /= np.sqrt(np.maximum(left, 1e-20 * squares + 1e-300))[:, None]
        correlation, cosine = columns @ self._residual, columns @ columns.T
        second = (
            correlation - cosine * correlation[:, None]
        )  # [i, j]: the sign of j's strength, beside i
        gain = second**2 / np.maximum(1 - cosine**2, 1e-13) + correlation[:, None] ** 2
        if self._problem.direction:
            right_sign = second * self._problem.direction > 0
            gain *= right_sign & right_sign.T
        np.fill_diagonal(gain, -1)
        both = np.stack([among, among[gain.argmax(axis=1)]], axis=1)
        return self._best(gain.max(axis=1), self._problem.model.candidates[both], most)

    def _columns(self, among: Ints | slice) -> Floats:
        columns = self._problem.table[among]
        if self._total_weight is None:
            return columns
        return np.column_stack([columns, np.full(len(columns), self._total_weight)])

    def _best(self, gain: Floats, added: Floats, most: int) -> list[Floats]:
        """`added` is (candidates, 1 or 2, dim). Each choice rules out those like it."""
        reach = _APART * self._problem.model.size
        chosen: list[Floats] = []
        while len(chosen) < most and gain.max() > -np.inf:
            best = added[gain.argmax()]
            chosen.append(np.vstack([self._held, best]))
            for order in (best, best[::-1])[: len(best)]:
                gain[np.abs(added - order).max(axis=(1, 2)) < reach] = -np.inf
        return chosen
