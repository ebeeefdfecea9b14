"""A body in the plane, with any holes: a polygon, or a disc of one layer."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.values import Corners
from srcid.geometry.bodies.base import FILLING, GROWTH, Body, Counts
from srcid.geometry.bodies.mesher import mesh_script
from srcid.geometry.bodies.round import ROUNDNESS, at_radius
from srcid.geometry.mesh import Mesh
from srcid.geometry.outlines import Ring, shape_of, triangles_of
from srcid.geometry.refine import refine

_CORNERS = 360  # of the polygon that stands for a circle
_SKETCHED = 2000  # cells, at least


def circle(radius: float) -> Floats:
    angles = 2 * np.pi * np.arange(_CORNERS) / _CORNERS
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True)
class Plate(Body):
    """It and its outline have the tag 1. A polygon's sides are also `side1`, `side2`, ... from its
    first corner, and the holes are `hole1`, `hole2`, ..."""

    dim = 2

    outline: Ring | float  # or a radius
    holes: list[Ring]
    edge: float

    @property
    def bounds(self) -> Corners:
        corners = self.outline if isinstance(self.outline, list) else circle(self.outline)
        return [np.min(corners, axis=0).tolist(), np.max(corners, axis=0).tolist()]

    def counts(self) -> Counts:
        sides = np.concatenate([_lengths(ring) for ring in self._straight])
        arc = 0 if isinstance(self.outline, list) else 2 * np.pi * self.outline / self._edge
        rim = np.ceil(sides / self._edge).sum() + arc
        # Beside a short side, the cells grow back to the usual edge.
        beside = (1 - sides / self._edge).clip(0).sum() / GROWTH
        cells = (self._shape.area / self._edge**2 + beside) / FILLING[2] + rim / 2
        return Counts(ceil((cells + rim) / 2), ceil(cells), ceil(rim))

    def sketch(self) -> Mesh:
        rings = [
            np.array(ring.coords[:-1]) for ring in (self._shape.exterior, *self._shape.interiors)
        ]
        nodes = np.vstack(rings)
        number = {tuple(node): k for k, node in enumerate(nodes)}
        cells = np.array([[number[tuple(c)] for c in each] for each in triangles_of(self._shape)])
        numbers = np.split(np.arange(len(nodes)), np.cumsum([len(ring) for ring in rings])[:-1])
        outer, *inner = (np.column_stack([ring, np.roll(ring, -1)]) for ring in numbers)
        surfaces = {"1": outer} | {f"hole{k}": ring for k, ring in enumerate(inner, 1)}
        if isinstance(self.outline, list):
            surfaces |= {f"side{k}": side[None] for k, side in enumerate(outer, 1)}
        mesh = Mesh(nodes, cells.astype(np.int32), {"1": np.arange(len(cells))}, surfaces)
        while len(mesh.cells) < _SKETCHED:
            mesh = refine(mesh)
        return mesh

    def mesh(self) -> Mesh:
        low, high = np.array(self.bounds)
        middle, size = (low + high) / 2, (high - low).max()
        mesh = mesh_script(self._script(middle, size), 2)
        return self.snapped(replace(mesh, nodes=middle + size * mesh.nodes))

    def snapped(self, mesh: Mesh) -> Mesh:
        if isinstance(self.outline, list):
            return mesh
        nodes, rim = mesh.nodes.copy(), np.unique(mesh.surfaces["1"])
        nodes[rim] = at_radius(nodes[rim], self.outline)
        return replace(mesh, nodes=nodes)

    def onto_surface(self, points: Floats) -> Floats:
        import shapely

        if isinstance(self.outline, list):
            return points
        in_holes = shapely.distance(
            shapely.MultiPolygon(map(shape_of, self.holes)), shapely.points(points)
        )
        on_rim = self.outline - np.linalg.norm(points, axis=1) < in_holes
        return np.where(on_rim[:, None], at_radius(points, self.outline), points)

    def beyond(self, points: Floats) -> Floats:
        import shapely

        return np.asarray(shapely.distance(self._shape, shapely.points(points)))

    @cached_property
    def _shape(self) -> Any:
        """For a disc, a polygon that holds it."""
        if isinstance(self.outline, list):
            return shape_of(self.outline, self.holes)
        return shape_of(circle(self.outline / np.cos(np.pi / _CORNERS)), self.holes)

    @property
    def _straight(self) -> list[Ring]:
        return [self.outline, *self.holes] if isinstance(self.outline, list) else self.holes

    @property
    def _edge(self) -> float:
        if isinstance(self.outline, list):
            return self.edge
        return min(self.edge, ROUNDNESS * self.outline)

    def _script(self, middle: Floats, size: float) -> str:
        """At a size of 1, since Gmsh's tolerances are absolute. Ring k is loop k, outline first."""
        lines, first, edge = ['SetFactory("OpenCASCADE");'], 1, f"{self._edge / size:.11g}"
        rings = [self.outline, *self.holes]
        for loop, ring in enumerate(rings, 1):
            count = len(ring) if isinstance(ring, list) else 1
            if isinstance(ring, list):
                corners = enumerate((np.array(ring) - middle) / size, first)
                lines += [f"Point({k}) = {{{x:.11g}, {y:.11g}, 0}};" for k, (x, y) in corners]
                lines += [
                    f"Line({first + k}) = {{{first + k}, {first + (k + 1) % count}}};"
                    for k in range(count)
                ]
            else:
                lines += ["Circle(1) = {0, 0, 0, 0.5};"]
            curves, name = (
                f"{{{first}:{first + count - 1}}}",
                f"hole{loop - 1}" if loop > 1 else "1",
            )
            lines += [f'Curve Loop({loop}) = {curves}; Physical Curve("{name}") = {curves};']
            first += count
        if isinstance(self.outline, list):
            lines += [
                f'Physical Curve("side{k}") = {{{k}}};' for k in range(1, len(self.outline) + 1)
            ]
        return "\n".join(
            [
                *lines,
                f"Plane Surface(1) = {{1:{len(rings)}}}; Physical Surface(1) = {{1}};",
                f"Field[1] = Extend; Field[1].CurvesList = {{1:{first - 1}}};",
                f"Field[1].SizeMax = {edge}; Field[1].DistMax = {edge} / {GROWTH};",
                f"Background Field = 1; Mesh.MeshSizeMax = {edge};",
            ]
        )


def _lengths(ring: Ring) -> Floats:
    return np.linalg.norm(np.diff(ring, axis=0, append=[ring[0]]), axis=1)
