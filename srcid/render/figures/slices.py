"""Three slices through each source found in a 3D body."""

from dataclasses import replace
from pathlib import Path

from srcid.render.figures.maps import SHORTENED, heading, main_frame
from srcid.render.figures.mosaic import TileRow, mosaic
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import amount, method_title, number, place, variant_title
from srcid.render.figures.tile import Tile, method_tile, truth_of
from srcid.render.wording import fit_of, noun_for
from srcid.results.courses import backdrop_of, lead_of, shared_courses
from srcid.results.inversion import Inversion
from srcid.results.outcome import Outcome
from srcid.store.manifest import MethodRun, Variant

MOST_SOURCES = 4


def draw_slices(folder: Path, variant: Variant) -> Drawing:
    """The most trusted method's sources in the main frame; shared ones, each at its peak."""
    outcome = Outcome(folder, variant)
    shared, noun = shared_courses(outcome), noun_for(outcome.dipoles)
    run, main, peaks = lead_of(outcome), main_frame(outcome), shared.peaks if shared else []
    views = {frame: _view(outcome, run, frame) for frame in {*peaks[:MOST_SOURCES]} or {main}}
    first, tile, backdrop = views[min(views)]
    body, count = tile.body, int((~first.sources.echo).sum())

    rows = []
    for index, frame in enumerate((peaks or [main] * count)[:MOST_SOURCES]):
        shown, own, _ = views[frame]
        position, strength = shown.sources.position[index], shown.sources.strength[index]
        words = f"{noun.title()} {index + 1} at {place(body, position, outcome.units)}"
        size = number(strength, 3)
        if own.kind != "peaks":  # a peak's is a score
            size = amount(outcome.units, size, "strength")
        words += f", strength {size}" + f" in frame {shown.frame}" * bool(peaks)
        if outcome.dipoles and own.kind == "points":
            words += f", fit {fit_of(shown.residual)}"
        planes = [body.plane_through(position, normal) for normal in body.normals]
        rows.append(TileRow([replace(own, plane=plane, focus=index) for plane in planes], words))
    middle = [replace(tile, plane=body.plane_through(None, normal)) for normal in body.normals]

    finder = method_title(run.label)
    where = variant_title(variant) if shared else heading(outcome, main)
    what = f"each {noun}" if count <= MOST_SOURCES else f"the {MOST_SOURCES} strongest {noun}s"
    when = ", in the frame where it peaks" * bool(peaks)
    caption = f"Slices through {what} that {finder} finds in {where}{when}."
    if not rows:
        caption = f"Slices through the middle of {where}: {finder} finds no {noun}."
    elif outcome.dipoles:
        caption += f" {SHORTENED.capitalize()}."
    title = f"{where}: {noun}s by {finder}"
    if tile.values is not None:
        caption += f" Colours give the score of {backdrop}."
        title += f"; map by {backdrop}"
    sheet = mosaic(rows or [TileRow(middle)], title=title)
    return Drawing(sheet, f"{variant.case}: slices", caption)


def _view(outcome: Outcome, lead: MethodRun, frame: int) -> tuple[Inversion, Tile, str]:
    """A fit is laid over a map, whose title comes last."""
    shown, truth = outcome.inversion(lead, frame), truth_of(outcome, frame)
    run, tile = lead, method_tile(outcome, shown, truth)
    backdrop = tile
    if tile.kind != "peaks" and not tile.painted and (behind := backdrop_of(outcome)):
        run, backdrop = behind, method_tile(outcome, outcome.inversion(behind, frame), truth)
    # Each frame of a shared fit may have an alpha of its own.
    title = backdrop.title if shown.sources.number is None else method_title(run.label)
    return shown, replace(tile, values=backdrop.values, quantity=backdrop.quantity, title=""), title
