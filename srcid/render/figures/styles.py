"""A user's Matplotlib style: checked into plain settings by the planner, and put on a figure.

Maps are drawn on no Axes, so only the settings in `USED` have anything to change.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.colors import to_hex, to_rgba
from matplotlib.font_manager import FontProperties, findfont, font_scalings, get_font

from srcid.common.settings import refused
from srcid.errors import InputError, listed, suggestion
from srcid.readers.text import MEGABYTE, fault, first_bytes, read_text, shown
from srcid.render.figures.font import FONT
from srcid.render.figures.sheet import HOUSE, NORMAL, SMALL, Look

_FAMILIES = ("family", "serif", "sans-serif", "monospace", "cursive", "fantasy")
_AS_THEY_ARE = (*(f"font.{key}" for key in (*_FAMILIES, "weight", "style")), "pdf.fonttype")
# The first of these that a style sets gives the size of all lettering. Each is ours unless set.
_SIZES = {"font.size": NORMAL, "axes.titlesize": NORMAL, "axes.labelsize": SMALL}
_PAPER, _DPI = ("savefig.facecolor", "figure.facecolor"), ("savefig.dpi", "figure.dpi")
USED = (
    *_AS_THEY_ARE, *_SIZES, *_PAPER, *_DPI,
    "text.color", "image.cmap", "lines.linewidth", "figure.figsize",
)  # fmt: skip
_RANGES = {
    **dict.fromkeys(_SIZES, (3, 40)),
    **dict.fromkeys(_DPI, (30, 1200)),
    "lines.linewidth": (0.1, 20),
    "figure.figsize": (1, 1000),
}
_DEFERRING = ("auto", "figure", "inherit")  # values that stand for another setting's
_LINE = re.compile(r'((?:"[^"]*"|[^#"])*)(#.*)?', re.DOTALL)


def named_style(name: str) -> dict[str, Any]:
    library: dict[str, Any] = {"default": {}, **mpl.style.library}
    if name not in library:
        cure = suggestion(name, sorted(each for each in library if not each.startswith("_")))
        raise InputError(f"Matplotlib has no style '{name}', and it is no .mplstyle file. {cure}")
    return checked_settings({key: value for key, value in library[name].items() if key in USED})


def read_style(path: Path) -> dict[str, Any]:
    """Matplotlib's own reader would log a mistake and go on."""
    first_bytes(path, MEGABYTE, "Give a Matplotlib style.")
    settings: dict[str, Any] = {}
    for number, line in enumerate(read_text(path).splitlines(keepends=True), 1):
        parts = _LINE.fullmatch(line)
        if parts and not parts[1].strip():
            continue
        if not parts or ":" not in parts[1]:
            raise fault(path, f"{shown(line.strip())} is no setting. Write key: value.", number)
        key, _, value = (each.strip() for each in parts[1].partition(":"))
        try:
            settings |= checked_settings({key: re.sub(r'^"([^"]*)"$', r"\1", value)})
        except InputError as error:
            raise fault(path, str(error), number) from None
    return settings


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of these rcParams that are used, as JSON can hold them."""
    settings = {}
    for key, value in given.items():
        if key not in mpl.rcParams:
            raise InputError(f"Matplotlib has no setting '{key}'. {suggestion(key, USED)}")
        try:
            valid = mpl.RcParams.validate[key](value)
        except (ValueError, TypeError, AttributeError, OverflowError, RuntimeError) as error:
            cause = str(error).rstrip(".")
            raise InputError(f"{key}: {refused(value, f'Matplotlib says: {cause}.')}") from None
        if key in USED and valid not in _DEFERRING:
            settings[key] = _usable(key, valid)
    return settings


def _usable(key: str, value: Any) -> Any:
    if key in (*_PAPER, "text.color"):
        return to_hex(value) if to_rgba(value)[3] else HOUSE.paper
    if key == "image.cmap" and value not in mpl.colormaps:
        cure = suggestion(value, mpl.colormaps)
        raise InputError(f"{key}: Matplotlib has no colour map '{value}'. {cure}")
    if key in _RANGES and not isinstance(value, str):
        low, high = _RANGES[key]
        if not low <= (value[0] if key == "figure.figsize" else value) <= high:
            raise InputError(f"{key}: {refused(value, f'Keep it between {low} and {high}.')}")
    return value


def check_font(settings: Mapping[str, Any]) -> None:
    """Matplotlib would fall back on its own with a line in a log."""
    with mpl.rc_context(_font_settings(settings)):
        if not _installed(families := mpl.rcParams["font.family"]):
            known: Any = mpl.rcParams
            wanted = [name for each in families for name in known.get(f"font.{each}", [each])]
            raise InputError(
                f"Matplotlib finds no font named {listed(map(repr, wanted))}. Install one, or name "
                "another, such as serif."
            )


def _font_settings(settings: Mapping[str, Any]) -> Any:
    defaults: Any = mpl.rcParamsDefault
    return {key: settings.get(key, defaults[key]) for key in _AS_THEY_ARE if key != "pdf.fonttype"}


def _installed(families: Iterable[str]) -> list[str]:
    """By their own names, for which "serif" or "sans-serif" only stands."""
    names = []
    for family in families:
        try:
            path = findfont(FontProperties(family=[family]), fallback_to_default=False)
        except ValueError:
            continue
        names.append(get_font(path).family_name)
    return names


@contextmanager
def styled(settings: Mapping[str, Any]) -> Iterator[None]:
    """Within `house_style`. Our font stays behind the user's, for the signs that theirs lacks."""
    own: Any = {key: settings[key] for key in _AS_THEY_ARE if key in settings}
    with mpl.rc_context(own):
        if any(key.startswith("font.") for key in own):
            mpl.rcParams.update(_font_settings(settings))
            mpl.rcParams["font.family"] = [*_installed(mpl.rcParams["font.family"]), FONT]
        yield


def look_of(settings: Mapping[str, Any]) -> Look:
    def first(keys: Iterable[str], otherwise: Any) -> Any:
        return next((settings[key] for key in keys if key in settings), otherwise)

    zooms = (
        font_scalings[size] if isinstance(size := settings[key], str) else size / ours
        for key, ours in _SIZES.items()
        if key in settings
    )
    usual = mpl.rcParamsDefault["lines.linewidth"]
    return Look(
        zoom=next(zooms, 1),
        weight=settings.get("lines.linewidth", usual) / usual,
        ink=settings.get("text.color", HOUSE.ink),
        paper=first(_PAPER, HOUSE.paper),
        colours=settings.get("image.cmap", HOUSE.colours),
        dpi=first(_DPI, HOUSE.dpi),
        widest=settings.get("figure.figsize", [HOUSE.widest])[0],
    )
