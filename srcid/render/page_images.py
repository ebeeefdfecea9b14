"""The study's figures, as many of them inside the page as its size allows."""

import base64
import json
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from srcid.store.names import FIGURE_INDEX
from srcid.store.versions import check_format

MOST_BYTES = 8_000_000  # of the page's 20 MB; plotly.js takes 5, and what it draws up to 5

# Figures of the first kinds are kept when not all fit.
_KINDS = (
    "panels", "sweep", "courses", "maps", "slices", "potentials", "sigma", "resolution", "readings",
    "spectrum",
)  # fmt: skip
_ZOOM = 0.85  # CSS pixels for each of the image's, which sets its lettering near the page's own


class Picture(NamedTuple):
    name: str
    kind: str
    case: str | None
    title: str
    caption: str
    data: str = ""  # base64; empty if it is only linked to
    width: int = 0
    height: int = 0


def load_pictures(folder: Path) -> tuple[list[Picture], list[str]]:
    """The figures in the order of their index, and notes on what is left out."""
    index = folder / FIGURE_INDEX
    content = json.loads(index.read_bytes())
    check_format(index, content.get("format_version"))
    pictures = [Picture(*map(entry.get, Picture._fields[:5])) for entry in content["figures"]]
    room = MOST_BYTES
    for number in sorted(range(len(pictures)), key=lambda k: _priority(pictures[k].kind)):
        png = index.with_name(f"{pictures[number].name}.png")
        if png.is_file() and (size := png.stat().st_size * 4 // 3) <= room:
            room -= size
            pictures[number] = _embedded(pictures[number], png)
    notes = list(content.get("notes", []))
    if linked := sum(not picture.data for picture in pictures):
        notes.append(f"This page only links to {linked} of the figures. They are in figures/.")
    return pictures, notes


def _priority(kind: str) -> int:
    return _KINDS.index(kind) if kind in _KINDS else len(_KINDS)


def _embedded(picture: Picture, png: Path) -> Picture:
    with Image.open(png) as image:
        width, height = (round(_ZOOM * side) for side in image.size)
    data = base64.b64encode(png.read_bytes()).decode()
    return picture._replace(data=data, width=width, height=height)
