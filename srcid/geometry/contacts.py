"""Where a mesh touches or overlaps itself without sharing facets.

If no cell is folded, either two facets of the boundary meet, or a whole sheet of it lies inside
other cells. So near facets are compared, and only a few points are looked for among the cells.
"""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints, slices
from srcid.geometry.box_tree import BoxTree, bounds
from srcid.geometry.mesh import AT_ONCE, Mesh
from srcid.geometry.search import barycentric
from srcid.geometry.skin import Skin

# The widest gap under a facet, as a share of its width, that is taken for hanging nodes.
_ALONE = 1e-3  # which allows for their rounding
_IN_A_ROW = 0.25  # which allows for a curve that one side follows more closely
_A_SEAM = 0.025  # of the boundary; fewer such gaps may be thin cells that were taken out
_FACING = -0.8  # the cosine between normals
_OFF_CENTRE = np.array([0.3183, 0.2718, 0.4142])  # so that a probe meets no facet of a regular grid


class Contact(NamedTuple):
    cells: Ints  # one from each side
    point: Floats
    overlaps: bool  # or else the sides only touch
    certain: bool = True  # or else it may be a narrow hole


def find_contact(mesh: Mesh, skin: Skin, slivers: Ints) -> Contact | None:
    """The first that is found. `slivers` are cells whose outside cannot be told."""
    trusted = ~np.isin(skin.owners, slivers)
    suspect = skin.pinched.any(axis=1)
    under = np.full(skin.places.shape, -1)  # a facet that lies close under each corner
    tight = np.zeros(skin.places.shape, bool)  # whether it is as close as rounding leaves it
    low, high = skin.corners.min(axis=1) - skin.blur, skin.corners.max(axis=1) + skin.blur
    for one, other in BoxTree(low, high).pairs():
        adjacent = np.zeros(len(one), bool)
        for corner in skin.places[one].T:
            for other_corner in skin.places[other].T:
                adjacent |= corner == other_corner
        # Most pairs are neighbours on a smooth surface.
        chosen = (~adjacent | (_cosines(skin, one, other) < -0.1)) & trusted[one] & trusted[other]
        one, other, adjacent = one[chosen], other[chosen], adjacent[chosen]
        one, other, adjacent = np.r_[one, other], np.r_[other, one], np.r_[adjacent, adjacent]
        if contact := _compare(skin, one, other, suspect):
            return contact
        _mark_gaps(skin, one[adjacent], other[adjacent], under, tight)
    doubt = None
    if len(lids := np.flatnonzero((under >= 0).all(axis=1))):
        # Cells that were taken out leave a hole whose sides still share their corners.
        own, facing = mesh.boundary[0][lids], mesh.boundary[0][under[lids]]
        unshared = (own[:, :, None] != facing).all(axis=2).any(axis=1)
        sure = tight[lids].all(axis=1) | unshared
        lid, certain = lids[sure.argmax()], sure.any() or len(lids) > max(1, _A_SEAM * len(under))
        cells = skin.owners[[lid, under[lid, 0]]]
        doubt = Contact(cells, skin.corners[lid].mean(axis=0), False, bool(certain))
        if certain:
            return doubt
    trusted &= skin.heights > 4 * skin.slack
    if skin.sheets.any():
        usable = np.flatnonzero(trusted)
        suspect[usable[np.unique(skin.sheets[usable], return_index=True)[1]]] = True
    return _buried(mesh, skin, np.flatnonzero(suspect & trusted), slivers) or doubt


def _cosines(skin: Skin, one: Ints, other: Ints) -> Floats:
    return np.einsum("fd,fd->f", skin.normals.take(one, axis=0), skin.normals.take(other, axis=0))


def _compare(skin: Skin, one: Ints, other: Ints, suspect: Bools) -> Contact | None:
    """Does `other` lie on `one`, or pass through it? If it only comes close, it is `suspect`."""
    above = skin.above(one, skin.corners[other])
    slack = np.maximum(skin.slack[one], skin.slack[other])
    near = (above.min(axis=1) <= slack) & (above.max(axis=1) >= -slack)
    one, other, above, slack = one[near], other[near], above[near], slack[near, None]
    within = skin.within(one, skin.corners[other])
    rounding = 2 * skin.blur[one].sum(axis=1, keepdims=True)
    near = (within.max(axis=1) >= -rounding).all(axis=1)
    one, other, above, slack, within = (a[near] for a in (one, other, above, slack, within))
    cosines = _cosines(skin, one, other)
    suspect[other[cosines < 0.9]] = True

    # The two faces of a thin plate are a cell's height apart.
    height = np.minimum(skin.heights[one], skin.heights[other])[:, None]
    lies_on = (np.abs(above) <= np.minimum(slack, height / 10)).all(axis=1)
    lies_on &= (np.abs(cosines) > -_FACING) & (within.max(axis=1) > 0).all(axis=1)
    lies_on[lies_on] = _covers(skin, other[lies_on], one[lies_on])
    for at in np.flatnonzero(lies_on)[:1]:
        pair = np.array([one[at], other[at]])
        smaller = pair[skin.widths[pair].argmin()]
        return Contact(skin.owners[pair], skin.corners[smaller].mean(axis=0), cosines[at] > 0)

    across = ((above > slack).any(axis=1) & (above < -slack).any(axis=1)).nonzero()[0]
    weights = _crossing(above[across], within[across])
    for at in np.flatnonzero(~np.isnan(weights[:, 0]))[:1]:
        pair = np.array([one[across[at]], other[across[at]]])
        return Contact(skin.owners[pair], weights[at] @ skin.corners[pair[1]], True)
    return None


def _crossing(above: Floats, within: Floats) -> Floats:
    """For facets with corners on both sides of another's plane: a point in both, or NaN.

    The point is given by weights on the corners.
    """
    rows, unit = np.arange(len(above)), np.eye(above.shape[1])

    def cut(under: Ints, over: Ints) -> Floats:
        share = (above[rows, under] / (above[rows, under] - above[rows, over]))[:, None]
        return (1 - share) * unit[under] + share * unit[over]

    low, middle, high = np.argsort(above, axis=1)[:, [0, 1, -1]].T
    is_over = above[rows, middle] > 0
    ends = cut(low, high), cut(np.where(is_over, low, middle), np.where(is_over, middle, high))
    # Clip the segment that the plane cuts from the facet to the inside of each rim.
    first, last = (np.einsum("fp,fpr->fr", end, within) for end in ends)
    zero = np.divide(first, first - last, out=np.zeros(first.shape), where=first != last)
    start = np.where(first <= 0, zero, 0).max(axis=1)
    stop = np.where(last <= 0, zero, 1).min(axis=1)
    meets = (np.maximum(first, last) > 0).all(axis=1) & (start < stop)
    return ends[0] + np.where(meets, (start + stop) / 2, np.nan)[:, None] * (ends[1] - ends[0])


def _covers(skin: Skin, one: Ints, other: Ints) -> Bools:
    """Whether no rim of `one` keeps `other` out. If that holds both ways, they share an area."""
    return (skin.within(one, skin.corners[other]).max(axis=1) > 0).all(axis=1)


def _mark_gaps(skin: Skin, one: Ints, other: Ints, under: Ints, tight: Bools) -> None:
    """Mark the corners of `one` from which `other` runs along it, across a narrow gap.

    A real gap, such as the cusp between two discs, is open at one corner at least.
    """
    above = skin.above(one, skin.corners[other])
    facing = (_cosines(skin, one, other) < _FACING) & (above.min(axis=1) >= -skin.slack[one])
    # The facet is not the back of a thin wedge of cells.
    facing &= above.min(axis=1) > -skin.heights[one] / 10
    facing &= _covers(skin, one, other) & _covers(skin, other, one)
    one, other, gaps = one[facing], other[facing], above[facing].max(axis=1, keepdims=True)
    shared = (skin.places[one][:, :, None] == skin.places[other][:, None]).any(axis=2)
    widest = np.where(skin.pinched[one], _IN_A_ROW, _ALONE) * skin.widths[one, None]
    pair, corner = np.nonzero(shared & (gaps < widest))
    under[one[pair], corner] = other[pair]
    pair, corner = np.nonzero(shared & (gaps < _ALONE * skin.widths[one, None]))
    tight[one[pair], corner] = True


def _buried(mesh: Mesh, skin: Skin, facets: Ints, slivers: Ints) -> Contact | None:
    """Look for a point just inside each of these facets in other cells than the facet's own."""
    if not len(facets):
        return None
    weights = _OFF_CENTRE[: mesh.dim] / _OFF_CENTRE[: mesh.dim].sum()
    points = weights @ skin.corners[facets]
    inset = 2 * skin.slack[facets] / skin.heights[facets]
    points += inset[:, None] * (skin.apex[facets] - points)
    tree = BoxTree(points, points)
    for part in slices(len(mesh.cells), AT_ONCE):
        for cells, found in tree.meeting(*bounds(mesh.nodes, mesh.cells[part])):
            cells = cells + part.start
            foreign = (cells != skin.owners[facets[found]]) & ~np.isin(cells, slivers)
            cells, found = cells[foreign], found[foreign]
            inside = (barycentric(mesh, cells, points[found])[0] > 0).all(axis=1)
            for at in np.flatnonzero(inside)[:1]:
                pair = np.array([cells[at], skin.owners[facets[found[at]]]])
                return Contact(pair, points[found[at]], True)
    return None
