"""Tiles in rows and columns."""

from collections.abc import Sequence
from typing import NamedTuple

from srcid.render.figures.colours import Scale, is_signed, linear_scale
from srcid.render.figures.insets import draw_insets, inset_room, insets_of
from srcid.render.figures.map_drawing import draw_map
from srcid.render.figures.marks import STYLES, THINNED
from srcid.render.figures.rulers import (
    BELOW,
    LEAST_BAR,
    Ruler,
    bar_room,
    draw_colour_bar,
    draw_rulers,
    left_room,
)
from srcid.render.figures.sheet import HOUSE, MARGIN, NORMAL, SMALL, Look, Rect, Sheet
from srcid.render.figures.text import amount, coordinate, fitted, named
from srcid.render.figures.tile import Tile

_BAR_ROOM, _LEAST_COLUMN, _LEAST_SHEET, _LEAST_SIDE = 0.62, 1.75, 3.0, 0.8


class TileRow(NamedTuple):
    tiles: Sequence[Tile | None]
    heading: str = ""


def mosaic(
    rows: Sequence[TileRow], columns: Sequence[str] = (), title: str = "", look: Look = HOUSE
) -> Sheet:
    sheet, bottom = open_mosaic(rows, columns, title, look=look)
    return sheet.finish(bottom)


def open_mosaic(
    rows: Sequence[TileRow],
    columns: Sequence[str] = (),
    title: str = "",
    least_width: float = _LEAST_SHEET,
    look: Look = HOUSE,
) -> tuple[Sheet, float]:
    """A sheet that can take more, and how far down it is filled. `columns` are headings."""
    count = max(len(row.tiles) for row in rows)
    grid = [[*row.tiles, *[None] * (count - len(row.tiles))] for row in rows]
    scales = _scales([tile for line in grid for tile in line if tile], look)
    # Slices of one map share the last one's colour bar.
    bars = {
        tile: None if after and after.shown is tile.shown else scales[tile]
        for line in grid
        for tile, after in zip(line, [*line[1:], None], strict=True)
        if tile
    }
    labelled = {
        tile
        for line in grid
        for before, tile in zip([None, *line], line, strict=False)
        if tile and not _aligned(before, tile)
    }
    side, widest = 2.4 if count <= 2 and len(rows) <= 3 else 1.7, look.widest / look.zoom
    while True:
        lefts, widths = _columns(grid, bars, labelled, side)
        excess = lefts[-1] + widths[-1] - widest
        if excess <= 0 or side <= _LEAST_SIDE:
            break
        side = max(side - excess / count - 0.005, _LEAST_SIDE)

    sheet, top = Sheet(max(lefts[-1] + widths[-1], min(least_width, widest)), look), MARGIN
    if title:
        top += sheet.heading(lefts[0], top, title, sheet.width - lefts[0]) + 0.04
    headings = [each for each in zip(lefts, columns, widths, strict=False) if each[1].strip()]
    top += max((sheet.heading(x, top, words, room, 3) for x, words, room in headings), default=0)
    nothing: list[Tile | None] = [None] * count
    for row, line, below in zip(rows, grid, [*grid[1:], nothing], strict=True):
        if row.heading:
            top += 0.08 * (row is not rows[0])
            top += sheet.heading(lefts[0], top, row.heading, sheet.width - lefts[0])
        top = bottom = _draw_titles(sheet, top, line, lefts, widths)
        for tile, under, left in zip(line, below, lefts, strict=True):
            if tile is None:
                continue
            rect, label_x = Rect(left, top, *_size(tile, side)), not _aligned(under, tile)
            letters = {inset.source: inset.letter for inset in insets_of(tile)}
            draw_map(sheet, rect, tile, scales[tile], letters)
            draw_rulers(sheet, rect, *_rulers(tile), label_x, tile in labelled)
            if scale := bars[tile]:
                draw_colour_bar(sheet, rect, scale, tile.quantity)
            lowest = draw_insets(sheet, rect, bar_room(scale, tile.quantity, rect.height), tile)
            bottom = max(bottom, top + LEAST_BAR, rect.bottom + BELOW * label_x, lowest)
        top = bottom + 0.12
    order = {label: place for place, label in enumerate(STYLES)}
    entries = sorted(sheet.legend.items(), key=lambda each: order[each[0].removesuffix(THINNED)])
    sheet.legend = dict(entries)
    return sheet, top


def _scales(tiles: list[Tile], look: Look) -> dict[Tile, Scale | None]:
    """One colour map to a figure, so that a colour has one meaning in it."""
    signed = any(is_signed(t.shown) for t in tiles if t.shown is not None and not t.scale)
    scales: dict[Tile, Scale | None] = dict.fromkeys(tiles)
    for tile in tiles:
        if tile.shown is not None:
            scale = tile.scale or linear_scale(tile.shown, signed)
            scales[tile] = scale._replace(colours=look.colours or scale.colours)
    return scales


def _columns(
    grid: list[list[Tile | None]],
    bars: dict[Tile, Scale | None],
    labelled: set[Tile],
    side: float,
) -> tuple[list[float], list[float]]:
    """Where each column's maps begin, and the room from there."""
    lefts, widths, edge = [], [], MARGIN
    for column in zip(*grid, strict=True):
        before, after = [0.0], [min(_LEAST_COLUMN, side + _BAR_ROOM)]
        for tile in filter(None, column):
            width, height = _size(tile, side)
            beside = bar_room(bars[tile], tile.quantity, height) + inset_room(tile, height)
            after.append(width + max(beside, _BAR_ROOM))
            if tile in labelled:
                before.append(left_room(_rulers(tile)[1], height))
        lefts.append(edge + max(before))
        widths.append(max(after))
        edge = lefts[-1] + widths[-1]
    return lefts, widths


def _draw_titles(
    sheet: Sheet, top: float, tiles: list[Tile | None], lefts: list[float], widths: list[float]
) -> float:
    """A line of titles and one of remarks, where there are any. Returns their bottom."""
    titles = [tile.title if tile else "" for tile in tiles]
    remarks = [_remark(tile) if tile else "" for tile in tiles]
    for line, size, ink in ((titles, NORMAL, sheet.look.ink), (remarks, SMALL, sheet.muted)):
        top += 0.13 * any(line)
        for words, left, room in zip(line, lefts, widths, strict=True):
            if words:
                # These are mostly narrow letters, so more fit than `fitted` allows for.
                sheet.text(left, top - 0.03, fitted(words, 1.12 * room, size), size, color=ink)
    return top + 0.05


def _size(tile: Tile, side: float) -> tuple[float, float]:
    """True to the aspect ratio; and the slices of one body are to one scale."""
    width, height = (tile.section.high - tile.section.low) / tile.body.size * side
    return float(width), float(height)


def _rulers(tile: Tile) -> tuple[Ruler, Ruler]:
    low, high = tile.body.low, tile.body.high
    across, up = (
        Ruler(float(low[axis]), float(high[axis]), named(tile.units, "xyz"[axis], "length"))
        for axis in tile.plane.axes
    )
    return across, up


def _aligned(other: Tile | None, tile: Tile) -> bool:
    """Whether one set of tick labels serves both."""
    return other is not None and _rulers(other) == _rulers(tile)


def _remark(tile: Tile) -> str:
    parts = [tile.remark]
    if tile.body.dim == 3:
        level = amount(tile.units, coordinate(tile.body.rounded(tile.plane.level)), "length")
        parts.insert(0, f"at {'xyz'[tile.plane.normal]} = {level}")
    return "; ".join(filter(None, parts))
