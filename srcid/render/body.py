"""The geometry that maps are drawn on: a mesh with its source cells, or bare positions."""

from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints, slices
from srcid.common.memo import remembered
from srcid.common.values import Corners
from srcid.geometry.grid import bounds_of
from srcid.geometry.mesh import AT_ONCE, Mesh, facet_keys
from srcid.model.lead_field import LeadField
from srcid.render.cutting import Plane, cells_under, crossing, facet_lines
from srcid.results.outcome import Outcome
from srcid.store.forward import load_lead_field
from srcid.store.mesh import load_mesh

_PIXELS, _SCATTERED_PIXELS = 512, 256  # along the longer side
_NEAR = 0.08  # of the body's size: how far from a slice a thing still counts as in it
_RIM = 0.03  # of the body's size: how far outside a cropped picture a marker is still drawn
# As shares of the source region's size: how far beyond it the body's edge is still taken into the
# picture, as a scalp is around a brain; and the margin where it is not.
_WORTH_SHOWING, _MARGIN = 0.25, 0.04
_MOST_TISSUES = 12
_NOTHING = np.empty((0, 2))


class Section(NamedTuple):
    """A body in one plane. Images have their lowest row first."""

    low: Floats
    high: Floats
    cell: Ints  # the source cell at each pixel, or -1; its pixels may be larger than the next's
    inside: Bools  # whether the pixel is in the body
    outline: Floats  # lines, broken by rows of NaN, as is the next
    observed: Floats  # empty unless a part of the boundary is not observed
    sensors: Floats

    @property
    def middles(self) -> tuple[Floats, Floats]:
        return _middles(self.low, self.high, self.inside.shape[::-1])


class Body:
    def __init__(
        self, mesh: Mesh | None, lead_field: LeadField, box: Corners | None = None
    ) -> None:
        """`low` and `high` frame the part that may hold sources, within any `box`."""
        self.mesh, self.cells = mesh, lead_field.cells
        box = mesh.searched(box) if mesh else box
        self._group, self._observation = lead_field.group, lead_field.observation
        self.centres = self.cells.centres
        self.dim = self.centres.shape[1]
        points = self.mesh.nodes if self.mesh else self.centres
        rim = 0 if self.mesh else float(np.median(self._neighbours[1])) / 2 or 0.5
        low, high = bounds_of(points, box)
        self.low, self.high = low - rim, high + rim
        if mesh and self._group is not None and self._group.min() < 0:
            self.low, self.high = _framing(mesh, self._group >= 0, low, high)
        self.cropped = box is not None or bool((self.low > low).any() or (self.high < high).any())
        self.size = float((self.high - self.low).max())
        self._sections: dict[Plane, Section] = {}
        self._interfaces: dict[Plane, Floats] = {}

    @cached_property
    def normals(self) -> list[int]:
        """The axes worth slicing across, the best first. Positions in one plane have just one."""
        flat = np.flatnonzero(np.ptp(self.centres, axis=0) <= 1e-9 * self.size)
        if self.dim == 2:
            return [2]
        return [int(flat[-1])] if len(flat) and not self.mesh else [2, 1, 0]

    @cached_property
    def tissues(self) -> dict[str, Ints]:
        """The facets around each tagged region that is not the whole body, the largest first."""
        if (mesh := self.mesh) is None:
            return {}
        return {tag: mesh.part(mesh.regions[tag]).boundary[0] for tag in self._tags}

    @cached_property
    def _tags(self) -> list[str]:
        if self.mesh is None:
            return []
        mesh = self.mesh
        distinct: dict[tuple[int, int], str] = {}
        # A group stands under its number and its name: the name is the one to show.
        for tag in sorted(mesh.regions, key=lambda tag: (":" in tag, tag.isdigit())):
            if 0 < len(cells := mesh.regions[tag]) < len(mesh.cells):
                distinct.setdefault((len(cells), int(cells.sum())), tag)
        return [distinct[key] for key in sorted(distinct, reverse=True)[:_MOST_TISSUES]]

    def interfaces(self, plane: Plane) -> Floats:
        """Lines where the `tissues` end inside the body, broken by rows of NaN."""
        if self.mesh is None or not self._tags:
            return _NOTHING
        if plane not in self._interfaces:
            self._interfaces[plane] = _between(self.mesh, self._tags, plane)
        return self._interfaces[plane]

    def plane_through(self, point: Floats | None, normal: int | None = None) -> Plane:
        """With no point, through the source cell nearest to the middle."""
        if self.dim == 2:
            return Plane()
        normal = self.normals[0] if normal is None else normal
        if point is None:
            point = self.centres[self.nearest_cell(self.centres.mean(axis=0))]
        inset = 1e-6 * self.size  # a plane along a face of the body would cut nothing
        level = np.clip(point[normal], self.low[normal] + inset, self.high[normal] - inset)
        return Plane(normal, float(level))

    def rounded(self, coordinate: float) -> float:
        """To about a thousandth of the body's size."""
        return round(float(coordinate), 3 - int(np.floor(np.log10(self.size) + 0.5)))

    def nearest_cell(self, point: Floats) -> int:
        return int(np.square(self.centres - point).sum(axis=1).argmin())

    def near(self, points: Floats, plane: Plane) -> Bools:
        if self.dim == 2:
            return np.ones(len(points), bool)
        return np.abs(points[:, plane.normal] - plane.level) <= _NEAR * self.size

    def in_frame(self, places: Floats, plane: Plane) -> Bools:
        """Which places in a plane are shown. A source may lie a part of a cell past the box."""
        rim = _RIM * self.size if self.cropped else np.inf
        low, high = self.low[plane.axes] - rim, self.high[plane.axes] + rim
        return ~((places < low) | (places > high)).any(axis=-1)

    def section(self, plane: Plane) -> Section:
        if plane not in self._sections:
            self._sections[plane] = self._cut(plane)
        return self._sections[plane]

    def mesh_cells(self, plane: Plane) -> Ints:
        """The mesh's cell at each pixel of a section, or -1."""
        assert self.mesh is not None
        section = self.section(plane)
        shape = np.array(section.inside.shape[::-1])
        pitch = (section.high - section.low) / shape
        return cells_under(self.mesh.nodes, self.mesh.cells, plane, section.low, pitch, shape)

    def source_cells(self, plane: Plane, shape: Ints) -> Ints:
        """The source cell at each of so many pixels, across and up, or -1."""
        low, high = self.low[plane.axes], self.high[plane.axes]
        if self.mesh is None or self._group is None:
            return self._nearest_under(plane, *_middles(low, high, shape))
        mesh = self.mesh
        under = cells_under(mesh.nodes, mesh.cells, plane, low, (high - low) / shape, shape)
        return np.where(under >= 0, self._group[under], -1)

    def _cut(self, plane: Plane) -> Section:
        low, high = self.low[plane.axes], self.high[plane.axes]
        pixels = _PIXELS if self.mesh else _SCATTERED_PIXELS
        # Multiples of 16, so that the usual grids' lines fall between pixels.
        shape = 16 * np.ceil((high - low) / (high - low).max() * pixels / 16).astype(int)
        mesh, seen = self.mesh, self._observation
        if mesh is None or seen is None or self._group is None:
            cell = self.source_cells(plane, shape)
            return Section(low, high, cell, cell >= 0, _NOTHING, _NOTHING, _NOTHING)
        under = cells_under(mesh.nodes, mesh.cells, plane, low, (high - low) / shape, shape)
        observed, sensors = _NOTHING, _NOTHING
        if seen.facets is None:
            sensors = seen.points[self.near(seen.points, plane)][:, plane.axes]
        elif len(seen.facets) < len(mesh.boundary[0]):
            observed = facet_lines(seen.points, seen.facets, plane)
        outline = facet_lines(mesh.nodes, mesh.boundary[0], plane)
        cell = np.where(under >= 0, self._group[under], -1)
        # On a regular grid, half as many pixels each way give the same picture much sooner.
        if np.array_equal(cell, (half := cell[::2, ::2]).repeat(2, 0).repeat(2, 1)):
            cell = half
        return Section(low, high, cell, under >= 0, outline, observed, sensors)

    @cached_property
    def _neighbours(self) -> tuple[Any, Floats, Floats]:
        """A tree of the positions, and each one's distance to the next and to a ring of them."""
        from scipy.spatial import KDTree

        tree, count = KDTree(self.centres), len(self.centres)
        ring = 3 ** max(int((np.ptp(self.centres, axis=0) > 0).sum()), 1)
        distances = tree.query(self.centres, [min(2, count), min(ring, count)])[0]
        return tree, distances[:, 0], distances[:, 1]

    def _nearest_under(self, plane: Plane, x: Floats, y: Floats) -> Ints:
        """Each position colours the pixels nearest to it, but not far into empty space."""
        tree, _, ring = self._neighbours
        points = np.full((len(y), len(x), self.dim), plane.level)
        points[..., plane.axes] = np.dstack(np.meshgrid(x, y))
        reach = np.where(ring > 0, 0.65 * ring, self.size)
        distance, nearest = tree.query(points, distance_upper_bound=reach.max())
        return np.where(distance <= np.r_[reach, 0][nearest], nearest, -1)


def _framing(mesh: Mesh, allowed: Bools, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The corners of a frame around the allowed cells, between `low` and `high`."""
    used = np.zeros(len(mesh.nodes), bool)
    for part in slices(len(allowed), AT_ONCE):
        used[mesh.cells[part][allowed[part]]] = True
    first, last = bounds_of(mesh.nodes[used], [low.tolist(), high.tolist()])
    reach, margin = (share * (last - first).max() for share in (_WORTH_SHOWING, _MARGIN))
    return (
        np.where(first - low <= reach, low, first - margin),
        np.where(high - last <= reach, high, last + margin),
    )


def _between(mesh: Mesh, tags: list[str], plane: Plane) -> Floats:
    """Only the cells that the plane cuts are sorted, which in a large 3D mesh are few."""
    held = np.zeros(len(mesh.cells), np.uint16)  # a bit for each tag
    for bit, tag in enumerate(tags):
        held[mesh.regions[tag]] |= 1 << bit
    cut, corners = crossing(mesh.nodes, mesh.cells, plane), mesh.dim + 1
    keys = facet_keys(mesh.cells[cut], len(mesh.nodes)).ravel()
    order = np.argsort(keys)
    keys, sides = keys[order], held[cut].repeat(corners)[order]
    parting = order[1:][(keys[1:] == keys[:-1]) & (sides[1:] != sides[:-1])]
    owners, opposite = np.divmod(parting, corners)
    facets = mesh.cells[cut[owners, None], (opposite[:, None] + np.arange(1, corners)) % corners]
    return facet_lines(mesh.nodes, facets, plane)


def _middles(low: Floats, high: Floats, shape: Any) -> tuple[Floats, Floats]:
    x, y = (
        a + (np.arange(n) + 0.5) / n * (b - a) for a, b, n in zip(low, high, shape, strict=True)
    )
    return x, y


def body_of(outcome: Outcome) -> Body:
    paths = outcome.path("mesh"), outcome.folder / outcome.variant.files["forward"]
    box = outcome.variant.settings.get("grid", {}).get("within")
    return _body(*paths, paths[1].stat().st_mtime_ns, box and tuple(map(tuple, box)))


@remembered(8)  # as many as one panel figure may hold
def _body(mesh: Path | None, forward: Path, modified: int, box: Any) -> Body:
    return Body(load_mesh(mesh) if mesh else None, load_lead_field(forward), box)
