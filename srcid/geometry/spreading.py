"""Sensors spread evenly over a part of the boundary."""

import numpy as np
from scipy.spatial import KDTree

from srcid.common.arrays import Floats, Ints
from srcid.geometry.mesh import measures

_SAMPLES, _STEPS = 200, 30  # for each sensor on a surface; of Lloyd's method


def spread_over(nodes: Floats, facets: Ints, count: int) -> Floats:
    """(count, dim). Along curves they are equally far apart, and on a surface nearly so."""
    if nodes.shape[1] == 3:
        return _on_surface(nodes[facets], count)
    ends = nodes[_in_turn(nodes, facets)]
    reached = np.r_[0, np.cumsum(measures(ends))]
    along = (np.arange(count) + 0.5) / count * reached[-1]
    facet, share = np.divmod(np.interp(along, reached, np.arange(len(reached))), 1)
    start, end = ends[facet.astype(int)].swapaxes(0, 1)
    return np.asarray(start + share[:, None] * (end - start))


def _in_turn(nodes: Floats, facets: Ints) -> Ints:
    """Each curve from its end, or else from its lowest node on the left and counterclockwise."""
    onward: dict[int, set[int]] = {}
    for first, second in facets.tolist():
        onward.setdefault(first, set()).add(second)
        onward.setdefault(second, set()).add(first)
    ordered = []
    for node in sorted(onward, key=lambda node: (len(onward[node]) != 1, *nodes[node])):
        while onward[node]:
            steps = {other: nodes[other] - nodes[node] for other in onward[node]}
            following = min(steps, key=lambda other: np.arctan2(*steps[other][::-1]))
            onward[node].remove(following)
            onward[following].remove(node)
            ordered.append((node, following))
            node = following
    return np.array(ordered)


def _on_surface(corners: Floats, count: int) -> Floats:
    """Each sensor moves to the middle of the part that is nearest to it, from a wide start."""
    generator, total = np.random.default_rng(0), min(_SAMPLES * count, 200_000)
    areas = np.cumsum(measures(corners))
    facet = np.searchsorted(areas, (np.arange(total) + 0.5) / total * areas[-1])
    samples = np.einsum("sc,scd->sd", generator.dirichlet(np.ones(3), total), corners[facet])
    chosen, gaps = [0], np.full(total, np.inf)
    for _ in range(count - 1):
        gaps = np.minimum(gaps, np.square(samples - samples[chosen[-1]]).sum(axis=1))
        chosen.append(int(gaps.argmax()))
    points = samples[chosen]
    for _ in range(_STEPS):
        nearest = KDTree(points).query(samples)[1]
        sums = np.stack([np.bincount(nearest, axis, count) for axis in samples.T], axis=1)
        middles = sums / np.bincount(nearest, minlength=count)[:, None]
        # Back onto the surface, each within its own part, so that no two meet.
        order = np.lexsort((np.square(samples - middles[nearest]).sum(axis=1), nearest))
        points = samples[order[np.searchsorted(nearest[order], np.arange(count))]]
    return np.asarray(points)
