"""A disc or a ball about the origin, in concentric layers."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.common.values import Corners
from srcid.errors import listed
from srcid.geometry.bodies.base import FILLING, GROWTH, Body, Counts
from srcid.geometry.bodies.mesher import mesh_script
from srcid.geometry.mesh import Mesh

ROUNDNESS = 0.3  # of a surface's radius: with longer edges it would be no circle
_FLATNESS = 3.0  # of a layer's thickness: longer edges would give slivers
_SKETCHED = {2: 360, 3: 600}  # nodes on each surface
_SKETCHED_RINGS = {2: 40, 3: 10}  # from the centre to the outer surface, at least


@dataclass(frozen=True)
class Round(Body):
    """Layer k has the tag k, counted from 1 at the centre, and so has its outer surface."""

    dim: int
    radii: list[float]
    edge: float

    @property
    def bounds(self) -> Corners:
        return [[sign * self.radii[-1]] * self.dim for sign in (-1, 1)]

    @property
    def surface_edges(self) -> Floats:
        """The edges' length on each surface: `edge`, unless it is small or beside a thin layer."""
        thickness = np.diff(self.radii, prepend=0, append=np.inf)
        thinner = np.minimum(thickness[:-1], thickness[1:])
        longest = np.minimum(ROUNDNESS * np.array(self.radii), _FLATNESS * thinner)
        return np.minimum(longest, self.edge)

    @property
    def notes(self) -> list[str]:
        pairs = zip(self.radii, self.surface_edges, strict=True)
        shorter = [f"{own:.3g} at radius {r:g}" for r, own in pairs if own < 0.99 * self.edge]
        if not shorter:
            return []
        return [
            f"The edges are shorter than {self.edge:.3g} where a layer is thin or a surface "
            f"sharply curved: {listed(shorter)}."
        ]

    @property
    def how_to_coarsen(self) -> str:
        if _FLATNESS * np.diff(self.radii).min(initial=np.inf) < self.edge:
            return "Thicken the thinnest layer, which needs short edges."
        return super().how_to_coarsen

    def counts(self) -> Counts:
        dim, radii, edges = self.dim, np.array(self.radii), self.surface_edges
        around = 2 * (dim - 1) * np.pi
        facets = around * (radii / edges) ** (dim - 1) / FILLING.get(dim - 1, 1)
        # The cells of each layer, by integrating over radii that crowd towards its surfaces.
        near = np.geomspace(1e-9, 0.5, 100)
        shares, inner = np.r_[0, near, 1 - near[::-1], 1], np.r_[0, radii[:-1]]
        cells = 0.0
        for low, high, skin in zip(inner, radii, facets + np.r_[0, facets[:-1]], strict=True):
            r = low + shares * (high - low)
            local = (edges + GROWTH * np.abs(r[:, None] - radii)).min(axis=1).clip(None, self.edge)
            filled = np.trapezoid(around * r ** (dim - 1) / local**dim, r) / FILLING[dim]
            cells += max(filled, skin * dim / 2)  # however thin, it has a prism for each facet
        rim = facets[-1] / (dim - 1)
        return Counts(ceil(cells / {2: 2, 3: 6}[dim] + rim / 2), ceil(cells), ceil(rim))

    def sketch(self) -> Mesh:
        """Cones about the centre, and prisms on them."""
        dim, outer = self.dim, self.radii[-1]
        directions, facets, nearest = _unit_surface(dim)
        spans = pairwise([0, *self.radii])
        steps = [
            np.linspace(a, b, ceil(_SKETCHED_RINGS[dim] * (b - a) / outer) + 1) for a, b in spans
        ]
        levels = np.concatenate([each[1:] for each in steps])
        layers = np.searchsorted(self.radii, levels)
        rings = [1 + level * len(directions) + facets for level in range(len(levels))]
        shells = [np.pad(rings[0], [(0, 0), (1, 0)])] + [
            np.vstack([np.hstack([below[:, : k + 1], above[:, k:]]) for k in range(dim)])
            for below, above in pairwise(rings)
        ]
        layer = layers.repeat([len(shell) for shell in shells])
        # The last lies past the true surface, so that its facets leave out no part of the body.
        nodes = np.r_[levels[:-1], outer / nearest][:, None, None] * directions
        return Mesh(
            np.vstack([np.zeros(dim), *nodes]),
            np.vstack(shells).astype(np.int32),
            {tag: np.flatnonzero(layer == k) for k, tag in enumerate(self._tags)},
            {self._tags[k]: ring for k, ring in zip(layers, rings, strict=True)},
        )

    def mesh(self) -> Mesh:
        return self.snapped(mesh_script(self._script(), self.dim).scaled(self.radii[-1]))

    def onto_surface(self, points: Floats) -> Floats:
        return at_radius(points, self.radii[-1])

    def beyond(self, points: Floats) -> Floats:
        return np.maximum(np.linalg.norm(points, axis=1) - self.radii[-1], 0)

    @property
    def _tags(self) -> list[str]:
        return [str(k + 1) for k in range(len(self.radii))]

    def snapped(self, mesh: Mesh) -> Mesh:
        nodes = mesh.nodes.copy()
        for tag, radius in zip(self._tags, self.radii, strict=True):
            on = np.unique(mesh.surfaces[tag])
            nodes[on] = at_radius(nodes[on], radius)
        return replace(mesh, nodes=nodes)

    def _script(self) -> str:
        """At a radius of 1, since Gmsh's tolerances are absolute: any unit gives the same mesh."""
        radii, edges, (edge,) = (
            [f"{length / self.radii[-1]:.11g}" for length in lengths]
            for lengths in (self.radii, self.surface_edges, [self.edge])
        )
        shape, skin, solid = (
            ("Circle", "Curve", "Surface") if self.dim == 2 else ("Sphere", "Surface", "Volume")
        )
        lines = ['SetFactory("OpenCASCADE");']
        lines += [f"{shape}({k}) = {{0, 0, 0, {r}}};" for k, r in enumerate(radii, 1)]
        lines += ["Delete { Volume{:}; }"]  # a sphere comes filled
        for k in range(1, len(radii) + 1):
            loops = "outer" if k == 1 else "outer, inner"
            lines += [
                f"outer = new{skin[0].lower()}l; {skin} Loop(outer) = {{{k}}};",
                f"{'Plane ' * (self.dim == 2)}{solid}({k}) = {{{loops}}}; inner = outer;",
                f"Physical {solid}({k}) = {{{k}}}; Physical {skin}({k}) = {{{k}}};",
            ]
        sizes = [edge] + [
            f"{own} + {GROWTH} * Abs(Sqrt(x^2 + y^2 + z^2) - {radius})"
            for radius, own in zip(radii, edges, strict=True)
            if own != edge
        ]
        lines += [
            f'Field[{k}] = MathEval; Field[{k}].F = "{size}";' for k, size in enumerate(sizes, 2)
        ]
        lines += [f"Field[1] = Min; Field[1].FieldsList = {{2:{len(sizes) + 1}}};"]
        return "\n".join([*lines, "Background Field = 1;"])


def at_radius(points: Floats, radius: float) -> Floats:
    return points * (radius / np.linalg.norm(points, axis=1, keepdims=True))


def _unit_surface(dim: int) -> tuple[Floats, Ints, float]:
    """Even points on the unit circle or sphere; facets, with sorted corners; their least radius."""
    from scipy.spatial import ConvexHull  # slow to import

    steps = (np.arange(count := _SKETCHED[dim]) + 0.5) / count
    height = 1 - 2 * steps if dim == 3 else np.zeros(count)
    angle = 2 * np.pi * steps * (count * (3 - 5**0.5) / 2 if dim == 3 else 1)
    across = np.sqrt(1 - height**2)
    points = np.column_stack([across * np.cos(angle), across * np.sin(angle), height])[:, :dim]
    hull = ConvexHull(points)
    return points, np.sort(hull.simplices, axis=1), float(-hull.equations[:, -1].max())
