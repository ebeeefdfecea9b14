"""Which sources two methods both find, to within what each can resolve. Any number of rows."""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.cells import SourceCells
from srcid.inverse.chi_square import ellipse_95
from srcid.inverse.methods import stored_class
from srcid.inverse.solution import Sources

# Of the scene's size. A disc this wide covers a fifth of it, so more would agree by chance.
_BLURRED = 0.25


class Scene(NamedTuple):
    size: float  # of the source cells or of the sensors, whichever span less: padding has no say
    spacing: float  # of the source cells


def scene_of(cells: SourceCells, sensors: Floats | None) -> Scene:
    centres, links = cells.centres, cells.neighbours.tocoo()
    some = slice(None, None, links.nnz // 10_000 + 1)
    gaps = np.linalg.norm(centres[links.row[some]] - centres[links.col[some]], axis=1)
    spacing = float(np.median(gaps)) if len(gaps) else 0.0
    size = float(np.ptp(centres, axis=0).max()) + spacing
    return Scene(size if sensors is None else min(size, np.ptp(sensors, axis=0).max()), spacing)


def can_support(name: str, other: str) -> bool:
    """Not itself with other options, nor if one started from the other, nor plain Tikhonov."""
    related = name in (other, stored_class(other).starts_from)
    return not (related or other in ("tikhonov", stored_class(name).starts_from))


def reach_of(sources: Sources, scene: Scene) -> Floats:
    """How far from each the true source may lie, by its own method; NaN if nearly anywhere."""
    if sources.covariance is not None:
        longest = np.linalg.eigvalsh(np.nan_to_num(sources.covariance, posinf=0))[:, -1]
        reach = np.sqrt(np.maximum(longest, 0) * ellipse_95(sources.position.shape[1]))
        reach[~np.isfinite(sources.covariance).all(axis=(1, 2))] = np.inf
    else:
        reach = np.full(len(sources), scene.spacing) if sources.blur is None else sources.blur
    return np.where(reach <= _BLURRED * scene.size, reach, np.nan)


class Claims(NamedTuple):
    """Sources that are sharp enough to compare, by rising row."""

    number: Ints  # among all of the method's
    row: Ints
    position: Floats  # (dim, sources)
    direction: Floats  # (components, sources): a moment, or a sign
    reach: Floats
    place: Ints  # of an echo, how many in its row are stronger; else -1


def claims_of(sources: Sources, scene: Scene, most_echoes: int = 0) -> Claims:
    """With the echoes that are among the `most_echoes` highest peaks of their row."""
    place = np.full(len(sources), -1)
    if sources.echo.any():
        place[sources.echo] = (_ranks(sources) if most_echoes else place + 1)[sources.echo]
    reach = reach_of(sources, scene)
    k = np.flatnonzero((place < most_echoes) & ~np.isnan(reach))
    position = np.ascontiguousarray(sources.position[k].T)
    signs = np.where(sources.strength[k] > 0, 1.0, -1.0)[None]
    direction = signs if sources.moment is None else sources.moment[k].T
    return Claims(k, sources.row[k], position, direction, reach[k], place[k])


def _ranks(sources: Sources) -> Ints:
    """By height within each row. One nearly sorted key is far quicker to sort by than two."""
    ranks, counts = np.empty(len(sources), int), np.bincount(sources.row)
    first, heights = (counts.cumsum() - counts)[sources.row], np.abs(sources.strength)
    order = np.argsort(2 * sources.row - heights / heights[first], kind="stable")
    ranks[order] = np.arange(len(sources)) - first
    return ranks


def agreed(ours: Claims, theirs: Claims, found: Ints) -> Ints:
    """Those of ours with one of theirs in reach, of the same sign or direction. None serves two.

    Echoes line the boundary and would agree by chance, so theirs count only among as many of their
    highest peaks as we have `found` in that row.
    """
    credible = np.flatnonzero(theirs.place < found[theirs.row])
    starts = np.searchsorted(theirs.row[credible], np.arange(len(found) + 1))
    counts = np.diff(starts)[ours.row]
    own = np.arange(len(counts)).repeat(counts)
    their = credible[np.arange(len(own)) + (starts[ours.row] - counts.cumsum() + counts)[own]]
    axes = zip(ours.position, theirs.position, strict=True)
    squares = sum(np.square(a[own] - b[their]) for a, b in axes)
    shares = squares / (ours.reach[own] ** 2 + theirs.reach[their] ** 2 + np.finfo(float).tiny)
    near = np.flatnonzero(shares <= 1)
    near = near[(ours.direction[:, own[near]] * theirs.direction[:, their[near]]).sum(axis=0) > 0]
    return ours.number[_one_to_one(ours.row[own[near]], own[near], their[near], shares[near])]


def _one_to_one(row: Ints, own: Ints, their: Ints, cost: Floats) -> Ints:
    """Of these possible pairs, `own` in as many as can be made at once, and the nearest."""
    order = np.lexsort((cost, their))
    nearest = order[np.diff(their[order], prepend=-1) > 0]
    # Giving each of theirs to its nearest is the answer, unless one of ours gets none that way
    # while another has a choice.
    left_over, spoilt = ~np.isin(own, own[nearest]), np.bincount(own)[own] > 1
    hard = np.intersect1d(row[left_over], row[spoilt])
    chosen = [own[nearest[~np.isin(row[nearest], hard)]]]
    for start, stop in zip(row.searchsorted(hard), row.searchsorted(hard + 1), strict=True):
        chosen.append(_assigned(own[start:stop], their[start:stop], cost[start:stop]))
    return np.concatenate(chosen)


def _assigned(own: Ints, their: Ints, cost: Floats) -> Ints:
    from scipy.optimize import linear_sum_assignment  # slow to import

    down, across = own - own.min(), their - their.min()
    # A missed match costs more than all distances together, so as many as possible are made.
    costs = np.full((down.max() + 1, across.max() + 1), len(cost) + 1.0)
    costs[down, across] = cost
    rows, columns = linear_sum_assignment(costs)
    return rows[costs[rows, columns] <= 1] + own.min()
