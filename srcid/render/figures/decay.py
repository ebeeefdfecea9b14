"""How the projections of one cell's basis function fall away from that cell."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats
from srcid.geometry.cells import SourceCells
from srcid.render.body import body_of
from srcid.render.figures.charts import LogAxis, line_style
from srcid.render.figures.mosaic import TileRow, open_mosaic
from srcid.render.figures.operators import OVER_AXES, block_sizes
from srcid.render.figures.sheet import Rect
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import MINUS, variant_title
from srcid.render.figures.tile import Tile
from srcid.results.outcome import Outcome
from srcid.store.manifest import Variant
from srcid.store.operator import load_forward_operator

_TITLES = "Pφⱼ", f"(I {MINUS} P)φⱼ"
_LEFT, _HEIGHT, _RINGS = 0.75, 1.9, 16


def draw_decay(folder: Path, variants: Sequence[Variant]) -> Drawing:
    columns, curves = [], []
    for variant in variants:
        outcome = Outcome(folder, variant)
        body = body_of(outcome)
        cell = deepest_cell(body.cells)
        V = load_forward_operator(folder / variant.files["operator"]).svd.V
        pair = projections(V, body.cells.volumes, cell)
        spot = body.centres[cell]
        plane = body.plane_through(spot)
        columns.append(
            [
                Tile(body, plane, title, f, spot=spot, units=outcome.units, quantity="share of φⱼ")
                for title, f in zip(_TITLES, pair, strict=True)
            ]
        )
        distances = np.linalg.norm(body.centres - spot, axis=1) / body.size
        curves.append([envelope(distances, f) for f in pair])
    names = list(map(variant_title, variants))
    rows = list(map(TileRow, columns if len(columns) == 1 else zip(*columns, strict=True)))
    sheet, top = open_mosaic(rows, names, least_width=6.2)

    width = sheet.width / 2 - _LEFT - 0.15
    y = LogAxis(np.concatenate([[1], *(sizes for pair in curves for _, sizes in pair)]), 5)
    for side, title in enumerate(_TITLES):
        axes = sheet.axes(Rect(_LEFT + side * sheet.width / 2, top + 0.1, width, _HEIGHT))
        for index, (name, both) in enumerate(zip(names, curves, strict=True)):
            distances, sizes = both[side]
            axes.plot(distances, y.place(sizes), **line_style(index))
            if len(names) > 1:
                sheet.legend[name] = line_style(index)
        y.label(axes, f"|{title}| / its largest")
        axes.set_xlabel("distance from cell j / longest side")
        axes.locator_params(axis="x", nbins=5)
    caption = (
        "The part of a source in the deepest cell j that the readings see, Pφⱼ, and the part that "
        "they cannot; the charts give the largest size at each distance or beyond. The faster "
        "these fall, the closer two sources can be and still be told apart."
    ) + OVER_AXES * any(Outcome(folder, variant).dipoles for variant in variants)
    return Drawing(sheet.finish(top + _HEIGHT + 0.55), "Decay of the projections", caption)


def deepest_cell(cells: SourceCells) -> int:
    """The farthest from the boundary; of equals, the nearest to the middle."""
    from scipy.spatial import KDTree

    centres, depth = cells.centres, np.zeros(len(cells.centres))
    if cells.on_boundary.any():
        depth = KDTree(centres[cells.on_boundary]).query(centres)[0]
    deepest = np.flatnonzero(depth >= (1 - 1e-6) * depth.max())
    return int(deepest[np.square(centres[deepest] - centres.mean(axis=0)).sum(axis=1).argmin()])


def projections(V: Floats, volumes: Floats, cell: int) -> tuple[Floats, Floats]:
    """P phi_j and (I - P) phi_j as values of f, with phi_j scaled to 1; for dipoles, sizes."""
    rows = V.reshape(len(volumes), -1, V.shape[1])
    seen = (V @ rows[cell].T).reshape(*rows.shape[:2], -1)
    seen *= np.sqrt(volumes[cell] / volumes)[:, None, None]
    unseen = -seen
    unseen[cell] += np.eye(rows.shape[1])
    unseen[np.abs(unseen) <= 1e-12] = 0  # at full rank it is all rounding
    if rows.shape[1] > 1:
        return block_sizes(seen), block_sizes(unseen)
    return seen.ravel(), unseen.ravel()


def envelope(distances: Floats, f: Floats) -> tuple[Floats, Floats]:
    """The largest |f| at or beyond some distances, as a share of the largest of all."""
    order = np.argsort(distances, kind="stable")
    distances, sizes = distances[order], np.abs(f[order])
    beyond = np.maximum.accumulate(sizes[::-1])[::-1]
    rings = np.linspace(0, distances[-1], _RINGS + 1)
    firsts = np.unique(np.searchsorted(distances, rings * (1 - 1e-9)))
    return distances[firsts], beyond[firsts] / (beyond[0] or 1)
