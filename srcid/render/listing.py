"""One method's sources as the lines of a table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.solution import Kind, Sources
from srcid.render.wording import Estimate, column, counted, fit_of, percent, rounded, unit_for
from srcid.results.inversion import Inversion
from srcid.results.outcome import Outcome
from srcid.results.verdict import Verdict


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
    quality: str  # a heading: the misfit, or for dipoles the goodness of fit
    headings: list[str]  # of the numbers
    groups: list[FrameLines]
    key: str  # a sentence on the columns of dipoles


def listing_of(
    outcome: Outcome,
    frames: Sequence[Inversion],
    verdicts: Sequence[Verdict],
    most: int,
    echoes: int,
) -> Listing:
    listed = [first_of(shown.sources, most, echoes) for shown in frames]
    joined, method = Sources.joined(listed), frames[0].method
    dipoles = joined.moment is not None
    unit = unit_for(joined.strength) if dipoles else 1.0
    columns = _columns(outcome, joined, method.finds, unit)
    numbers = zip(*columns.values(), strict=True)
    groups = []
    for frame, (shown, own) in enumerate(zip(frames, listed, strict=True)):
        rows = []
        for index, echo in enumerate(own.echo):
            judged = bool(verdicts) and not echo
            words = verdicts[frame].words[index] if judged else "echo" if echo else ""
            rows.append(
                SourceLine([*next(numbers)], words, judged and verdicts[frame].sound[index])
            )
        alpha = rounded(shown.alpha) if method.uses_alpha else ""
        quality = (fit_of if dipoles else percent)(shown.residual)
        groups.append(FrameLines(shown.frame, quality, alpha, rows, _rest(shown.sources, own)))
    key = _key(method.finds, unit) if dipoles and len(joined) else ""
    return Listing(frames[0].run.label, "fit" if dipoles else "misfit", list(columns), groups, key)


def first_of(sources: Sources, most: int, echoes: int) -> Sources:
    true, false = np.flatnonzero(~sources.echo), np.flatnonzero(sources.echo)
    return sources[np.r_[true[:most], false[:echoes]]]


def _columns(
    outcome: Outcome, sources: Sources, kind: Kind, unit: float
) -> dict[str, list[Estimate]]:
    columns, size = {}, float(np.ptp(outcome.lead_field.cells.centres, axis=0).max())
    if sources.number is not None:
        columns["no."] = [Estimate(str(number)) for number in sources.number]
    sds: list[Floats | None] = [None] * 3 if sources.sd is None else list(sources.sd.T)
    axes = zip("xyz", sources.position.T, sds, strict=False)
    columns |= {axis: column(values, sd, size) for axis, values, sd in axes}
    if depths := outcome.depths(sources):
        columns["depth"] = column(*depths, size)
    if sources.moment is not None:
        columns["moment"] = _vectors(sources.moment / unit)
    spread = None if sources.sd_strength is None else sources.sd_strength / unit
    columns[_size(kind)] = column(sources.strength / unit, spread, 0)
    if sources.radius is not None:
        columns["radius"] = column(sources.radius, None, size)
    return columns


def _vectors(vectors: Floats) -> list[Estimate]:
    """In one narrow column, to three digits of the largest, with the decimal points in line."""
    largest = float(np.abs(vectors).max(initial=0))
    axes = [[each.value for each in column(own, None, 10 * largest)] for own in vectors.T]
    padded = [[text.rjust(max(map(len, texts))) for text in texts] for texts in axes]
    return [Estimate(", ".join(parts)) for parts in zip(*padded, strict=True)]


def _size(kind: Kind) -> str:
    return "score" if kind == "peaks" else "strength"


def _key(kind: Kind, unit: float) -> str:
    units = "" if unit == 1 else f", and both are in units of {rounded(unit)}"
    return f"Fit is the goodness of fit. The {_size(kind)} is the moment's length{units}."


def _rest(sources: Sources, listed: Sources) -> str:
    if not len(sources):
        return "no source found"
    echoes = int(sources.echo.sum() - listed.echo.sum())
    weaker = len(sources) - len(listed) - echoes
    more = "more " if listed.echo.any() else ""
    parts = [f"{weaker} weaker"] if weaker else []
    parts += [counted(echoes, f"{more}echo", f"{more}echoes")] if echoes else []
    return f"and {', '.join(parts)}" if parts else ""
