"""The ground that a survey asks for, with its defaults filled in, and notes on what was assumed."""

from dataclasses import replace

import numpy as np

from srcid.common.arrays import Bools, Floats
from srcid.common.values import Corners
from srcid.errors import InputError, listed
from srcid.geometry.bodies.ground import Ground
from srcid.geometry.bodies.terrain import Terrain
from srcid.geometry.mesh import place_in
from srcid.study.domain import GroundKeys

_MARGIN = 0.15  # of the extent: how far past the sensors sources are looked for
_EDGES, _MOST_CELLS = 20, 160_000  # by default: to the extent, unless that gives more cells
_ASTRAY = 0.05  # of the extent: a sensor further above the surface is a mistake
_STEEP = 0.7  # 35 degrees, past which loose ground slides
_DEGREES = 0.01  # of their distance from 0: coordinates that vary less are not local ones
_THINNEST, _DEEPEST = 1e-4, 1e3  # of the extent


def ground_under(
    names: list[str], sensors: Floats, keys: GroundKeys, within: Corners | None, edge: float | None
) -> Ground:
    terrain = Terrain(sensors, keys.surface)
    _check(names, terrain, keys)
    if within and len(within[0]) != 3:
        raise InputError(
            "grid.within: the ground is 3D, but the box is not. Give 3 numbers a corner."
        )
    low, high = np.array(within)[:, :2] if within else _around(terrain)
    if max(*(high - low), *np.abs((low + high) / 2 - sensors[0, :2])) > _DEEPEST * terrain.extent:
        raise InputError(
            f"grid.within: the box reaches far past the sensors, which lie about "
            f"{place_in(terrain.extent, sensors[0])}. Give it in their coordinates."
        )
    places = np.stack(np.meshgrid(*np.linspace(low, high, 41).T), axis=2).reshape(-1, 2)
    heights = terrain.heights(np.vstack([places, sensors[:, :2].clip(low, high)]))
    roof, depth = _searched_depths(terrain)
    if keys.depth or within:
        roof = 0.0
    depth = keys.depth or (heights.max() - within[0][2] if within else depth)
    box = np.array([[*low, heights.min() - depth], [*high, heights.max() - roof]])
    if within:
        box[:, 2] = box[:, 2].clip(within[0][2], within[1][2])
        if not box[0, 2] < box[1, 2] or depth <= 0:
            raise InputError(
                f"grid.within: the box holds no ground, whose surface is at most at z = "
                f"{heights.max():g}. Give its z as heights, like the sensors'."
            )
    ground = Ground(
        sensors.tolist(),
        keys.surface,
        keys.layers,
        box.tolist(),
        float(depth),
        edge or terrain.extent / _EDGES,
        roof,
    )
    for _ in range(0 if edge else 8):  # many layers take cells that no edge can spare
        if (excess := ground.counts().cells / _MOST_CELLS) > 1:
            ground = replace(
                ground, edge=min(ground.edge * max(excess**0.4, 1.05), terrain.extent / 4)
            )
    return ground


def _searched_depths(terrain: Terrain) -> tuple[float, float]:
    """A survey that is wholly buried is searched above and below itself as it is to its sides."""
    extent, depths = terrain.extent, terrain.depths[terrain.surveyed]
    if depths.min() <= 0:
        return 0.0, max(extent / 2, depths.max() + _MARGIN * extent)
    margin = max((extent - np.ptp(depths)) / 2, _MARGIN * extent)
    roof = float(depths.min() - margin)
    # The little ground between a shallow survey and the surface is searched too.
    return roof if roof > extent else 0.0, depths.max() + margin


def _around(terrain: Terrain) -> tuple[Floats, Floats]:
    """A narrow survey, such as a line, is searched as far to its sides as a square one."""
    extent, places = terrain.extent, terrain.sensors[terrain.surveyed, :2]
    offsets = places - places.mean(axis=0)
    axes = np.linalg.eigh(offsets.T @ offsets)[1]
    lacking = (extent - np.ptp(offsets @ axes, axis=0)).clip(0) / 2
    margins = np.maximum(np.linalg.norm(axes * lacking, axis=1), _MARGIN * extent)
    return places.min(axis=0) - margins, places.max(axis=0) + margins


def _check(names: list[str], terrain: Terrain, keys: GroundKeys) -> None:
    extent = terrain.extent
    if not extent:
        raise InputError(
            "observe.sensors: they all lie in one place, which gives the ground no size."
        )
    for key, lengths in ("depth", [keys.depth or extent]), ("layers", np.diff([0, *keys.layers])):
        for length in lengths:
            if not _THINNEST * extent <= length <= _DEEPEST * extent:
                raise InputError(
                    f"domain.ground.{key}: {length:g} is out of scale with the sensors, which span "
                    f"{extent:g}. Give both in the same unit."
                )
    if (high := terrain.above > _ASTRAY * extent).any():
        cure = "Raise domain.ground.surface." if keys.surface is not None else "Correct its z."
        raise InputError(
            f"observe.sensors: {_with(names, high, terrain.above, 'by')} would stand above the "
            f"ground. z is a height, which rises upwards, and not a depth. {cure}"
        )


def notes_on_ground(names: list[str], ground: Ground) -> list[str]:
    terrain = ground.terrain
    low, high = (place_in(10 * terrain.extent, corner[:2]) for corner in np.array(ground.box))
    heights = np.unique(terrain.heights(terrain.sensors[:, :2]).round(6))
    surface = f"level at z = {heights[0]:.6g}"
    if len(heights) > 1:
        surface = f"laid through the sensors, from z = {heights[0]:.6g} to {heights[-1]:.6g}"
    depths = f"down to a depth of {ground.depth:.3g}"
    if ground.roof:
        depths = f"at depths of {ground.roof:.5g} to {ground.depth:.5g}"
    notes = [f"The surface is {surface}. Sources are looked for {depths}, from {low} to {high}."]
    if (buried := terrain.depths > 1e-3 * terrain.extent).any():
        notes.append(f"Taken as buried: {_with(names, buried, terrain.depths, 'at depth')}.")
    if (lowered := terrain.depths < -1e-3 * terrain.extent).any():
        notes.append(f"Moved down to the surface: {_with(names, lowered, -terrain.depths, 'by')}.")
    if (slope := terrain.steepest) > _STEEP:
        notes.append(
            f"The surface slopes by up to {np.degrees(np.arctan(slope)):.0f} degrees between "
            "sensors. If some are in a slanted borehole, give --surface (domain.ground.surface)."
        )
    places = terrain.sensors[:, :2]
    sizes, span = np.abs(places), np.ptp(places, axis=0).max()
    if (sizes <= [180, 90]).all() and 0 < span < _DEGREES * sizes.max():
        notes.append(
            "x and y look like longitude and latitude. If they are, project them to metres (UTM, "
            "say): all three coordinates must have one unit."
        )
    if terrain.has_only_boreholes:
        notes.append(
            "All sensors are in boreholes, so the top one of each is taken to be on the surface. "
            "If it is not, give the surface's height with --surface (domain.ground.surface)."
        )
    if not terrain.surveyed.all():
        remote = listed(names[row] for row in np.flatnonzero(~terrain.surveyed))
        notes.append(f"Far from the others, so read but not searched under: {remote}.")
    return notes


def _with(names: list[str], which: Bools, lengths: Floats, word: str) -> str:
    return listed(f"{names[row]} {word} {lengths[row]:.3g}" for row in np.flatnonzero(which))
