"""Three slices through each source found in a 3D body."""

from dataclasses import replace
from pathlib import Path

from srcid.render.figures.maps import heading
from srcid.render.figures.mosaic import TileRow, mosaic
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import method_title, number
from srcid.render.figures.tile import method_tile, truth_of
from srcid.results.outcome import Outcome
from srcid.results.verdict import rank_of
from srcid.store.manifest import Variant

MOST_SOURCES = 4


def draw_slices(folder: Path, variant: Variant) -> Drawing:
    """The most trusted method's sources in the first frame; a fit is laid over a map."""
    outcome = Outcome(folder, variant)
    inversions, truth = [outcome.inversion(run) for run in variant.methods], truth_of(outcome)
    tiles = [method_tile(outcome, shown, truth) for shown in inversions]
    body = tiles[0].body
    lead = min(inversions, key=lambda shown: rank_of(shown.run))
    tile = next(tile for tile, shown in zip(tiles, inversions, strict=True) if shown is lead)
    finder = method_title(lead.run.label)
    # Tikhonov's map shows only the boundary.
    maps = [t for t, run in zip(tiles, variant.methods, strict=True) if run.name != "tikhonov"]
    behind = [each for each in maps if each.values is not None]
    backdrop = tile if tile.values is not None or tile.painted or not behind else behind[0]
    tile = replace(tile, values=backdrop.values, title="")

    sources = lead.sources[~lead.sources.echo]
    rows = []
    for index, position in enumerate(sources.position[:MOST_SOURCES]):
        place = ", ".join(number(body.rounded(value), 9) for value in position)
        words = f"Source {index + 1} at ({place}), strength {number(sources.strength[index], 3)}"
        planes = [body.plane_through(position, normal) for normal in body.normals]
        rows.append(TileRow([replace(tile, plane=plane) for plane in planes], words))
    middle = [replace(tile, plane=body.plane_through(None, normal)) for normal in body.normals]

    what = (
        "each source" if len(sources) <= MOST_SOURCES else f"the {MOST_SOURCES} strongest sources"
    )
    caption = f"Slices through {what} that {finder} finds in {heading(outcome, 0)}."
    if not rows:
        caption = f"Slices through the middle of {heading(outcome, 0)}: {finder} finds no source."
    title = f"{heading(outcome, 0)}: sources by {finder}"
    if tile.values is not None:
        caption += f" Colours give the score of {backdrop.title}."
        title += f"; map by {backdrop.title}"
    sheet = mosaic(rows or [TileRow(middle)], title=title)
    return Drawing(sheet, f"{variant.case}: slices", caption)
