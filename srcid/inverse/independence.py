"""How many readings are independent: none repeats another, or follows from the others."""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.mesh import components

_SAME = 1e-11  # of a row's length: rows that differ by less differ by rounding
_ROUNDING = 1e-14  # of the largest singular value
_CLIFF = 1e6  # no smooth decay of singular values takes such a step


def independent_readings(sensor: Ints, reference: Ints, start: Ints) -> Ints:
    """For each layout, whose readings are `start[k]:start[k + 1]`. A reference of -1 is none.

    A reading links two sensors, or one and the ground. A link that closes a loop follows from the
    others, so each connected set of sensors gives one reading fewer than it has members.
    """
    layouts, width = len(start) - 1, int(max(sensor.max(), reference.max())) + 2
    first = np.arange(layouts).repeat(np.diff(start)) * width + 1
    if (reference < 0).all():
        return np.bincount(np.unique(first + sensor) // width, minlength=layouts)
    nodes, ends = np.unique(np.r_[first + sensor, first + reference], return_inverse=True)
    sets = components(len(nodes), ends[: len(sensor)], ends[len(sensor) :])
    followers = np.delete(nodes, np.unique(sets, return_index=True)[1])
    return np.bincount(followers // width, minlength=layouts)


def sketch(rows: Floats) -> Floats:
    """A few random mixtures of the columns, in which rows that differ still do."""
    return rows @ np.random.default_rng(0).standard_normal((rows.shape[1], 4))


def first_alike(sketched: Floats) -> Ints:
    """For each row of a sketch, one row that stands for all that equal it."""
    order = np.argsort(sketched[:, 0], kind="stable")
    rising = sketched[order]
    steps = np.abs(np.diff(rising, axis=0)).max(axis=1)
    new = np.r_[True, steps > _SAME * np.abs(rising[1:]).max(axis=1)]
    return order[new][np.cumsum(new) - 1][np.argsort(order)]


def exact_rank(singular_values: Floats) -> int | None:
    """How many come before a sheer drop to rounding errors; None if they only fade away."""
    floor = _ROUNDING * singular_values[0]
    count = int((singular_values > floor).sum())
    sheer = count < len(singular_values) and singular_values[count - 1] > _CLIFF * floor
    return count if sheer else None


def why_fewer(independent: int, counted: int) -> str:
    """For a refusal, so that its number does not puzzle."""
    if independent >= counted:
        return ""
    return " (the others repeat these or follow from them, as with sensors at one place)"
