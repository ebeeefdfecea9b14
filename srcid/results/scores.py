"""How far the sources found are from the true ones, and which alpha did best."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Floats
from srcid.inverse.solution import Sources

USUAL_TOLERANCE = 0.05  # of the source region's longest side
GOOD_OVERLAP = 0.7  # the customary bar for Dice's coefficient
_TRY_ALL_UP_TO = 4  # sources; more have too many orders


class Trials(NamedTuple):
    """One method on one variant. The arrays are (draws, alphas)."""

    swept: dict[str, Any]
    method: str
    alphas: Sequence[float | str]
    errors: Floats  # NaN where there is no true source, or it has no position
    successes: Bools
    uses_alpha: bool = True
    scores: Mapping[str, Floats] = {}  # others, by column; `overlap` for an extended truth only
    tolerance: float = 0.0

    @property
    def numeric(self) -> list[int]:
        """The columns whose alpha is a number, not a rule."""
        return [column for column, alpha in enumerate(self.alphas) if not isinstance(alpha, str)]

    def best(self) -> int:
        """The numeric column with most successes, then least median error; of ties, the middle.

        For an extended truth, the overlap takes the error's place.
        """
        errors = -self.scores["overlap"] if "overlap" in self.scores else self.errors
        columns = np.array(self.numeric)
        successes = self.successes[:, columns].sum(axis=0)
        columns = columns[successes == successes.max()]
        medians = np.median(np.nan_to_num(errors[:, columns], posinf=np.inf), axis=0)
        columns = columns[medians == medians.min()]
        return int(columns[len(columns) // 2])


def position_errors(sources: Sources, truth: Floats) -> Floats:
    """For each row, the largest distance in the best match of true to first listed sources.

    `truth` is (rows, count, dim). A row with too few sources gets inf.
    """
    rows, count = truth.shape[:2]
    if count == 0:
        return np.zeros(rows)
    starts = np.searchsorted(sources.row, np.arange(rows + 1))
    enough = np.diff(starts) >= count
    found = sources.position[starts[:-1][enough, None] + np.arange(count)]
    distances = np.linalg.norm(truth[enough][:, :, None] - found[:, None], axis=3)
    errors = np.full(rows, np.inf)
    if count <= _TRY_ALL_UP_TO:
        orders = np.array(list(permutations(range(count))))
        errors[enough] = distances[:, np.arange(count), orders].max(axis=2).min(axis=1)
    else:
        errors[enough] = [_bottleneck(each) for each in distances]
    return errors


def _bottleneck(distances: Floats) -> float:
    """The least limit on distance under which a one-to-one match exists."""
    from scipy.optimize import linear_sum_assignment

    def possible(limit: float) -> bool:
        too_far = distances > limit
        return not too_far[linear_sum_assignment(too_far)].any()

    limits = np.unique(distances)
    return float(limits[bisect_left(limits, True, key=possible)])
