"""One method's sources as the lines of a table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.units import Units
from srcid.inverse.methods import stored_class
from srcid.inverse.solution import Kind, Sources
from srcid.render.wording import Estimate, column, counted, quality_of, rounded, unit_for
from srcid.results.courses import Courses
from srcid.results.outcome import Outcome


class SourceLine(NamedTuple):
    numbers: list[Estimate]
    verdict: str
    sound: bool


class FrameLines(NamedTuple):
    """One frame's sources."""

    frame: str
    quality: str
    alpha: str  # empty where it plays no part
    rows: list[SourceLine]
    rest: str  # what is not listed


class Listing(NamedTuple):
    method: str
    unit: str  # a heading: frame or draw
    quality: str  # a heading: the misfit, or for dipoles the goodness of fit
    headings: list[str]  # of the numbers
    groups: list[FrameLines]
    key: str  # a sentence on the columns of dipoles


def listing_of(outcome: Outcome, courses: Courses, most: int, echoes: int) -> Listing:
    """With up to so many sources and echoes in each frame."""
    listed, method = first_of(courses, most, echoes), stored_class(courses.run.name)
    sources, verdicts, frames = listed.sources, listed.verdicts, len(courses.frames)
    dipoles = sources.moment is not None
    unit = unit_for(sources.strength) if dipoles else 1.0
    columns = _columns(outcome, sources, method.finds, unit)
    words = verdicts.words if verdicts else np.where(sources.echo, "echo", "")
    sound = verdicts.sound if verdicts else np.zeros(len(sources), bool)
    numbers = map(list, zip(*columns.values(), strict=True))
    lines = list(map(SourceLine, numbers, words.tolist(), sound.tolist()))
    starts = np.searchsorted(sources.row, np.arange(frames + 1))
    unlisted = np.bincount(courses.sources.row, minlength=frames) - np.diff(starts)
    weaker = courses.found - listed.found
    groups = [
        FrameLines(
            courses.frames[k],
            quality_of(courses.residual[k], dipoles)[1],
            rounded(courses.alpha[k]) if method.uses_alpha else "",
            rows := lines[starts[k] : starts[k + 1]],
            _rest(rows, weaker[k], unlisted[k] - weaker[k]),
        )
        for k in range(frames)
    ]
    key = _key(outcome.units, method.finds, unit) if dipoles and len(sources) else ""
    quality = quality_of(0, dipoles)[0]
    return Listing(courses.run.label, outcome.frame_noun, quality, list(columns), groups, key)


def first_of(courses: Courses, most: int, echoes: int) -> Courses:
    row, echo = courses.sources.row, courses.sources.echo
    place = np.arange(len(row)) - np.searchsorted(row, row)
    return courses.only(np.where(echo, place - courses.found[row] < echoes, place < most))


def _columns(
    outcome: Outcome, sources: Sources, kind: Kind, unit: float
) -> dict[str, list[Estimate]]:
    columns, units = {}, outcome.units
    size = float(np.ptp(outcome.lead_field.cells.centres, axis=0).max())
    if sources.number is not None:
        columns["no."] = [Estimate(str(number)) for number in sources.number]
    sds: list[Floats | None] = [None] * 3 if sources.sd is None else list(sources.sd.T)
    for axis, values, sd in zip("xyz", sources.position.T, sds, strict=False):
        columns[units.heading(axis, "length")] = column(values, sd, size)
    if depths := outcome.depths(sources):
        columns[units.heading("depth", "length")] = column(*depths, size)
    if sources.moment is not None:
        columns["moment"] = _vectors(sources.moment / unit)
    spread = None if sources.sd_strength is None else sources.sd_strength / unit
    in_units = kind != "peaks" and unit == 1  # else the key gives them
    heading = units.heading("strength", "strength") if in_units else _size(kind)
    columns[heading] = column(sources.strength / unit, spread, 0)
    if sources.radius is not None:
        columns[units.heading("radius", "length")] = column(sources.radius, None, size)
    if sources.extent is not None and (extended := np.isfinite(sources.extent)).any():
        cells = zip(column(sources.extent, None, size), extended, strict=True)
        columns[units.heading("extent", "length")] = [
            c if has else Estimate("") for c, has in cells
        ]
    return columns


def _vectors(vectors: Floats) -> list[Estimate]:
    """In one narrow column, to three digits of the largest, with the decimal points in line."""
    largest = float(np.abs(vectors).max(initial=0))
    axes = [[each.value for each in column(own, None, 10 * largest)] for own in vectors.T]
    padded = [[text.rjust(max(map(len, texts))) for text in texts] for texts in axes]
    return [Estimate(", ".join(parts)) for parts in zip(*padded, strict=True)]


def _size(kind: Kind) -> str:
    return "score" if kind == "peaks" else "strength"


def _key(units: Units, kind: Kind, unit: float) -> str:
    factor = rounded(unit) if kind == "peaks" else units.amount(rounded(unit), "strength")
    scaled = "" if unit == 1 else f", and both are in units of {factor}"
    return f"Fit is the goodness of fit. The {_size(kind)} is the moment's length{scaled}."


def _rest(rows: Sequence[SourceLine], weaker: int, echoes: int) -> str:
    if not (rows or weaker or echoes):
        return "no source found"
    more = "more " if rows and rows[-1].verdict == "echo" else ""
    parts = [f"{weaker} weaker"] if weaker else []
    parts += [counted(echoes, f"{more}echo", f"{more}echoes")] if echoes else []
    return f"and {', '.join(parts)}" if parts else ""
