"""A calibration's sigma, and how well it is known."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srcid.common.arrays import evenly
from srcid.render.body import body_of
from srcid.render.figures.colours import Scale, log_scale
from srcid.render.figures.mosaic import TileRow, mosaic
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import named, variant_title
from srcid.render.figures.tile import Tile
from srcid.results.outcome import Outcome
from srcid.store.manifest import Variant

MOST_ROWS = 4
_LEAST_RANGE = 1.01  # of a colour scale, as a factor


def draw_sigma(folder: Path, variants: Sequence[Variant]) -> Drawing:
    """A row per swept variant; in 3D, per slice too."""
    chosen = evenly(variants, MOST_ROWS)
    rows = [row for each in chosen for row in _rows(Outcome(folder, each), len(chosen) == 1)]
    share = f" Shown: {len(chosen)} of {len(variants):,} swept combinations."
    caption = (
        "Sigma as fitted together with the sources, its ratio to the given one, and one standard "
        "deviation of it as a factor, on logarithmic scales. Its overall level trades against the "
        f"sources' strengths.{share if len(chosen) < len(variants) else ''}"
    )
    return Drawing(mosaic(rows), f"{variants[0].case}: fitted sigma", caption)


def _rows(outcome: Outcome, every_slice: bool) -> list[TileRow]:
    found, body, units = outcome.calibration, body_of(outcome), outcome.units
    assert found is not None
    ratio = found.sigma / found.given
    change = max(float(np.exp(np.abs(np.log(ratio)).max())), _LEAST_RANGE)
    least_known = max(float(found.factor.max()), _LEAST_RANGE)
    maps = (
        ("Fitted sigma", named(units, "sigma", "sigma"), found.sigma, log_scale([found.sigma])),
        ("Fitted over given", "ratio", ratio, Scale(1 / change, change, "diverging", True)),
        ("Known to a factor of", "factor", found.factor, Scale(1, least_known, "magma_r", True)),
    )
    planes = [body.plane_through(None, normal) for normal in body.normals]
    return [
        TileRow(
            [
                Tile(body, plane, title, on_mesh=values, scale=scale, units=units, quantity=name)
                for title, name, values, scale in maps
            ],
            variant_title(outcome.variant) if plane is planes[0] else "",
        )
        for plane in (planes if every_slice else planes[:1])
    ]
