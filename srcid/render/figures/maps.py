"""The maps of each method: the study's panel figures, and a figure for each case."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srcid.common.arrays import evenly
from srcid.render.body import body_of
from srcid.render.figures.mosaic import TileRow, mosaic
from srcid.render.figures.sheet import HOUSE, Look
from srcid.render.figures.sketch import Drawing
from srcid.render.figures.text import variant_title
from srcid.render.figures.tile import Tile, common_plane, method_tile, truth_of, truth_tile
from srcid.results.courses import by_trust, courses_of, lead_of
from srcid.results.highlights import highlights_of
from srcid.results.inversion import has_maps
from srcid.results.outcome import Outcome
from srcid.store.manifest import Variant

MOST_ROWS = 6
SHORTENED = "an arrow is the shorter, the more it points out of the slice"
_PADDED = 0.25  # of a picture: sensors that span less are lost in it
_TRUTH = ""  # no method has this label


def draw_panels(
    folder: Path,
    name: str,
    cases: Sequence[Sequence[Variant]],
    titles: Sequence[str | None],
    look: Look = HOUSE,
) -> Drawing:
    """A column per case, at its first swept values and its main frame."""
    outcomes = [Outcome(folder, variants[0]) for variants in cases]
    views = [(outcome, main_frame(outcome)) for outcome in outcomes]
    columns = [_tiles(*view) for view in views]
    rows = [TileRow([column.get(label) for column in columns]) for label in _labels(columns)]
    given = zip(titles, views, strict=True)
    headings = [heading(*view) if title is None else title for title, view in given]
    sheet = mosaic(rows, headings, look=look)
    # A title hides the swept values, and two columns may differ in them.
    swept = [each.variant.label for each in outcomes if each.variant.swept]
    lead = f"A column per case{': ' + ', '.join(swept) if swept else ''}"
    return Drawing(sheet, name, _caption(outcomes, columns, lead, ""))


def draw_maps(folder: Path, variants: Sequence[Variant]) -> Drawing:
    """A row per swept variant, or per measured frame."""
    outcomes = [Outcome(folder, variant) for variant in evenly(variants, MOST_ROWS)]
    first = outcomes[0]
    if len(variants) == 1 and not first.path("synthetic"):
        frames, which = _with_maps(first)
        views, share = [(first, frame) for frame in frames], which and f", for {which}"
    else:
        views = [(outcome, main_frame(outcome)) for outcome in outcomes]
        share = f", for {MOST_ROWS} of the {len(variants):,} swept combinations"
        share *= len(variants) > MOST_ROWS
    lines = [_tiles(*view) for view in views]
    labels = _labels(lines)
    rows = [
        TileRow([line.get(label) for label in labels], heading(*view))
        for line, view in zip(lines, views, strict=True)
    ]
    caption = _caption(outcomes, lines, "What each method finds", share)
    return Drawing(mosaic(rows), f"{first.variant.case}: maps", caption)


def _with_maps(outcome: Outcome) -> tuple[list[int], str]:
    """As `pictured`; with the first frame, if no other has maps."""
    variant = outcome.variant
    if variant.frames <= max(outcome.mapped, MOST_ROWS) or not any(map(has_maps, variant.methods)):
        return pictured(outcome, MOST_ROWS)
    frames, which = pictured(outcome, MOST_ROWS - 1)
    return sorted({0, *frames}), f"the first frame, which alone has maps, and {which}"


def main_frame(outcome: Outcome) -> int:
    """The one whose maps to picture, where there is room for one."""
    if not outcome.path("measured") or (outcome.mapped == 1 and has_maps(lead_of(outcome))):
        return 0
    return pictured(outcome, 1)[0][0]


def pictured(outcome: Outcome, most: int) -> tuple[list[int], str]:
    """Up to so many measured frames; and words for them, unless they are all."""
    count = outcome.variant.frames
    if count <= most:
        return list(range(count)), ""
    lead = courses_of(outcome, lead_of(outcome))
    if lead.shared and lead.peaks:
        frames, why = sorted(list(dict.fromkeys(lead.peaks))[:most]), "where shared sources peak"
    else:
        frames, why = highlights_of(outcome, lead).first(most).tolist(), "that matter most"
    return frames, f"the {len(frames)} of {count:,} frames {why}"


def heading(outcome: Outcome, frame: int) -> str:
    variant = outcome.variant
    parts = [variant_title(variant)]
    if variant.frames > 1:
        name = outcome.inversion(variant.methods[0], frame).frame
        parts.append(f"{outcome.frame_noun} {name}")
    return ", ".join(parts)


def _tiles(outcome: Outcome, frame: int) -> dict[str, Tile]:
    truth = truth_of(outcome, frame)
    tiles = {_TRUTH: truth_tile(outcome, truth)} if outcome.path("synthetic") else {}
    shown = {run.label: outcome.inversion(run, frame) for run in outcome.variant.methods}
    plane = common_plane(body_of(outcome), truth, [shown[run.label] for run in by_trust(outcome)])
    return tiles | {name: method_tile(outcome, each, truth, plane) for name, each in shown.items()}


def _labels(groups: Sequence[dict[str, Tile]]) -> list[str]:
    return sorted(dict.fromkeys(label for group in groups for label in group), key=bool)


def _is_padded(outcome: Outcome) -> bool:
    sensors = outcome.sensors
    return sensors is not None and np.ptp(sensors, axis=0).max() < _PADDED * body_of(outcome).size


def _caption(
    outcomes: Sequence[Outcome], groups: Sequence[dict[str, Tile]], lead: str, share: str
) -> str:
    facts = []
    if any(tile.values is not None for group in groups for tile in group.values()):
        facts.append("colours give each method's score, on a scale of its own")
        if any(outcome.dipoles for outcome in outcomes):
            facts.append("a dipole's score is its length")
    if any(tile.body.dim == 3 for group in groups for tile in group.values()):
        whose = {"true" if outcome.path("synthetic") else "found" for outcome in outcomes}
        source = f"{' or '.join(sorted(whose, reverse=True))} source"
        facts.append(f"all methods are sliced at one place, through the strongest {source}")
        if any(outcome.dipoles for outcome in outcomes):
            facts.append(SHORTENED)
    for outcome in outcomes:
        alphas = outcome.variant.alphas
        if len(alphas) > 1 and not any(isinstance(alpha, str) for alpha in alphas):
            known = outcome.path("synthetic")
            facts.append(f"alpha is the {'best in hindsight' if known else 'middle one listed'}")
    if any(map(_is_padded, outcomes)):
        facts.append(
            "the sensors span little of what is searched, which grid.within (--within) narrows"
        )
    beside = ", with the truth" if any(_TRUTH in group for group in groups) else ""
    detail = "; ".join(dict.fromkeys(facts))
    return f"{lead}{beside}{share}." + (f" {detail[0].upper()}{detail[1:]}." if detail else "")
