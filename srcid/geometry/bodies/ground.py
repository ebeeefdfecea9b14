"""The earth under a survey: a graded mesh, far larger than the part that is searched.

It is made flat, about the origin and with z = -depth, and then lifted to the terrain. Gmsh fills
the part under the last interface. The layers are prisms on that: a mesher would fill one with
slivers far out, where the cells are thousands of times as wide as it is thick.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import ceil

import numpy as np
from scipy.spatial import KDTree

from srcid.common.arrays import Floats
from srcid.common.values import Corners
from srcid.errors import RunError
from srcid.geometry.bodies.base import FILLING, GROWTH, Body, Counts
from srcid.geometry.bodies.mesher import mesh_script
from srcid.geometry.bodies.prisms import stacked
from srcid.geometry.bodies.terrain import Terrain
from srcid.geometry.grid import BoxGrid
from srcid.geometry.mesh import Mesh, Survey, centroids
from srcid.geometry.refine import volume_ratios
from srcid.geometry.survey import FAR, TOP, Surface

# At d extents from the nearest sensor, edges are (0.3 + 2 d) `edge` long, plus a term that grows
# as d^2 at first and as 0.3 d far out. In the part that is searched they stay under 2 `edge`.
_BESIDE, _NEAR, _LONGEST = 0.3, 2, 2
_FAR, _BEND = 0.3, 4
# Along a borehole, edges are at most a share of the sensors' spacing, down to one of `edge`.
_OF_SPACING, _FINEST = 2 / 3, 1 / 40
_ALONG_A_HOLE = 90  # cells that this takes for each of those edges, as they lengthen around it
_TALL = 1.4  # of an edge: a prism so high has cells of the size of Gmsh's
# How far the mesh reaches, in sizes of all that is in it. A conductive cover carries current much
# further than its thickness before the potential falls as 1 / r.
_REACH, _LAYERED_REACH = 20, 500
_SAME = 1e-6  # of an edge: two depths this close are one
_SQUASHED = 0.05  # of a cell's volume: the least that the lift may leave


@dataclass(frozen=True)
class Ground(Body):
    """Layer k has the tag k, counted from 1 at the top."""

    dim = 3

    sensors: list[list[float]]
    level: float | None  # of a flat surface
    layers: list[float]  # the interfaces' depths
    box: Corners  # that is searched,
    depth: float  # down to so far below the surface
    edge: float  # a third of the sensors' extent away from them
    roof: float = 0.0  # the depth at which the search starts

    @cached_property
    def terrain(self) -> Terrain:
        return Terrain(np.array(self.sensors, float), self.level)

    @property
    def bounds(self) -> Corners:
        return self.box

    def counts(self) -> Counts:
        """By integrating over a graded grid, which is too coarse to see the boreholes."""
        out = np.geomspace(self.edge, self._reach, 24)
        x, y = (np.r_[-h - out[::-1], np.linspace(-h, h, 40), h + out] for h in self._halves)
        z = -self._lid - np.r_[0, np.geomspace(self.edge / 4, self._reach, 40)]
        if self.roof > self._lid:
            around = np.r_[
                self.roof - out, np.linspace(self.roof, self.depth, 40), self.depth + out
            ]
            z = np.union1d(z, -around[(around > self._lid) & (around < self._reach)])[::-1]
        places = np.stack(np.meshgrid(x[1:] + x[:-1], y[1:] + y[:-1]), axis=2).reshape(-1, 2) / 2
        areas = np.outer(np.diff(y), np.diff(x)).ravel()

        def total(height: float, power: int) -> float:
            edges = self._usual_edges_at(np.pad(places, [(0, 0), (0, 1)], constant_values=height))
            return float(areas @ edges**-power) / FILLING[power]

        cells = sum((top - low) * total((top + low) / 2, 3) for top, low in pairwise(z))
        cells += sum(3 * total(height, 2) for height in self._heights)
        if self._in_holes:
            edges = self._buried.n * self.terrain.buried_spacing / self._in_holes
            cells += _ALONG_A_HOLE * edges
        # A mesh of tetrahedra has 5 to 6 cells for each node.
        return Counts(ceil(cells / 5.3), ceil(cells), ceil(total(0, 2) / 2))

    def sketch(self) -> Mesh:
        """On a grid."""
        ticks = [np.r_[-self._reach, np.linspace(-h, h, 15), self._reach] for h in self._halves]
        levels = np.union1d(np.linspace(self.roof, self.depth, 7), [0, *self.layers])
        down = np.r_[self._reach, levels[::-1]]
        return self._lifted(
            BoxGrid([*ticks, -down], np.ones((16, 16, len(down) - 1), bool)).mesh(), self.depth
        )

    def mesh(self) -> Mesh:
        below = mesh_script(self._script(), 3).scaled(self.terrain.extent)
        nodes, lid = below.nodes - [0, 0, self._lid], below.surfaces[TOP]
        nodes, slabs = stacked(nodes, lid, self._heights, self._edges_at)
        flat = Mesh(nodes, np.vstack([*slabs[::-1], below.cells]).astype(np.int32))
        # The searched part's bottom follows the relief too, unless its larger cells cannot.
        for followed in (max(self._lid, self.depth), self._lid):
            mesh = self._lifted(flat, followed)
            if volume_ratios(mesh.nodes, nodes, mesh.cells).min() > _SQUASHED:
                return mesh
        raise RunError(
            "the ground is too rough for its mesh. Check the sensors' heights, lower "
            "domain.edge (--edge), or give a flat domain.ground.surface (--surface)."
        )

    def snapped(self, mesh: Mesh) -> Mesh:
        """The layers move with the surface. Nodes under them stay."""
        nodes, layered = mesh.nodes.copy(), np.ones(len(mesh.cells), bool)
        layered[mesh.regions[str(len(self.layers) + 1)]] = False
        moved = np.union1d(mesh.cells[layered], mesh.surfaces[TOP])
        depths = Surface(mesh).depths(nodes[moved])[0]
        nodes[moved, 2] = self.terrain.heights(nodes[moved, :2]) - depths
        return replace(mesh, nodes=nodes)

    def sensors_on(self, mesh: Mesh) -> Floats:
        """Those of the surface are moved up or down onto its facets."""
        points, on_top = self.terrain.sensors.copy(), self.terrain.depths <= 0
        depths = Surface(mesh).depths(points)[0]
        points[:, 2] += np.where(on_top, depths, depths.clip(None, 0))
        return points

    def onto_surface(self, points: Floats) -> Floats:
        return np.column_stack([points[:, :2], self.terrain.heights(points[:, :2])])

    def beyond(self, points: Floats) -> Floats:
        return np.maximum(points[:, 2] - self.terrain.heights(points[:, :2]), 0)

    @property
    def _lid(self) -> float:
        """The depth of Gmsh's part. A thin rest of the searched box is left to the prisms too."""
        cover = self.layers[-1] if self.layers else 0.0
        return self.depth if _SAME < (self.depth - cover) / self.edge < 1 else cover

    @cached_property
    def _middle(self) -> Floats:
        return np.mean(self.box, axis=0)[:2]

    @cached_property
    def _halves(self) -> Floats:
        return np.ptp(self.box, axis=0)[:2] / 2

    @cached_property
    def _reach(self) -> float:
        span = np.ptp([*self.sensors, *self.box], axis=0).max()
        return float(max(span, self._lid, self.roof) * (_LAYERED_REACH if self.layers else _REACH))

    @cached_property
    def _marks(self) -> KDTree:
        """The sensors, in the flat ground."""
        places, depths = self.terrain.sensors[:, :2] - self._middle, self.terrain.depths.clip(0)
        return KDTree(np.unique(np.column_stack([places, -depths]), axis=0))

    @cached_property
    def _buried(self) -> KDTree:
        return KDTree(self._marks.data[self._marks.data[:, 2] < 0])

    @cached_property
    def _in_holes(self) -> float | None:
        """The edge at buried sensors, if they lie too close together for the usual one."""
        edge = max(_OF_SPACING * self.terrain.buried_spacing, _FINEST * self.edge)
        return edge if edge < _BESIDE * self.edge else None

    def _edges_at(self, points: Floats) -> Floats:
        """As the script's fields give them."""
        usual = self._usual_edges_at(points)
        if not self._in_holes:
            return usual
        return np.minimum(usual, self._in_holes + GROWTH * self._buried.query(points)[0])

    def _usual_edges_at(self, points: Floats) -> Floats:
        inside = points.clip([*-self._halves, -self.depth], [*self._halves, -self.roof])
        longest = _LONGEST * self.edge + GROWTH * np.linalg.norm(points - inside, axis=1)
        extent = self.terrain.extent
        away = self._marks.query(points)[0] / extent
        own = self.edge * (_BESIDE + _NEAR * away) + _FAR * extent * away**2 / (away + _BEND)
        return np.minimum(own, longest)

    @cached_property
    def _heights(self) -> list[float]:
        """Of the slabs' tops, from the last interface up."""
        levels, ends, marks = [], [0, *self.layers], self._marks.data
        is_new = np.abs(np.subtract(ends, self.depth)).min() > _SAME * self.edge
        for top, bottom in pairwise(
            sorted(ends + [self.depth] * int(is_new and self.depth <= self._lid))
        ):
            z = -top - (bottom - top) * np.linspace(0, 1, 400) ** 2
            nearest = marks[np.abs(z[:, None] - marks[:, 2]).argmin(axis=1)]  # in depth
            edges = self._edges_at(np.column_stack([nearest[:, :2], z]))
            steps = np.r_[0, np.cumsum(-np.diff(z) / edges[1:])] / _TALL
            levels += [*np.interp(np.linspace(0, steps[-1], ceil(steps[-1]), False), steps, z)]
        return levels[::-1]

    def _script(self) -> str:
        """In units of the extent, since Gmsh's tolerances are absolute. Its top is at z = 0."""

        def text(*lengths: float) -> list[str]:
            return [f"{round(length / self.terrain.extent, 7) + 0.0:.11g}" for length in lengths]

        keys, roof = ("R", "X", "Y", "D", "T", "E"), self.roof - self._lid
        roof = roof if roof > self.edge / 2 else 0
        sizes = text(self._reach, *self._halves, self.depth - self._lid, roof, self.edge)
        marks = [text(*mark) for mark in self._marks.data + np.array([0, 0, self._lid])]
        # The searched part is a volume or a patch of its own, so that no cell straddles it.
        searched = "Rectangle(7) = {-X, -Y, 0, 2*X, 2*Y}; BooleanFragments{Volume{1}; Surface{7};"
        if self.depth - self._lid > self.edge / 2:
            searched = "Box(2) = {-X, -Y, -D, 2*X, 2*Y, D - T}; BooleanFragments{Volume{1, 2};"
        growing = f"{sizes[-1]} * ({_BESIDE} + {_NEAR} * F1) + {_FAR} * F1^2 / (F1 + {_BEND})"
        lines = [
            *(f"{key} = {size};" for key, size in zip(keys, sizes, strict=True)),
            'SetFactory("OpenCASCADE"); Box(1) = {-R, -R, -R, 2*R, 2*R, R};',
            searched + " Delete;}{} Physical Volume(1) = Volume{:};",
            "lid() = Surface In BoundingBox{-2*R, -2*R, -1e-5, 2*R, 2*R, 1};",
            f'Physical Surface("{TOP}") = lid();',
            *(f"Point({k}) = {{{', '.join(mark)}}};" for k, mark in enumerate(marks, 101)),
            f"Field[1] = Distance; Field[1].PointsList = {{101:{100 + len(marks)}}};",
            f'Field[2] = MathEval; Field[2].F = "{growing}";',
            "Field[3] = Box; Field[3].XMin = -X; Field[3].XMax = X; Field[3].YMin = -Y;",
            "Field[3].YMax = Y; Field[3].ZMin = -D; Field[3].Thickness = 2*R;",
            f"Field[3].ZMax = {'-T' if roof else 'R'};",
            f"Field[3].VIn = {_LONGEST}*E; Field[3].VOut = {_LONGEST}*E + {GROWTH}*2*R;",
            "Field[4] = Min; Field[4].FieldsList = {2, 3}; Background Field = 4;",
        ]
        if self._in_holes:
            buried = ", ".join(map(str, 101 + np.flatnonzero(self._marks.data[:, 2] < 0)))
            lines += [
                f"Field[5] = Distance; Field[5].PointsList = {{{buried}}};",
                f'Field[6] = MathEval; Field[6].F = "{text(self._in_holes)[0]} + {GROWTH} * F5";',
                "Field[4].FieldsList = {2, 3, 6};",
            ]
        return "\n".join(lines)

    def _lifted(self, flat: Mesh, followed: float) -> Mesh:
        """With its tags. The relief fades below the depth `followed`, where the cells are large."""
        places, z = flat.nodes[:, :2] + self._middle, flat.nodes[:, 2]
        relief = self.terrain.relief(places)
        share = (1 + (z + followed) / max(3 * np.abs(relief).max(), self.edge)).clip(0, 1)
        layer, facets = np.searchsorted(self.layers, -flat.centroids[:, 2]), flat.boundary[0]
        on_top = centroids(flat.nodes, facets)[:, 2] == 0
        centre = np.r_[self._middle, self.terrain.plane(self._middle[None])]
        mesh = Mesh(
            np.column_stack([places, z + self.terrain.plane(places) + share * relief]),
            flat.cells,
            {str(k + 1): np.flatnonzero(layer == k) for k in range(len(self.layers) + 1)},
            {TOP: facets[on_top], FAR: facets[~on_top]},
            survey=Survey(centre, np.array(self.box), self.depth),
        )
        mesh.__dict__["boundary"] = flat.boundary  # its cache
        return mesh
