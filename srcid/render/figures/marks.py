"""What is drawn over a map: the body's edge, sensors, true sources and those found."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Floats
from srcid.geometry.shapes import placed
from srcid.inverse.chi_square import ellipse_95
from srcid.inverse.solution import Sources
from srcid.render.figures.shapes import arrow, ellipse, outline_of, strength_of
from srcid.render.figures.sheet import Style
from srcid.render.figures.text import amount, number
from srcid.render.figures.tile import Tile, balls_of

_GREEN, _AMBER, _CYAN = "#009e60", "#ffc20a", "#8fe3ff"
_VIOLET, _MAGENTA, _RED = "#7b3294", "#e7298a", "#d7301f"
_MOST_WRITTEN = 8
_VISIBLE = 0.03  # of the body's size: an ellipse that reaches less far hides behind its source

# As shares of the body's size. A true arrow is the longer, so that a good fit does not hide it.
_ARROWS, _HEAD = {"true": 0.19, "fitted": 0.14}, 0.035
_ACROSS = "moment, mostly across the slice"


def _marker(symbol: str, size: float, face: str, edge: str, width: float = 0.6) -> Style:
    return {"ls": "none", "marker": symbol, "ms": size, "mfc": face, "mec": edge, "mew": width}


EDGE = "edge"  # needs no legend
TISSUES, PAIR = "between tissues or layers", "pair of sensors"
DOT, UNREAD, LEFT_OUT = "sensor's position", "no reading", "left out of the fit"
THINNED = " (not all are drawn)"  # after a label
STYLES: dict[str, Style] = {
    EDGE: {"color": "#333333", "lw": 0.7, "solid_capstyle": "round"},
    TISSUES: {"color": "#8c8c8c", "lw": 0.6},
    "observed boundary": {"color": _GREEN, "lw": 2.6, "solid_capstyle": "projecting"},
    "sensor": _marker("^", 4.2, "#222222", "white", 0.4),
    "sensor near the slice": _marker("^", 4.6, "#222222", "white", 0.4),
    DOT: _marker("o", 2, "#222222", "white", 0.3),
    PAIR: {"color": "#222222", "lw": 0.4},
    UNREAD: _marker("x", 5, "none", _RED, 0.9),
    LEFT_OUT: _marker("o", 8, "none", "black", 0.8),
    "true source": {"color": "black", "lw": 0.8},
    "true source, at half height": {"color": "black", "lw": 0.8},
    "true point source": _marker("o", 7.5, "none", "black", 0.8),
    "true source off the slice": _marker("o", 7.5, "none", "#999999", 0.8),
    "true moment's direction": {"color": "black", "lw": 0.8},
    f"true {_ACROSS}": _marker("s", 10, "none", "black", 0.8),
    "peak": _marker("o", 3.4, _AMBER, "black", 0.5),
    "negative peak": _marker("s", 2.9, _CYAN, "black", 0.5),
    "echo (a peak at the boundary)": _marker("X", 4.6, "white", "black", 0.5),
    "fitted ball": {"color": "#e69f00", "lw": 1.1},
    "fitted source": _marker("D", 2.9, _AMBER, "black", 0.5),
    "fitted source, negative": _marker("D", 2.9, _CYAN, "black", 0.5),
    "fitted moment's direction": {"color": _RED, "lw": 1.2},
    f"fitted {_ACROSS}": _marker("s", 7, "none", _RED, 1),
    "found off the slice": _marker("D", 2.8, "white", "#666666"),
    "95% ellipse": {"color": _VIOLET, "lw": 0.9},
    "95% ellipse, a lower bound": {"color": _VIOLET, "lw": 0.9, "ls": (0, (2.5, 1.5))},
    "also fits (95%)": _marker("o", 2.2, "white", _VIOLET),
    "arc of places that fit (95%)": _marker("o", 2.8, "white", _MAGENTA, 0.8),
    "rival fit": _marker("D", 4.2, "white", _MAGENTA, 1.1),
    "from a source to its rival": {"color": _MAGENTA, "lw": 0.7, "ls": (0, (1, 1.5))},
    "cell j": _marker("+", 6, "none", "black", 0.8),
}


class Mark(NamedTuple):
    label: str  # a key of STYLES
    points: Floats  # in the plane; a row of NaN breaks a line


def marks_of(tile: Tile) -> list[Mark]:
    """From the lowest to the topmost."""
    section = tile.section
    marks = [
        Mark(TISSUES, tile.body.interfaces(tile.plane)),
        Mark(EDGE, section.outline),
        Mark("observed boundary", section.observed),
        Mark("sensor" if tile.body.dim == 2 else "sensor near the slice", section.sensors),
        *_truth(tile),
        *([] if tile.sources is None else _found(tile, tile.sources)),
    ]
    if tile.spot is not None:
        marks.append(Mark("cell j", tile.spot[None, tile.plane.axes]))
    return [mark for mark in marks if len(mark.points)]


def labels_of(tile: Tile, letters: Mapping[int, str]) -> Iterator[tuple[Floats, str, bool]]:
    """What to write by point sources: their insets' letters, and strengths if no colours show them.

    With the place, and whether to write below it, since an arrow rises from it.
    """
    if tile.sources is not None:
        if tile.kind != "points":
            return
        places, values = tile.sources.position, tile.sources.strength
        moments = np.zeros(places.shape) if tile.sources.moment is None else tile.sources.moment
    else:
        points = [source for source in tile.truth if source.point]
        places = np.reshape([source.point or [] for source in points], (-1, tile.body.dim))
        values, none = np.array(list(map(strength_of, points))), np.zeros(tile.body.dim)
        moments = np.reshape([none if p.dipole is None else p.dipole for p in points], places.shape)
    axes = tile.plane.axes
    for index in np.flatnonzero(tile.body.near(places, tile.plane))[:_MOST_WRITTEN]:
        parts = [letters.get(index, "")]
        if tile.sources is None or tile.shown is None:
            parts.append(amount(tile.units, number(values[index]), "strength"))
        if words := ": ".join(filter(None, parts)):
            yield places[index, axes], words, moments[index, axes[1]] > 0


def too_small(tile: Tile) -> Bools:
    """Which fitted points in the plane have an ellipse, and other fits, too small to be seen."""
    assert tile.sources is not None
    reach = reach_of(tile.sources, tile.plane.axes)
    near = tile.body.near(tile.sources.position, tile.plane)
    return near & (reach > 0) & (reach < _VISIBLE * tile.body.size)


def reach_of(sources: Sources, axes: list[int]) -> Floats:
    """How far from each its ellipse and its other fits reach, in the plane of these axes."""
    squares = [np.linalg.eigvalsh(_forms(sources)[:, axes][:, :, axes])[:, -1]]
    others = [] if sources.alternatives is None else list(sources.alternatives.swapaxes(0, 1))
    for places in others + ([] if sources.rival is None else [sources.rival]):
        squares.append(np.square((places - sources.position)[:, axes]).sum(axis=1))
    return np.sqrt(np.maximum(np.fmax.reduce(squares), 0))


def fit_marks(tile: Tile, sources: Sources, wide: Bools) -> Iterator[Mark]:
    """Fitted points with their ellipses; and other fits for those that are `wide` of the mark."""
    axes = tile.plane.axes
    places, forms = sources.position[:, axes], _forms(sources)[:, axes][:, :, axes]
    label = "95% ellipse" + ", a lower bound" * tile.lower_bounds
    yield Mark(label, _joined(map(ellipse, places, forms)))
    yield from _other_fits(sources[wide], axes)
    yield Mark("fitted source", places[sources.strength >= 0])
    yield Mark("fitted source, negative", places[sources.strength < 0])


def _forms(sources: Sources) -> Floats:
    """Of the 95% regions. In 3D a plane shows the ellipsoid's shadow."""
    assert sources.covariance is not None
    return np.nan_to_num(sources.covariance, posinf=0) * ellipse_95(sources.position.shape[1])


def _truth(tile: Tile) -> Iterator[Mark]:
    for source in placed(tile.truth):
        centre = np.array([source.place.centre])
        if (outline := outline_of(source, tile.plane)) is not None:
            yield Mark("true source" + ", at half height" * bool(source.gaussian), outline)
        elif source.point and tile.body.near(centre, tile.plane)[0]:
            yield Mark("true point source", centre[:, tile.plane.axes])
            if source.dipole is not None:
                yield from _moments(tile, "true", centre, source.dipole[None])
        else:
            yield Mark("true source off the slice", centre[:, tile.plane.axes])


def _found(tile: Tile, sources: Sources) -> Iterator[Mark]:
    axes, positions = tile.plane.axes, sources.position
    near, places = tile.body.near(positions, tile.plane), positions[:, axes]
    yield Mark("found off the slice", places[~near & ~sources.echo])
    if tile.kind == "balls":
        outlines = [outline_of(ball, tile.plane) for ball in balls_of(sources)]
        yield Mark("fitted ball", _joined(each for each in outlines if each is not None))
    elif tile.kind == "points":
        if sources.moment is not None:
            yield from _moments(tile, "fitted", positions[near], sources.moment[near])
        yield from fit_marks(tile, sources[near], ~too_small(tile)[near])
    else:
        yield Mark("echo (a peak at the boundary)", places[near & sources.echo])
        yield Mark("negative peak", places[near & ~sources.echo & (sources.strength < 0)])
        yield Mark("peak", places[near & ~sources.echo & (sources.strength >= 0)])


def _moments(tile: Tile, whose: str, positions: Floats, moments: Floats) -> Iterator[Mark]:
    """The shadows of arrows of one length, so that a short one points out of the slice."""
    lengths = np.maximum(np.linalg.norm(moments, axis=1, keepdims=True), 1e-300)
    places, shadows = positions[:, tile.plane.axes], (moments / lengths)[:, tile.plane.axes]
    steps, head = _ARROWS[whose] * tile.body.size * shadows, _HEAD * tile.body.size
    arrows = (arrow(place, step, head) for place, step in zip(places, steps, strict=True))
    yield Mark(f"{whose} moment's direction", _joined(arrows))
    yield Mark(f"{whose} {_ACROSS}", places[np.square(shadows).sum(axis=1) < 0.5])


def _other_fits(sources: Sources, axes: list[int]) -> Iterator[Mark]:
    """Where else each source may be. In 3D a plane shows their shadows, as it does an ellipse's."""
    if sources.alternatives is not None:
        arc = np.zeros(len(sources), bool) if sources.arc is None else sources.arc
        for label, which in ("also fits (95%)", ~arc), ("arc of places that fit (95%)", arc):
            places = sources.alternatives[which].reshape(-1, sources.position.shape[1])
            yield Mark(label, places[~np.isnan(places[:, 0])][:, axes])
    if sources.rival is not None:
        rivalled = ~np.isnan(sources.rival[:, 0])
        ends = [each[rivalled][:, axes] for each in (sources.position, sources.rival)]
        yield Mark("from a source to its rival", _joined(np.stack(ends, axis=1)))
        yield Mark("rival fit", ends[1])


def _joined(lines: Iterable[Floats]) -> Floats:
    """Lines of equal length as one, which is far quicker to draw."""
    stacked = np.array(list(lines))
    if not len(stacked):
        return np.empty((0, 2))
    return np.pad(stacked, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2)
