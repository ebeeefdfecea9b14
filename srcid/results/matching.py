"""Which true sources were found, and which of those found are false."""

from itertools import combinations, compress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints
from srcid.geometry.mesh import components
from srcid.geometry.shapes import Point, TrueSource, placed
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
    """Shapes of one sign that touch are one source. It is extended if it outgrows the tolerance.

    A shape that only takes something off another, as to make a hole, is no source.
    """
    compact, filled = [each for each in truth if each.point], []
    painted = [each for each in truth if not each.point]
    total = sum(map(maps.of_shape, painted))
    for group in _touching(placed(painted), 1e-9 * maps.size):
        corners, sign = np.vstack(list(map(_box_of, group))), float(np.sign(group[0].value))
        if np.ptp(corners, axis=0).max() > 2 * tolerance * (1 + 1e-9):
            sizes = np.abs(list(map(maps.of_shape, group)))
            own = (sizes > sizes.max(axis=1)[:, None] / 2).any(axis=0)
            shown = own & (sign * total > 1e-9 * sizes.max())
            filled += [(sign, shown)] * bool(shown.any() or not own.any())
        else:
            centre = np.mean([each.place.centre for each in group], axis=0)
            others = [each for each in painted if each not in group]
            beneath = sum(each.value * _profile(each, centre) for each in others)
            if sign * (group[0].value + beneath) > 0:
                compact.append(TrueSource(point=centre.tolist(), value=sign))
    for source in (each for each in truth if each.formula):
        filled += _parts(maps.of_shape(source), maps.cells.neighbours)
    centres, volumes = maps.cells.centres, maps.cells.volumes
    return Targets(compact, [Region(sign, centres[own], volumes[own]) for sign, own in filled])


def _touching(shapes: list[TrueSource], slack: float) -> list[list[TrueSource]]:
    boxes, pairs = list(map(_box_of, shapes)), [(k, k) for k in range(len(shapes))]
    for i, j in combinations(range(len(shapes)), 2):
        gaps = np.maximum(boxes[i][0], boxes[j][0]) - np.minimum(boxes[i][1], boxes[j][1])
        pairs += [(i, j)] * bool(shapes[i].value * shapes[j].value > 0 and gaps.max() <= slack)
    group = components(len(shapes), *np.transpose(pairs)) if shapes else np.empty(0, int)
    return [list(compress(shapes, group == each)) for each in np.unique(group)]


def _parts(f: Floats, neighbours: sparse.csr_array) -> list[tuple[float, Bools]]:
    """A formula's, with their signs. One that is 0 on all source cells has a part with none."""
    signs, links = np.sign(f) * (np.abs(f) > _FAINT * np.abs(f).max()), neighbours.tocoo()
    same = signs[links.row] == signs[links.col]
    part = components(len(f), links.row[same], links.col[same])
    found = [(signs[part == k][0], part == k) for k in np.unique(part[signs != 0])]
    return found or [(1.0, signs != 0)]


def _profile(source: TrueSource, point: Floats) -> float:
    shape = source.shape
    return 0.0 if isinstance(shape, Point) else float(shape.profile(list(point[:, None]))[0])


def _box_of(source: TrueSource) -> Floats:
    if source.polygon:
        return np.array([np.min(source.polygon, axis=0), np.max(source.polygon, axis=0)])
    return source.place.centre + np.outer([-1, 1], source.place.half_widths)


def missed_and_spurious(
    sources: Sources, targets: list[Targets], alphas: int, tolerance: float
) -> tuple[Ints, Ints]:
    """For each row, given the `targets` of each frame. An echo is never spurious.

    A source that is found serves one compact one. An extended one may have any number, and may
    reach the boundary, so an echo serves it too. No dipole serves a monopole, nor the reverse.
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
    for region in regions if len(sources) and sources.moment is None else []:
        near = _belong(sources.position, region, reach) & (sources.strength * region.sign > 0)
        missed[np.unique(sources.row[near])] -= 1
        explained |= near[~sources.echo]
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
    """(found, true). Moments must be under 90 degrees apart."""
    dipoles = found.moment is not None
    ours = found.strength[:, None] if found.moment is None else found.moment
    theirs = np.zeros((len(targets), len(targets[0].compact), ours.shape[1]))
    for row, own in zip(theirs, targets, strict=True):
        for k, source in enumerate(own.compact):
            if bool(source.moment) == dipoles:
                row[k] = source.value if source.dipole is None else source.dipole
    return np.asarray(np.einsum("fkd,fd->fk", theirs[frame], ours) > 0)
