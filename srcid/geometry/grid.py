"""The built-in domains: a box of any dimension, less some of its grid rectangles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.common.values import Corners
from srcid.errors import InputError
from srcid.geometry.mesh import Mesh

# The tags of a box's sides, by dimension and axis.
_SIDES = {
    2: [("left", "right"), ("bottom", "top")],
    3: [("left", "right"), ("front", "back"), ("bottom", "top")],
}


@dataclass(frozen=True, eq=False)
class BoxGrid:
    ticks: list[Floats]  # the grid lines along each axis
    kept: Bools  # one entry per rectangle, indexed [x, y, z]

    def refined(self, counts: Sequence[int]) -> "BoxGrid":
        """Exactly the same region, with `counts` rectangles along each axis."""
        kept = self.kept
        for axis, count in enumerate(counts):
            kept = kept.repeat(count // kept.shape[axis], axis)
        return BoxGrid(_ticks([ticks[-1] for ticks in self.ticks], counts), kept)

    def coarsest(self) -> "BoxGrid":
        """The same region with as few rectangles as possible."""
        ticks, kept = list(self.ticks), self.kept
        for axis in range(kept.ndim):
            layers = np.moveaxis(kept, axis, 0).reshape(kept.shape[axis], -1)
            starts = np.flatnonzero(np.r_[True, (layers[1:] != layers[:-1]).any(axis=1)])
            ticks[axis] = np.r_[ticks[axis][starts], ticks[axis][-1]]
            kept = kept.take(starts, axis)
        return BoxGrid(ticks, kept)

    def mesh(self) -> Mesh:
        """Cut each rectangle into simplices around its diagonal from lowest to highest corner."""
        shape = [len(ticks) for ticks in self.ticks]
        strides = np.cumprod([1, *shape[:-1]])  # x runs fastest
        lowest = (np.argwhere(self.kept.T)[:, ::-1] @ strides).astype(np.int32)
        paths = np.array([np.cumsum([0, *order]) for order in permutations(strides)], np.int32)
        cells = (lowest[:, None, None] + paths).reshape(-1, len(shape) + 1)
        axes = np.meshgrid(*self.ticks, indexing="ij")
        mesh = Mesh(np.stack([axis.ravel(order="F") for axis in axes], axis=1), cells).compact()
        return replace(mesh, surfaces=self._sides(mesh))

    def _sides(self, mesh: Mesh) -> dict[str, Ints]:
        sides = {}
        for names, ticks, along in zip(_SIDES[mesh.dim], self.ticks, mesh.nodes.T, strict=True):
            for name, level in zip(names, ticks[[0, -1]], strict=True):
                on = along == level
                # A cell runs from its lowest corner to its highest, so its second is on any side.
                near = mesh.cells[on[mesh.cells[:, 1]]]
                if len(cells := near[on[near].sum(axis=1) == mesh.dim]):
                    sides[name] = cells[on[cells]].reshape(-1, mesh.dim)
        return sides


@dataclass(frozen=True)
class BoxDomain:
    """A built-in domain, as `cut_box` takes it."""

    size: list[float]
    state: list[int]
    remove: list[Corners]

    def grid(self) -> BoxGrid:
        return cut_box(self.size, self.state, self.remove)[0]


def cut_box(
    size: Sequence[float], counts: Sequence[int], remove: Sequence[Corners] = ()
) -> tuple[BoxGrid, list[str]]:
    """The grid without the rectangles whose midpoint is in a removed box, and notes on it."""
    ticks = _ticks(size, counts)
    kept = np.ones(tuple(counts), bool)
    notes = []
    for box in remove:
        spans = [
            np.flatnonzero(within((axis[1:] + axis[:-1])[:, None] / 2, [[low], [high]], axis[-1]))
            for axis, low, high in zip(ticks, *box, strict=True)
        ]
        if min(map(len, spans)) == 0:
            raise InputError(
                f"the box {box} holds the midpoint of no rectangle of the state grid. "
                "Move or enlarge it, or refine grid.state."
            )
        kept[np.ix_(*spans)] = False
        taken = np.array([t[[s[0], s[-1] + 1]] for t, s in zip(ticks, spans, strict=True)]).T
        if not np.allclose(taken, np.clip(box, 0, size), rtol=0, atol=1e-9 * max(size)):
            moved = [[float(f"{x:.6g}") for x in corner] for corner in taken]
            notes.append(f"The removed box {box} was moved to the grid lines at {moved}.")
    if not kept.any():
        raise InputError("the boxes remove the whole domain. Make them smaller.")
    return BoxGrid(ticks, kept), notes


def within(points: Floats, box: Corners, size: float) -> Bools:
    """Which points lie in the closed box, allowing for rounding in a domain of this size."""
    low, high = np.asarray(box, float)
    slack = 1e-9 * size
    return np.asarray(((points >= low - slack) & (points <= high + slack)).all(axis=-1))


def bounds_of(points: Floats, box: Corners | None = None) -> tuple[Floats, Floats]:
    """The corners of the points' bounding box, or of its part in `box`."""
    low, high = points.min(axis=0), points.max(axis=0)
    return (np.maximum(low, box[0]), np.minimum(high, box[1])) if box else (low, high)


def _ticks(size: Sequence[float], counts: Sequence[int]) -> list[Floats]:
    return [np.linspace(0, side, count + 1) for side, count in zip(size, counts, strict=True)]
