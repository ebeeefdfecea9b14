"""One frame's readings in one view: as three maps, or as a profile along a line."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw
from scipy.spatial import ConvexHull, KDTree

from srcid.common.arrays import Bools, Floats, Ints
from srcid.common.units import Units
from srcid.render.body import Body
from srcid.render.cutting import Plane
from srcid.render.figures.charts import GRID, line_style, number_ticks
from srcid.render.figures.colours import Scale, is_signed, linear_scale
from srcid.render.figures.map_drawing import draw_marks, placing
from srcid.render.figures.marks import DOT, EDGE, LEFT_OUT, PAIR, STYLES, TISSUES, UNREAD, Mark
from srcid.render.figures.rulers import BELOW, LEAST_BAR, Ruler, draw_colour_bar, draw_rulers
from srcid.render.figures.shapes import ellipse
from srcid.render.figures.sheet import Rect, Sheet, Style
from srcid.render.figures.surface_views import Places, View
from srcid.render.figures.text import MINUS, named
from srcid.render.figures.text import coordinate as written

LEFT, WIDTH = 0.85, 9.15
_SIDE, _GAP, _BAR, _TITLE = 2.0, 0.4, 0.95, 0.18
_PIXELS = 400  # along the longer side
# A reading colours what is nearest to it: a disc out to half of the way to its neighbour, or a
# tile of a surface. Its reach is kept between these shares of the sensors' extent.
_LEAST_REACH, _MOST_REACH = 0.025, 0.2
_AROUND = ellipse(np.zeros(2), np.eye(2))
_DIFFERENCE = f"measured {MINUS} fitted"
_MEASURED: Style = {"ls": "none", "marker": "o", "ms": 3, "color": "black", "mew": 0}


class Fit(NamedTuple):
    """One frame's values by channel, with NaN for those that it lacks."""

    measured: Floats
    fitted: Floats
    left_out: Bools
    title: str
    units: Units


class Patches:
    """Nothing is interpolated, so a gap stays blank and a faulty sensor stands out."""

    def __init__(self, view: View, places: Places, body: Body) -> None:
        self.view, self._body = view, body
        self.at, ends = (view.flatten(each[view.channels]) for each in (places.at, places.ends))
        self._sensors = ends.reshape(-1, 2)
        pairs = ends[places.paired[view.channels]]
        self._pairs = np.pad(pairs, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2)
        extent = float(np.ptp(self._sensors, axis=0).max()) or body.size
        rounded = np.rint((self.at - self.at.min(axis=0)) / extent * 1e6)
        _, firsts, self._spot = np.unique(rounded, return_index=True, return_inverse=True, axis=0)
        self._spots = self.at[firsts]
        tree = KDTree(self._spots)
        # Past itself: a tile reaches to its second neighbour, so that it closes a grid.
        reach = tree.query(self._spots, [2, 3])[0]
        reach = reach[:, 1] if view.face_on else reach[:, 0] / 2
        reach = reach.clip(_LEAST_REACH * extent, _MOST_REACH * extent)
        rim = float(np.median(reach) / 2 if view.face_on else reach.max())
        around = [self._spots - rim, self._spots + rim, self._sensors]
        if body.dim == 2:
            around.append(self._context(extent))
        self.low, self.high = np.vstack(around).min(axis=0), np.vstack(around).max(axis=0)
        self._under = self._nearest(tree, reach, rim)

    def _context(self, extent: float) -> Floats:
        """The corners of a 2D body, unless the sensors would be lost in it."""
        corners = np.array([self._body.low, self._body.high])
        return corners[: 2 * (self._body.size <= 3 * extent)]

    def _nearest(self, tree: KDTree, reach: Floats, rim: float) -> Ints:
        """The spot that colours each pixel, or -1. Colours end `rim` outside the spots' hull."""
        sides = self.high - self.low
        counts = np.ceil(sides / sides.max() * _PIXELS).astype(int)
        shares = np.dstack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in counts)))
        pixels = self.low + shares * sides
        distance, nearest = tree.query(pixels, distance_upper_bound=reach.max())
        under = np.where(distance <= np.r_[reach, 0][nearest], nearest, -1)
        corners = ((self._spots - self.low)[:, None] + rim * _AROUND).reshape(-1, 2)
        hull = corners[ConvexHull(corners).vertices]
        mask = Image.new("1", tuple(counts.tolist()))
        ImageDraw.Draw(mask).polygon((hull / sides * counts - 0.5).round().ravel().tolist(), 1)
        return np.where(np.asarray(mask), under, -1)

    def _shown(self, fit: Fit) -> tuple[Ints, Ints]:
        """The spots that the frame reads, and the first channel at each."""
        read = np.flatnonzero(~np.isnan(fit.measured[self.view.channels]))
        spots, firsts = np.unique(self._spot[read], return_index=True)
        return spots, self.view.channels[read[firsts]]

    def covers_any(self, fit: Fit) -> bool:
        """Whether a reading lies under another."""
        return bool(len(self._shown(fit)[0]) < (~np.isnan(fit.measured[self.view.channels])).sum())

    def draw(self, sheet: Sheet, top: float, fit: Fit) -> float:
        """Returns the bottom."""
        spots, channels = self._shown(fit)
        values = np.full((2, len(self._spots) + 1), np.nan)  # the last is for blank pixels
        values[:, spots] = fit.measured[channels], fit.fitted[channels]
        shared, difference = _scale_of(values), values[0] - values[1]
        marks = [
            Mark(PAIR, self._pairs),
            Mark(DOT, self._sensors),
            Mark(UNREAD, self._spots[np.isnan(values[0, :-1])]),
            Mark(LEFT_OUT, self.at[fit.left_out[self.view.channels]]),
        ]
        if self._body.dim == 2:
            outline, inner = self._body.section(Plane()).outline, self._body.interfaces(Plane())
            marks = [Mark(TISSUES, inner), Mark(EDGE, outline), *marks]
        width, height = (self.high - self.low) / (self.high - self.low).max() * _SIDE
        across, up = map(Ruler, self.low.tolist(), self.high.tolist(), self.view.names)
        lefts = LEFT, LEFT + _SIDE + _GAP, LEFT + 2 * _SIDE + _GAP + _BAR
        panels = (
            ("Measured", values[0], shared, ""),
            (fit.title, values[1], shared, "potential"),
            ("Difference", difference, linear_scale(difference, True), _DIFFERENCE),
        )
        for left, (title, shown, scale, name) in zip(lefts, panels, strict=True):
            rect = Rect(left, top + _TITLE, width, height)
            sheet.text(left, rect.top - 0.06, title)
            sheet.picture(rect, scale.paint(shown).take(self._under, axis=0))
            draw_marks(sheet, rect, placing(rect, self.low, self.high), marks, scale)
            draw_rulers(sheet, rect, across, up, True, left == LEFT)
            if name:
                draw_colour_bar(sheet, rect, scale, named(fit.units, name, "potential"))
        return rect.top + max(rect.height + BELOW, LEAST_BAR) + 0.12


def _scale_of(values: Floats) -> Scale:
    """About 0 if they take both signs. Else over their range, which an offset does not flatten."""
    known = values[np.isfinite(values)]
    if not len(known) or not np.ptp(known) or (is_signed(known) and is_signed(-known)):
        return linear_scale(known, True)
    return Scale(float(known.min()), float(known.max()))


def draw_profile(sheet: Sheet, top: float, view: View, places: Places, fit: Fit) -> float:
    """Returns the bottom."""
    along = view.flatten(places.at[view.channels])[:, 0]
    order = np.argsort(along, kind="stable")
    along, channels = along[order], view.channels[order]
    measured, fitted, out = fit.measured[channels], fit.fitted[channels], fit.left_out[channels]
    rim = 0.04 * (float(np.ptp(along)) or 1)
    ticks = number_ticks(along[0] - rim, along[-1] + rim)[0]
    width, height = (WIDTH - 2 * LEFT - 0.45) / 2, 0.75 * _SIDE
    # A line through readings that share a place would zigzag.
    line: Style = line_style(3) | {"marker": "_", "ls": "-" if np.diff(along).all() else "none"}
    panels = (fit.title, measured, "potential"), ("Difference", measured - fitted, _DIFFERENCE)
    for column, (title, values, name) in enumerate(panels):
        rect = Rect(LEFT + column * (width + LEFT), top + _TITLE, width, height)
        sheet.text(rect.left, rect.top - 0.06, title)
        axes = sheet.axes(rect)
        if column:
            axes.axhline(0, color="#999999", lw=0.6)
        else:
            axes.plot(along, fitted, **line)
        axes.plot(along, values, **_MEASURED)
        axes.plot(along[out], values[out], **STYLES[LEFT_OUT])
        low, high = axes.get_ylim()
        axes.set_xticks(ticks, list(map(written, ticks)))
        axes.set_yticks(*number_ticks(low, high, digits=7))
        axes.set(xlim=(along[0] - rim, along[-1] + rim), xlabel=view.names[0], axisbelow=True)
        axes.set(ylim=(low, high), ylabel=named(fit.units, name, "potential"))
        axes.grid(**GRID)
    sheet.legend |= {"measured": _MEASURED, "fitted": line}
    if out.any():
        sheet.legend[LEFT_OUT] = STYLES[LEFT_OUT]
    return rect.bottom + 0.5
