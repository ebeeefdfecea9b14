"""The singular values and the weights of a study's operators."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from srcid.common.arrays import Floats, evenly
from srcid.inverse.peaks import score_factor
from srcid.render.body import body_of
from srcid.render.figures.charts import LogAxis, line_style
from srcid.render.figures.colours import log_scale
from srcid.render.figures.mosaic import TileRow, mosaic
from srcid.render.figures.sheet import SMALL, Rect, Sheet
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import fitted, number, variant_title
from srcid.render.figures.tile import Tile
from srcid.results.outcome import Outcome
from srcid.store.manifest import Variant
from srcid.store.operator import load_digest

MOST_OPERATORS = 6
OVER_AXES = " For dipoles, each size is the RMS over unit moments along the axes."


def block_sizes(blocks: Floats) -> Floats:
    """(n, d, d) to (n,): the RMS length of what each block makes of a unit moment."""
    return np.sqrt(np.square(blocks).sum(axis=1).mean(axis=1))


def distinct(variants: Sequence[Variant], role: str) -> list[Variant]:
    """The first variant to use each file of this role. A matrix stands in for a mesh."""
    firsts: dict[str, Variant] = {}
    for variant in variants:
        if "operator" in variant.files:
            firsts.setdefault(variant.files.get(role, variant.files["forward"]), variant)
    return list(firsts.values())


def some_operators(variants: Sequence[Variant]) -> list[Variant]:
    """A few that differ: other bodies first, since shape matters most."""
    chosen = evenly(distinct(variants, "mesh"), MOST_OPERATORS)
    others = [variant for variant in distinct(variants, "operator") if variant not in chosen]
    return chosen + evenly(others, MOST_OPERATORS - len(chosen))


def draw_spectrum(folder: Path, variants: Sequence[Variant]) -> Drawing:
    sheet, rect = Sheet(6.4), Rect(0.75, 0.15, 5.4, 2.8)
    axes, y = sheet.axes(rect), LogAxis([1e-18, 1])
    for index, variant in enumerate(variants):
        digest = load_digest(folder / variant.files["operator"])
        values, rank = y.place(digest.singular_values / digest.singular_values[0]), digest.rank
        numbers, style = np.arange(1, len(values) + 1), line_style(index)
        style.update(ms=4.5)
        axes.plot(numbers[:rank], values[:rank], markevery=[rank - 1], **style)
        axes.plot(numbers[rank - 1 :], values[rank - 1 :], color=style["color"], lw=0.8, ls=":")
        axes.axhline(
            float(y.place(digest.rank_tolerance)), color="#555555", lw=0.6, ls=(0, (5, 3)), zorder=1
        )
        gap = f"gap {number(digest.gap)}" if rank < len(values) else "none below it"
        name = fitted(variant_title(variant), 2.8, SMALL)
        # Names that are shortened may become equal, and each still needs its entry.
        label = (
            f"{name}: rank {rank} of {len(values)}, cut at {number(digest.rank_tolerance)}, {gap}"
        )
        sheet.legend[label + " " * index * (label in sheet.legend)] = style
    sheet.legend["the cut"] = {"color": "#555555", "lw": 0.6, "ls": (0, (5, 3))}
    y.label(axes, "singular value / largest")
    axes.set_xlabel("number")
    axes.set_xlim(left=0)
    axes.locator_params(axis="x", integer=True, nbins=7)
    caption = (
        "The singular values of K: a marker stands at the last one kept, and those cut are dotted. "
        "The gap is the last kept over the first cut; where it is small, the weights depend on "
        "rank_tolerance."
    )
    return Drawing(sheet.finish(rect.bottom + 0.45), "Singular values", caption)


def draw_weights(folder: Path, variants: Sequence[Variant]) -> Drawing:
    tiles, unequal, blocks = [], False, False
    for variant in variants:
        outcome = Outcome(folder, variant)
        operator, body = load_digest(folder / variant.files["operator"]), body_of(outcome)
        factor = score_factor(body.cells.volumes, 0.5)
        unequal |= bool(np.ptp(factor) > 1e-6)
        weights = operator.weights
        if weights.ndim > 1:
            weights, blocks = block_sizes(weights), True
        weights = weights / factor
        scale = log_scale([weights])
        scale = scale._replace(low=max(scale.low, 1e-6 * scale.high))
        title, remark = variant_title(variant), f"weights at rank {operator.rank}"
        tile = Tile(body, body.plane_through(None), title, weights, scale=scale, remark=remark)
        tiles.append(replace(tile, units=outcome.units, quantity="weight"))
    rows = [TileRow(tiles[start : start + 3]) for start in range(0, len(tiles), 3)]
    caption = (
        "The weight |Pφ| of each source cell, on a logarithmic scale"
        + ", divided by the root of its relative volume" * unequal
        + ". Where it is small the readings see little of a source, and Methods I to III make up "
        "for that." + OVER_AXES * blocks
    )
    return Drawing(mosaic(rows), "Weights", caption)
