"""Two artists that do less than Matplotlib's own, which took over half of a figure's time."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath, text_to_path
from matplotlib.transforms import Affine2D, Transform
from PIL import Image

from srcid.common.arrays import Ints
from srcid.common.memo import remembered
from srcid.render.figures.font import Face, current_face

# How far the start of the baseline is from the anchor: in widths, and in font sizes.
_LEFT = {"left": 0, "center": 0.5, "right": 1}
_DOWN = {"baseline": 0, "center_baseline": 0.38, "top": 0.76}


class Label(Artist):
    """A level or upright line of text. Most are tick labels that recur: each is laid out once."""

    zorder = 3

    def __init__(
        self,
        at: tuple[float, float],
        text: str,
        size: float,
        inches: Transform,
        ha: str = "left",
        va: str = "baseline",
        color: str = "black",
        upright: bool = False,
    ) -> None:
        super().__init__()
        self._at, self.text, self._size, self._inches = at, text, size, inches
        self._left, self._down, self._colour = _LEFT[ha], _DOWN[va], to_rgba(color)
        self._face, self._upright = current_face(), upright

    def draw(self, renderer: RendererBase) -> None:
        font, outline, width = _laid_out(self.text, self._size, self._face)
        point = float(np.asarray(renderer.points_to_pixels(1)))
        back, down = self._left * width, self._down * self._size
        step, angle = ([down, -back], 90) if self._upright else ([-back, -down], 0)
        x, y = self._inches.transform(self._at) + point * np.array(step)
        context: Any = renderer.new_gc()
        context.set_foreground(self._colour, True)
        if isinstance(renderer, RendererAgg):
            context.set_linewidth(0)
            context.set_snap(False)
            start = (round(x), y) if self._upright else (x, round(y))  # a sharp baseline
            placed = Affine2D().scale(point).rotate_deg(angle).translate(*start)
            renderer.draw_path(context, outline, placed, self._colour)
        else:  # a PDF keeps it as text, which can be searched and edited
            renderer.draw_text(context, x, y, self.text, font, angle)
        context.restore()


@remembered(1000)
def _laid_out(text: str, size: float, face: Face) -> tuple[FontProperties, TextPath, float]:
    """The outline and the width are in points."""
    font = face.sized(size)
    width = text_to_path.get_text_width_height_descent(text, font, False)[0]
    return font, TextPath((0, 0), text, prop=font), width


class Raster(Artist):
    """An image with sharp pixels. It skips the resampling that makes matplotlib's own slow."""

    def __init__(
        self, corners: list[tuple[float, float]], colours: Ints, inches: Transform
    ) -> None:
        super().__init__()
        self._corners = corners
        self._image, self._inches = Image.fromarray(colours[::-1]).convert("RGBA"), inches

    def draw(self, renderer: RendererBase) -> None:
        low, high = self._inches.transform(self._corners)
        context: Any = renderer.new_gc()
        draw: Any = renderer.draw_image
        if renderer.option_scale_image():
            draw(context, *low, np.asarray(self._image)[::-1], Affine2D().scale(*(high - low)))
        else:
            width, height = np.maximum(np.rint(high) - np.rint(low), 1).astype(int)
            sized = self._image.resize((width, height), Image.Resampling.NEAREST)
            draw(context, *np.rint(low), np.asarray(sized)[::-1])
        context.restore()
