"""The figures' font: DejaVu Sans, which ships with Matplotlib, so they look the same everywhere."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple

import matplotlib as mpl
from fontTools import subset
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

FONT = "DejaVu Sans"
_SMALL = "srcid Sans"
_USUAL = (
    "".join(map(chr, range(32, 127)))
    + "\u03b1\u03c3\u00b5\u00b0\u03c6\u2c7c\u00d7\u2212…≤∞±⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
)


class Face(NamedTuple):
    """A font of any size. What is measured or laid out in it is remembered under it."""

    families: tuple[str, ...]
    weight: str | int
    style: Literal["normal", "italic", "oblique"]

    def sized(self, points: float) -> FontProperties:
        return FontProperties(
            family=self.families, style=self.style, weight=self.weight, size=points
        )


def current_face() -> Face:
    settings = mpl.rcParams
    return Face(tuple(settings["font.family"]), settings["font.weight"], settings["font.style"])


@cache
def glyphs(face: Face) -> frozenset[int]:
    """The characters that any of its families has."""
    files = (findfont(FontProperties(family=[family])) for family in face.families)
    return frozenset(code for file in files for code in get_font(file).get_charmap())


@contextmanager
def small_font() -> Iterator[list[str]]:
    """Families: a copy of the font with the usual characters only, and the whole font behind it.

    Each PDF embeds a subset of its fonts. Cutting that from the whole font, with its 6,000
    glyphs, takes as long as all the rest of a figure.
    """
    options = subset.Options(hinting=False, legacy_kern=True, notdef_outline=True, glyph_names=True)
    options.drop_tables += [
        "FFTM",
        "GDEF",
        "GPOS",
        "GSUB",
        "MATH",
    ]  # the table `kern` does the spacing
    cutter = subset.Subsetter(options)
    cutter.populate(text=_USUAL)
    with (
        TemporaryDirectory(prefix="srcid-") as folder,
        subset.load_font(findfont(FONT), options) as font,
    ):
        cutter.subset(font)
        for record in font["name"].names:
            if record.nameID == 1:  # its family; a PDF names it by another record
                record.string = _SMALL
        font.save(path := f"{folder}/small.ttf")
        known = list(fontManager.ttflist)
        fontManager.addfont(path)
        try:
            yield [_SMALL, FONT]
        finally:
            fontManager.ttflist = known
