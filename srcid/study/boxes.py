"""The three grids of a built-in domain."""

from typing import NamedTuple

import numpy as np

from srcid.errors import InputError
from srcid.study.case import Case

_USUAL = {2: 16, 3: 8}  # source cells along each axis of a square and of a cube
_MOST_CELLS, _FEWEST_ACROSS = 1024, 2  # of a default source grid
_LONGEST = 2 + 1e-9  # of a cell's shortest side, with room for rounding


class BoxGrids(NamedTuple):
    size: list[float]
    source: list[int]
    state: list[int]
    data: list[int]


def per_axis(key: str, setting: int | list[int] | None, dim: int) -> list[int] | None:
    if isinstance(setting, list) and len(setting) != dim:
        raise InputError(f"grid.{key}: the domain is {dim}D. Give one number, or {dim}.")
    return [setting] * dim if isinstance(setting, int) else setting


def default_source(size: list[float]) -> list[int]:
    """The counts whose cells are at most twice as long as wide, as far as their number allows.

    A count is only ever doubled or halved, so the grid lines stay at simple shares of each side.
    """
    counts = np.full(len(size), _USUAL[len(size)])
    while (sides := np.divide(size, counts)).max() > _LONGEST * sides.min():
        finer = np.where(sides > sides.max() / 2**0.5, 2 * counts, counts)
        thin = (_LONGEST * sides < sides.max()) & (counts > _FEWEST_ACROSS)
        if finer.prod() <= _MOST_CELLS:
            counts = finer
        elif thin.any():
            counts[thin & (sides == sides[thin].min())] //= 2
        else:
            break
    return [int(count) for count in counts]


def box_grids(case: Case) -> BoxGrids:
    """Fill in the grids that are not given, and check that they nest."""
    size = case.domain.size or [1.0, 1.0]
    usual = default_source(size)
    source, state, data = (
        per_axis(key, getattr(case.grid, key), len(size)) for key in ("source", "state", "data")
    )
    if not state and data and not source:
        state = [count // 2 if count % 2 == 0 else count for count in data]
    if state and not source:
        source = [
            max(d for d in range(1, most + 1) if count % d == 0)
            for count, most in zip(state, usual, strict=True)
        ]
    source = source or usual
    state = state or [2 * count for count in source]
    data = data or [2 * count for count in state]
    if not case.grid.within:  # else the source grid divides another box
        _check_nested("state", state, "grid.source", source)
    if case.truth is not None:
        coarser = "grid.state" if case.grid.state else "the default grid.state"
        _check_nested("data", data, coarser, state)
    state, data = ([count << (case.domain.refine or 0) for count in each] for each in (state, data))
    return BoxGrids(size, source, state, data)


def _check_nested(key: str, fine: list[int], coarser: str, coarse: list[int]) -> None:
    if any(f % c for f, c in zip(fine, coarse, strict=True)):
        nearest = [-(-f // c) * c for f, c in zip(fine, coarse, strict=True)]
        raise InputError(
            f"grid.{key}: the grids do not nest: {fine} is not a whole multiple of {coarser}, "
            f"{coarse}. Make it one, such as {nearest}."
        )
