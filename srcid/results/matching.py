"""Which true sources were found, and which of those found are false."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints
from srcid.geometry.mesh import components
from srcid.geometry.shapes import TrueSource, placed
from srcid.inverse.solution import Sources
from srcid.results.true_maps import TrueMaps

_FAINT = 0.1  # of a formula's largest value: less is no source, as for a map's peaks


class Region(NamedTuple):
    """An extended source."""

    sign: float
    centres: Floats  # of the source cells that it fills
    volumes: Floats


class Targets(NamedTuple):
    """One truth's sources."""

    compact: list[TrueSource]  # each stands for a point at its centre
    regions: list[Region]


def targets_of(truth: list[TrueSource], maps: TrueMaps, tolerance: float) -> Targets:
    """Shapes of one sign that touch are one source. It is extended if it outgrows the tolerance."""
    compact = [source for source in truth if source.point]
    shapes, regions = [source for source in placed(truth) if not source.point], []
    boxes = np.array([_box_of(source) for source in shapes])
    touching = [
        (i, j)
        for i, j in combinations(range(len(shapes)), 2)
        if shapes[i].value * shapes[j].value > 0
        and (
            np.maximum(boxes[i, 0], boxes[j, 0])
            <= np.minimum(boxes[i, 1], boxes[j, 1]) + 1e-9 * maps.size
        ).all()
    ]
    group = (
        components(len(shapes), *np.reshape(touching, (-1, 2)).T)
        if touching
        else range(len(shapes))
    )
    for members in (np.flatnonzero(np.equal(group, each)) for each in set(group)):
        own = [shapes[k] for k in members]
        if np.ptp(boxes[members], axis=(0, 1)).max() <= 2 * tolerance * (1 + 1e-9):
            compact += own
            continue
        sizes = np.abs([maps.of_shape(source) for source in own])
        filled = (sizes > sizes.max(axis=1)[:, None] / 2).any(axis=0)
        regions.append((np.sign(own[0].value), filled))
    for f in (maps.of_shape(source) for source in truth if source.formula):
        signs, links = (
            np.sign(f) * (np.abs(f) > _FAINT * np.abs(f).max()),
            maps.cells.neighbours.tocoo(),
        )
        same = signs[links.row] == signs[links.col]
        part = components(len(f), links.row[same], links.col[same])
        regions += [(signs[part == k][0], part == k) for k in np.unique(part[signs != 0])]
    cells = maps.cells
    return Targets(
        compact, [Region(s, cells.centres[own], cells.volumes[own]) for s, own in regions]
    )


def _box_of(source: TrueSource) -> Floats:
    if source.polygon:
        return np.array([np.min(source.polygon, axis=0), np.max(source.polygon, axis=0)])
    return source.place.centre + np.outer([-1, 1], source.place.half_widths)


def missed_and_spurious(
    sources: Sources, targets: list[Targets], alphas: int, tolerance: float
) -> tuple[Ints, Ints]:
    """For each row, given the `targets` of each frame. Echoes count for neither.

    A source that is found serves one compact one. An extended one may have any number.
    """
    from scipy.sparse.csgraph import maximum_bipartite_matching

    found, rows = sources[~sources.echo], len(targets) * alphas
    count, regions = len(targets[0].compact), targets[0].regions  # only points change by frame
    missed, explained = np.full(rows, count + len(regions)), np.zeros(len(found), bool)
    reach = tolerance * (1 + 1e-9)
    if count and len(found):
        frame = found.row // alphas
        places = np.array([[each.place.centre for each in own.compact] for own in targets])
        near = np.linalg.norm(places[frame] - found.position[:, None], axis=2) <= reach
        which, target = np.nonzero(near & _same_sign(found, targets, frame))
        links = (
            np.ones(len(which), bool),
            (which.astype(np.int32), (found.row[which] * count + target).astype(np.int32)),
        )
        graph = sparse.csr_array(links, (len(found), rows * count))
        explained = maximum_bipartite_matching(graph, "column") >= 0
        missed -= np.bincount(found.row[explained], minlength=rows)
    for region in regions if len(found) else []:
        near = _belong(found.position, region, reach)
        near &= (found.strength * region.sign > 0) | (found.moment is not None)
        missed[np.unique(found.row[near])] -= 1
        explained |= near
    return missed, np.bincount(found.row[~explained], minlength=rows)


def _belong(points: Floats, region: Region, reach: float) -> Bools:
    """Within reach of its cells, or between them: the peak of a bent source may lie in the bend."""
    from scipy.spatial import ConvexHull, KDTree

    centres, dim = region.centres, points.shape[1]
    if not len(centres):  # it lies outside the source region
        return np.zeros(len(points), bool)
    distances, nearest = KDTree(centres).query(points)
    near: Bools = distances <= reach + region.volumes[nearest] ** (1 / dim) / 2
    if len(centres) > dim + 1:
        sides = ConvexHull(centres, qhull_options="QJ").equations  # which takes cells in a row
        near |= (points @ sides[:, :dim].T + sides[:, dim]).max(axis=1) < -1e-6 * reach
    return near


def _same_sign(found: Sources, targets: list[Targets], frame: Ints) -> Bools:
    """(found, true). Moments must be under 90 degrees apart. A dipole and a pole have no test."""
    dipoles = found.moment is not None
    ours = found.strength[:, None] if found.moment is None else found.moment
    theirs = np.full((len(targets), len(targets[0].compact), ours.shape[1]), np.nan)
    for row, own in zip(theirs, targets, strict=True):
        for k, source in enumerate(own.compact):
            if bool(source.moment) == dipoles:
                row[k] = source.value if source.dipole is None else source.dipole
    return ~(np.einsum("fkd,fd->fk", theirs[frame], ours) <= 0)
