"""Tiles in rows and columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.render.figures.colours import is_signed, linear_scale
from srcid.render.figures.map_drawing import (
    LEAST_BAR,
    bar_room,
    draw_colour_bar,
    draw_map,
    draw_ticks,
    tick_room,
)
from srcid.render.figures.marks import STYLES, magnification
from srcid.render.figures.sheet import LINE_HEIGHT, MARGIN, NORMAL, SMALL, Rect, Sheet
from srcid.render.figures.text import TIMES, fitted, number
from srcid.render.figures.tile import Tile

_BAR_ROOM, _LEAST_COLUMN, _LEAST_SHEET = 0.62, 1.75, 3.0


class TileRow(NamedTuple):
    tiles: Sequence[Tile | None]
    heading: str = ""


def mosaic(rows: Sequence[TileRow], columns: Sequence[str] = (), title: str = "") -> Sheet:
    sheet, bottom = open_mosaic(rows, columns, title)
    return sheet.finish(bottom)


def open_mosaic(
    rows: Sequence[TileRow],
    columns: Sequence[str] = (),
    title: str = "",
    least_width: float = _LEAST_SHEET,
) -> tuple[Sheet, float]:
    """A sheet that can take more, and how far down it is filled. `columns` are headings."""
    count = max(len(row.tiles) for row in rows)
    grid = [[*row.tiles, *[None] * (count - len(row.tiles))] for row in rows]
    side = 2.4 if count <= 2 and len(rows) <= 3 else 1.7
    tiles = [tile for line in grid for tile in line if tile]
    sizes = {tile: _size(tile, side) for tile in tiles}
    # One colour map to a figure, so that a colour has one meaning in it.
    signed = any(is_signed(t.shown) for t in tiles if t.shown is not None and not t.scale)
    scales = {
        t: None if t.shown is None else t.scale or linear_scale(t.shown, signed) for t in tiles
    }
    labelled = {
        tile
        for line in grid
        for before, tile in zip([None, *line], line, strict=False)
        if tile and not _aligned(before, tile)
    }
    lefts, widths, edge = [], [], MARGIN
    for column in zip(*grid, strict=True):
        present = [tile for tile in column if tile]
        lefts.append(
            edge + max((tick_room(t, sizes[t][1]) for t in labelled & {*present}), default=0)
        )
        widths.append(
            max(
                [sizes[tile][0] + max(bar_room(scales[tile]), _BAR_ROOM) for tile in present]
                + [_LEAST_COLUMN]
            )
        )
        edge = lefts[-1] + widths[-1]

    sheet, top = Sheet(max(edge, least_width)), MARGIN
    if title:
        top += sheet.heading(lefts[0], top, title, sheet.width - lefts[0]) + 0.04
    headings = zip(lefts, columns, widths, strict=False)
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
            rect, label_x = Rect(left, top, *sizes[tile]), not _aligned(under, tile)
            draw_map(sheet, rect, tile, scales[tile])
            draw_ticks(sheet, rect, tile, label_x, tile in labelled)
            if scale := scales[tile]:
                draw_colour_bar(sheet, rect, scale)
            bottom = max(bottom, top + LEAST_BAR, rect.bottom + LINE_HEIGHT * label_x)
        top = bottom + 0.12
    sheet.legend = {label: style for label, style in STYLES.items() if label in sheet.legend}
    return sheet, top


def _draw_titles(
    sheet: Sheet, top: float, tiles: list[Tile | None], lefts: list[float], widths: list[float]
) -> float:
    """A line of titles and one of remarks, where there are any. Returns their bottom."""
    titles = [tile.title if tile else "" for tile in tiles]
    remarks = [_remark(tile) if tile else "" for tile in tiles]
    for line, size, ink in ((titles, NORMAL, "black"), (remarks, SMALL, "#555555")):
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


def _aligned(other: Tile | None, tile: Tile) -> bool:
    """Whether one set of tick labels serves both."""
    if other is None or other.plane.normal != tile.plane.normal:
        return False
    ours, theirs = tile.section, other.section
    return np.array_equal([ours.low, ours.high], [theirs.low, theirs.high])


def _remark(tile: Tile) -> str:
    parts = [tile.remark]
    if tile.body.dim == 3:
        across, up = ("xyz"[axis] for axis in tile.plane.axes)
        level = tile.body.rounded(tile.plane.level)
        parts.insert(0, f"{across}{up} at {'xyz'[tile.plane.normal]} = {number(level, 9)}")
    if (factor := magnification(tile)) > 1:
        parts.append(f"ellipses enlarged {number(factor)}{TIMES}")
    return "; ".join(filter(None, parts))
