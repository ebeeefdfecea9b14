"""A figure laid out by hand, in inches from its top left corner.

Maps are drawn straight on the sheet. With Matplotlib's Axes, colour bars and constrained layout,
a figure of ten maps takes about ten times as long, and one of charts three times.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, Transform
from numpy.typing import ArrayLike
from PIL import Image

from srcid.common.arrays import Ints
from srcid.render.figures.artists import Label, Raster
from srcid.render.figures.colours import BLANK, PLAIN
from srcid.render.figures.font import small_font
from srcid.render.figures.text import fitted, inches_of
from srcid.store.owned import publishing

DPI = 150
SMALL, NORMAL, LARGE = 7, 8, 9  # font sizes
MARGIN = 0.1
LINE_HEIGHT = 0.16

Style = Mapping[str, Any]  # the keywords of a Line2D

_SETTINGS = {
    "font.size": NORMAL,
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": NORMAL,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says. Sheets are made and saved within this."""
    defaults: Any = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with mpl.rc_context(defaults | _SETTINGS), small_font() as families:
        mpl.rcParams["font.family"] = families
        yield


class Look(NamedTuple):
    """What a user's style may change, besides the font."""

    zoom: float = 1  # of the lettering, and with it of all that is laid out
    weight: float = 1  # of lines
    ink: str = "#000000"
    paper: str = "#ffffff"
    colours: str = ""  # of the maps, in place of our own
    dpi: float = DPI
    widest: float = np.inf  # in true inches

    def grey(self, share: float) -> str:
        """So far from the ink to the paper."""
        ink, paper = np.array(to_rgb(self.ink)), np.array(to_rgb(self.paper))
        return to_hex(tuple(ink + share * (paper - ink)))


HOUSE = Look()


class Rect(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


class Sheet:
    """It grows downwards as it is filled: `finish` sets the height."""

    def __init__(self, width: float, look: Look = HOUSE) -> None:
        self.width, self.height, self.look = width, 1.0, look
        self.figure = Figure((width, self.height), look.dpi, facecolor=look.paper)
        self.legend: dict[str, Style] = {}
        self.muted = look.grey(1 / 3)
        self._flip = Affine2D()
        self.inches = self._flip + self.figure.dpi_scale_trans
        self._axes: list[tuple[Axes, Rect]] = []

    def text(self, x: float, y: float, text: str, size: float = NORMAL, **style: Any) -> None:
        if not text.strip():
            return
        size, style = size * self.look.zoom, {"color": self.look.ink} | style
        if "\n" in text or style.keys() - {"ha", "va", "color", "upright"}:
            self.figure.text(x, y, text, size=size, transform=self.inches, **style)
        else:
            self.figure.add_artist(Label((x, y), text, size, self.inches, **style))

    def heading(self, x: float, top: float, text: str, width: float, lines: int = 2) -> float:
        """Returns the height taken."""
        wrapped = fitted(text, width, LARGE, lines)
        self.text(x, top, wrapped, LARGE, va="top")
        return LINE_HEIGHT * (wrapped.count("\n") + 1) + 0.04

    def footnote(self, top: float, text: str) -> float:
        """Returns its bottom."""
        wrapped = fitted(text, self.width * 1.1, SMALL, 6)
        self.text(MARGIN, top, wrapped, SMALL, va="top", color=self.muted)
        return top + 0.125 * (wrapped.count("\n") + 1) + 0.06

    def line(self, points: ArrayLike, transform: Transform | None = None, **style: Any) -> Artist:
        """Points as rows; one of NaN breaks the line."""
        x, y = np.reshape(points, (-1, 2)).T
        zoom = self.look.zoom
        factors = {"lw": zoom * self.look.weight, "ms": zoom, "mew": zoom}
        style |= {key: factor * style[key] for key, factor in factors.items() if key in style}
        return self.figure.add_artist(Line2D(x, y, transform=transform or self.inches, **style))

    def picture(self, rect: Rect, colours: Ints) -> None:
        """RGB bytes, with the lowest row first."""
        if self.look.paper != HOUSE.paper:
            paper = np.rint(255 * np.array(to_rgb(self.look.paper))).astype(np.uint8)
            colours = np.where((colours == BLANK).all(axis=2, keepdims=True), paper, colours)
        self.figure.add_artist(
            Raster([(rect.left, rect.bottom), (rect.right, rect.top)], colours, self.inches)
        )

    def axes(self, rect: Rect) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._axes.append((axes, rect))
        return axes

    def finish(self, bottom: float) -> "Sheet":
        """Put the legend below `bottom`, and cut the sheet off there."""
        self.height = height = self._draw_legend(bottom) + MARGIN
        self.figure.set_size_inches(self.width * self.look.zoom, height * self.look.zoom)
        self._flip.clear().scale(1, -1).translate(0, height).scale(self.look.zoom)
        for axes, rect in self._axes:
            place = np.array([rect.left, height - rect.bottom, rect.width, rect.height])
            axes.set_position(tuple(place / ([self.width, height] * 2)))
        return self

    def pixels(self) -> Image.Image:
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def save(self, png: Path, pdf: Path) -> None:
        with publishing(png) as partial:
            self.pixels().save(partial, dpi=(self.look.dpi,) * 2, compress_level=4)
        with publishing(pdf) as partial:
            self.figure.savefig(partial, dpi=2 * DPI, metadata={"CreationDate": None})

    def _draw_legend(self, top: float) -> float:
        x, y = MARGIN, top + LINE_HEIGHT / 2
        for label, style in self.legend.items():
            words = fitted(label, self.width - 0.55, SMALL)
            width = 0.47 + inches_of(words, SMALL)
            if x > MARGIN and x + width > self.width:
                x, y = MARGIN, y + LINE_HEIGHT
            if sum(to_rgb(self.look.paper)) < 1.5:  # the marks are made for light maps
                self.picture(Rect(x, y - 0.07, 0.26, 0.14), np.array([[PLAIN]], np.uint8))
            self.line([(x + step, y) for step in (0.02, 0.13, 0.24)], markevery=[1], **style)
            self.text(x + 0.29, y, words, SMALL, va="center_baseline")
            x += width
        return y + LINE_HEIGHT / 2 if self.legend else top
