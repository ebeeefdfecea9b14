"""One tile on a sheet: its colours, marks, ticks and colour bar."""

import numpy as np
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from srcid.common.arrays import Floats, Ints
from srcid.render.figures.colours import BLANK, PLAIN, Scale
from srcid.render.figures.marks import EDGE, STYLES, marks_of, strengths_of
from srcid.render.figures.sheet import SMALL, Rect, Sheet, Style
from srcid.render.figures.text import inches_of, number
from srcid.render.figures.tile import Tile

_TICK, _BAR_GAP, _BAR_WIDTH = 0.035, 0.08, 0.07
LEAST_BAR = 0.42  # the height that three labels need
_THIN: Style = {"color": "#333333", "lw": 0.5}
_GAP = (np.nan, np.nan)


def draw_map(sheet: Sheet, rect: Rect, tile: Tile, scale: Scale | None) -> None:
    low, high = tile.section.low, tile.section.high
    sheet.picture(rect, _colours(tile, scale))
    stretch = rect.width / (high - low)[0]
    placed = Affine2D().translate(*-low).scale(stretch, -stretch).translate(rect.left, rect.bottom)
    frame = Bbox([(rect.left, rect.bottom), (rect.right, rect.top)])
    clip = TransformedBbox(frame, sheet.inches)
    dark = scale is not None and scale.colours != "diverging"
    for label, points in marks_of(tile):
        style = STYLES[label]
        if "marker" in style:
            points = points[tile.body.in_frame(points, tile.plane)]
            if not len(points):
                continue
        haloed = ("true", "cell", "fitted moment") if dark else ()
        if label.startswith(haloed) or (scale and "ellipse" in label):
            sheet.line(points, placed + sheet.inches, **_halo(style)).set_clip_box(clip)
        line = sheet.line(points, placed + sheet.inches, **style)
        if label != EDGE:
            sheet.legend[label] = style
        if "moment" in label:  # an arrow may leave the body, and is no use without its head
            continue
        if label not in (EDGE, "observed boundary") and "marker" not in style:
            line.set_clip_box(clip)
        elif tile.body.cropped and "marker" not in style:  # an edge may run along the frame
            wider = Bbox(np.sort(frame.get_points(), axis=0)).padded(0.02)
            line.set_clip_box(TransformedBbox(wider, sheet.inches))
    written: list[Floats] = []
    for place, strength, below in strengths_of(tile):
        at = placed.transform(place)
        apart = all((np.abs(at - other) > (0.3, 0.1)).any() for other in written)
        if apart and tile.body.in_frame(place, tile.plane):
            written.append(at)
            side = 1 if at[0] < rect.right - 0.45 else -1
            align = {"ha": "left" if side > 0 else "right", "color": "white" if dark else "#333333"}
            # Its own ground keeps an ellipse or a sensor from striking it through.
            ground = {"fc": "black" if dark else "white", "ec": "none", "alpha": 0.75, "pad": 0.6}
            x, y = at[0] + side * 0.06, at[1] + (0.13 if below else -0.05)
            sheet.text(x, y, number(strength), SMALL - 1, bbox=ground, **align)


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


def draw_colour_bar(sheet: Sheet, beside: Rect, scale: Scale) -> None:
    bar = Rect(beside.right + _BAR_GAP, beside.top, _BAR_WIDTH, max(beside.height, LEAST_BAR))
    sheet.picture(bar, scale.bar)
    heights = bar.bottom, bar.top + bar.height / 2, bar.top
    for label, y, align in zip(
        _bar_labels(scale), heights, ("baseline", "center_baseline", "top"), strict=True
    ):
        sheet.text(bar.right + 0.03, y, label, SMALL, va=align)


def _bar_labels(scale: Scale) -> list[str]:
    """With digits enough to differ, if the values do."""
    tried = ([number(value, digits) for value in scale.ticks] for digits in (2, 3, 4))
    return max(tried, key=lambda labels: len(set(labels)))


def bar_room(scale: Scale | None) -> float:
    """The width of a colour bar with its labels, and a gap."""
    labels = _bar_labels(scale) if scale else []
    return 0.3 + max((inches_of(label, SMALL) for label in labels), default=0)


def draw_ticks(sheet: Sheet, rect: Rect, tile: Tile, label_x: bool, label_y: bool) -> None:
    low, high = tile.section.low, tile.section.high
    strokes: list[tuple[float, float]] = []
    for value, share in _ticks(low, high, 0, rect.width):
        x = rect.left + share * rect.width
        strokes += [(x, rect.bottom), (x, rect.bottom + _TICK), _GAP]
        if label_x:
            sheet.text(x, rect.bottom + 2 * _TICK, number(value, 9), SMALL, ha="center", va="top")
    for value, share in _ticks(low, high, 1, rect.height):
        y = rect.bottom - share * rect.height
        strokes += [(rect.left, y), (rect.left - _TICK, y), _GAP]
        if label_y:
            words = number(value, 9)
            sheet.text(rect.left - 1.6 * _TICK, y, words, SMALL, ha="right", va="center_baseline")
    sheet.line(strokes, **_THIN)
    corner = [(rect.left, rect.top), (rect.left, rect.bottom), (rect.right, rect.bottom)]
    sheet.line(corner, color="#bbbbbb", lw=0.4, zorder=1)


def tick_room(tile: Tile, height: float) -> float:
    """The width of the labels on the left."""
    ticks = _ticks(tile.section.low, tile.section.high, 1, height)
    return 0.08 + max((inches_of(number(value, 9), SMALL) for value, _ in ticks), default=0)


def _ticks(low: Floats, high: Floats, axis: int, inches: float) -> list[tuple[float, float]]:
    """A few round values, each with its share of the way along."""
    start, span = low[axis], (high - low)[axis]
    for bins in (2, 3, 4, 6):
        values = np.array(MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(start, start + span))
        values = values[np.abs((values - start) / span - 0.5) < 0.5 + 1e-6]
        if len(values) > 2:
            break
    values = np.where(np.abs(values) < 1e-9 * span, 0, values)
    widest = max(len(number(value, 9)) for value in values)
    if inches < (0.6 if axis else 0.07 * (widest + 1) * (len(values) - 1)):
        values = values[[0, -1]] if inches > 0.15 else values[[len(values) // 2]]
    return [(float(value), float((value - start) / span)) for value in values]
