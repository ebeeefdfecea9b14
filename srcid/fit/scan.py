"""Where one or two more sources would lower the misfit most, by trying every candidate."""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.fit.problem import Problem
from srcid.inverse.blocks import solved
from srcid.model.reading_map import basis_of, without

_APART = 0.12  # of the region's size: suggestions closer than this are one


def scanned_table(problem: Problem) -> Floats:
    """(candidates, components, m): the weighted readings of those that are scanned."""
    return problem.for_scans.weighted(problem.model.table[problem.model.scanned])


class Scan:
    """The `held` sources may change their strengths, and if `loose`, shift a little too."""

    def __init__(self, problem: Problem, table: Floats, held: Floats, loose: bool) -> None:
        """`table` is the problem's `scanned_table`."""
        self._problem, self._table, self._held = problem, table, held
        model, one = problem.model, problem.for_scans
        data = one.weighted(problem.signal.reshape(problem.samples, -1))
        rows = one.weighted(model.evaluate(held)[1][:, 0]).reshape(-1, data.shape[1])
        if loose:
            strengths = np.linalg.lstsq(rows.T, data.T)[0].reshape(
                len(held), model.components, len(data)
            )
            rows = one.weighted(
                model.tangents(held, strengths.mT.reshape(len(held), problem.width))
            )
        self._total_weight = None
        if problem.total is not None:
            # The total is one more reading, so heavily weighted that it all but holds.
            self._total_weight = 1e3 * np.linalg.norm(table, axis=2).mean()
            rows = np.column_stack([rows, self._total_weight * (np.arange(len(rows)) < len(held))])
            data = np.column_stack([data, self._total_weight * problem.total])
        self._basis = basis_of(rows)
        self._residual = without(data, self._basis).T  # (m, samples)

    def singles(self, most: int, also: Ints | None = None) -> list[Floats]:
        """The held positions with one more, for the best few of the scanned places and of `also`.

        Adding the readings a lowers the misfit by (a . r)^2 / |a less its held part|^2. For a
        dipole, a has a row for each axis, and the quotient is of matrices.
        """
        among, columns = self._problem.model.scanned, self._with_total(self._table)
        if also is not None and len(also := np.setdiff1d(also, among)):
            among, columns = np.r_[among, also], np.vstack([columns, self._columns(also)])
        gram, along = columns @ columns.mT, _times(columns, self._basis.T)
        correlation = _times(columns, self._residual)
        gain = (correlation * solved(_ridged(gram - along @ along.mT, gram), correlation)).sum(
            (1, 2)
        )
        gain *= correlation[:, 0, 0] * self._problem.direction >= 0
        return self._best(gain, self._problem.model.candidates[among, None], most)

    def pairs(self, among: Ints, most: int) -> list[Floats]:
        """The held positions with two more of the candidates `among`, for the best few pairs."""
        whole = self._columns(among)
        (count, components, width), columns = whole.shape, without(whole, self._basis)
        root = np.linalg.cholesky(_ridged(columns @ columns.mT, whole @ whole.mT))
        columns = solved(root, columns)  # each candidate's own are now orthonormal
        correlation, flat = _times(columns, self._residual), columns.reshape(-1, width)
        # [i, j]: of j's readings with i's; and j's correlation beside i, signed as its strength.
        cosine = (flat @ flat.T).reshape(count, components, count, components).transpose(2, 0, 1, 3)
        second = correlation - _product(cosine, correlation[:, None])
        left = (1 + 1e-12) * np.eye(components) - _product(cosine, cosine.mT)
        gain = (second * solved(left, second)).sum(axis=(2, 3))
        gain += np.square(correlation).sum(axis=(1, 2))[:, None]
        if self._problem.direction:
            right_sign = second[:, :, 0, 0] * self._problem.direction > 0
            gain *= right_sign & right_sign.T
        np.fill_diagonal(gain, -1)
        both = np.stack([among, among[gain.argmax(axis=1)]], axis=1)
        return self._best(gain.max(axis=1), self._problem.model.candidates[both], most)

    def _columns(self, among: Ints) -> Floats:
        return self._with_total(self._problem.for_scans.weighted(self._problem.model.table[among]))

    def _with_total(self, columns: Floats) -> Floats:
        if self._total_weight is None:
            return columns
        return np.pad(columns, [(0, 0), (0, 0), (0, 1)], constant_values=self._total_weight)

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


def _times(columns: Floats, matrix: Floats) -> Floats:
    """columns @ matrix, as one product."""
    flat = columns.reshape(-1, len(matrix)) @ matrix
    return flat.reshape(*columns.shape[:2], matrix.shape[1])


def _product(blocks: Floats, others: Floats) -> Floats:
    return blocks * others if blocks.shape[-1] == 1 else blocks @ others


def _ridged(left: Floats, whole: Floats) -> Floats:
    """What is left of Gram matrices, kept above the rounding of the whole ones."""
    least = 1e-12 * np.einsum("kcc->k", whole) + 1e-300
    return left + least[:, None, None] * np.eye(left.shape[1])
