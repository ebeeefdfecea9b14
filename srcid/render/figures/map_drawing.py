"""One tile on a sheet: its colours and marks."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from srcid.common.arrays import Floats, Ints
from srcid.render.figures.colours import BLANK, PLAIN, Scale
from srcid.render.figures.marks import EDGE, STYLES, THINNED, Mark, labels_of, marks_of
from srcid.render.figures.sheet import SMALL, Rect, Sheet, Style
from srcid.render.figures.text import inches_of
from srcid.render.figures.tile import Tile

# A triangle this wide, as a share of the way to the next, covers under a tenth of the map.
_SENSOR_SHARE = 0.4
# Its own ground keeps a colour, an ellipse or a sensor from drowning a label.
_GROUND = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.6}
_CLOSEST = 4  # points between sensors that are drawn


def draw_map(
    sheet: Sheet, rect: Rect, tile: Tile, scale: Scale | None, letters: Mapping[int, str]
) -> None:
    """`letters` are those of the sources that have insets."""
    sheet.picture(rect, _colours(tile, scale))
    placed = placing(rect, tile.section.low, tile.section.high)
    marks = [
        Mark(label, points[tile.body.in_frame(points, tile.plane)])
        if "marker" in STYLES[label]
        else Mark(label, points)
        for label, points in marks_of(tile)
    ]
    draw_marks(sheet, rect, placed, marks, scale)
    written: list[Bbox] = []
    for place, words, below in labels_of(tile, letters):
        if not tile.body.in_frame(place, tile.plane):
            continue
        (x, y), width = placed.transform(place), inches_of(words, SMALL - 1)
        x = x + 0.06 if x + width < rect.right else max(x - 0.06 - width, rect.left)
        for rise in (-0.13, 0.05) if below else (0.05, -0.13):
            box = Bbox.from_bounds(x, y - rise - 0.09, width, 0.11)
            # The title stands above the map. A map too low for a label has it below.
            if not box.count_overlaps(written) and (rise < 0 or box.y0 >= rect.top):
                written.append(box)
                sheet.text(x, y - rise, words, SMALL - 1, bbox=_GROUND, color="#333333")
                break


def placing(rect: Rect, low: Floats, high: Floats) -> Affine2D:
    """From coordinates to the sheet's inches."""
    stretch = rect.width / (high - low)[0]
    return Affine2D().translate(*-low).scale(stretch, -stretch).translate(rect.left, rect.bottom)


def draw_marks(
    sheet: Sheet, rect: Rect, placed: Affine2D, marks: Iterable[Mark], scale: Scale | None
) -> None:
    """Over the colours of `scale`, if any. Lines are cut off at the frame, but markers are not."""
    frame = Bbox([(rect.left, rect.top), (rect.right, rect.bottom)])
    clip, wider = (TransformedBbox(box, sheet.inches) for box in (frame, frame.padded(0.02)))
    dark = scale is not None and scale.colours != "diverging"
    for label, points in marks:
        if not len(points):
            continue
        style, at = STYLES[label], placed.transform(points)
        if label != EDGE:
            sheet.legend[label] = style
        if label.startswith("sensor"):
            distinct = len(np.unique(np.rint(at * 72), axis=0))
            at, style = _sparing(at, style)
            if len(at) < distinct / 2:
                sheet.legend[label + THINNED] = STYLES[label]
            if label + THINNED in sheet.legend:
                del sheet.legend[label]
        haloed = ("true", "cell", "fitted moment", "left out") if dark else ()
        if label.startswith(haloed) or (scale and "ellipse" in label):
            sheet.line(at, **_halo(style)).set_clip_box(clip)
        line = sheet.line(at, **style)
        # An arrow may leave the body, and is no use without its head.
        if "marker" not in style and "moment" not in label:
            # An edge may run along the frame.
            line.set_clip_box(wider if label in (EDGE, "observed boundary") else clip)


def _sparing(at: Floats, style: Style) -> tuple[Floats, Style]:
    """Sensors shrink as they crowd, and are thinned out once they could no longer be seen."""
    from scipy.spatial import KDTree

    tree, taken, kept = KDTree(at * 72), np.zeros(len(at), bool), []
    for index, place in enumerate(tree.data):
        if not taken[index]:
            kept.append(index)
            taken[tree.query_ball_point(place, _CLOSEST)] = True
    places = tree.data[kept]
    gaps = KDTree(places).query(places, [min(2, len(kept))])[0]
    share = min(_SENSOR_SHARE * float(np.median(gaps) or np.inf) / style["ms"], 1)
    return at[kept], {**style, "ms": share * style["ms"], "mew": share * style["mew"]}


def _halo(style: Style) -> Style:
    """To go under a dark mark on a dark map."""
    return {**style, "color": "white", "mec": "white", "lw": 1.9, "mew": 1.9}


def _colours(tile: Tile, scale: Scale | None) -> Ints:
    section, shown = tile.section, tile.shown
    if shown is None or scale is None:
        region = section.inside if tile.painted else section.cell >= 0
        return np.array([BLANK, PLAIN], np.uint8).take(region.view(np.uint8), axis=0)
    if shown.ndim == 2:
        return scale.paint(shown)
    return scale.paint(np.r_[shown, np.nan]).take(section.cell, axis=0)
