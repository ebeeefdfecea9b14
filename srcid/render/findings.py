"""The sources of a case's first frames and their verdicts, for the terminal and the page."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.solution import Kind, Sources
from srcid.render.on_sigma import UNSETTLED, on_sigma
from srcid.render.wording import Estimate, column, counted, percent, rounded
from srcid.results.assumptions import assumptions_of
from srcid.results.cures import warnings_on
from srcid.results.outcome import Inversion, Outcome
from srcid.results.verdict import Verdict, judge


class SourceLine(NamedTuple):
    numbers: list[Estimate]
    verdict: str
    sound: bool


class FrameLines(NamedTuple):
    """One frame's sources."""

    frame: str
    misfit: str
    alpha: str  # empty where it plays no part
    rows: list[SourceLine]
    rest: str  # what is not listed


class Listing(NamedTuple):
    """One method's sources."""

    method: str
    headings: list[str]  # of the numbers
    groups: list[FrameLines]


@dataclass(frozen=True)
class Findings:
    lead: Listing
    others: list[Listing]
    verdicts: list[Verdict]  # one per frame
    on_sigma: str  # a line, or empty
    warnings: list[str]

    @property
    def legend(self) -> str:
        spread = any(verdict.lead.sources.sd is not None for verdict in self.verdicts)
        spread &= any(group.rows for group in self.lead.groups)
        meanings = dict.fromkeys(each for verdict in self.verdicts for each in verdict.meanings)
        return " ".join(["± is one standard deviation."] * spread + list(meanings))

    @property
    def headline(self) -> str:
        counts = Counter(len(verdict.words) for verdict in self.verdicts)
        least, most, frames = min(counts), max(counts), len(self.verdicts)
        found = counted(most, "source") if most else "no source"
        found = found if least == most else f"{least} to {found}"
        each = "" if frames == 1 else f" in {'each' if most else 'any'} of {frames} frames"
        return f"Method {self.lead.method} finds {found}{each}"


def findings_of(outcome: Outcome, frames: int, sources: int, echoes: int = 0) -> Findings:
    """Up to so many frames, and so many sources and echoes for each method in a frame."""
    centres = outcome.lead_field.cells.centres
    by_run = [list(outcome.frames(run, frames)) for run in outcome.variant.methods]
    verdicts = [judge(inversions, outcome.scene) for inversions in zip(*by_run, strict=True)]
    size = float(np.ptp(centres, axis=0).max())
    lead = _listing([verdict.lead for verdict in verdicts], verdicts, size, sources, echoes)
    rest = [each for each in by_run if each[0].run.label != lead.method]
    others = [_listing(each, [], size, sources, echoes) for each in rest]
    shown = [_listed(verdict.lead.sources, sources, 0) for verdict in verdicts]
    return Findings(lead, others, verdicts, on_sigma(outcome, shown), _warnings(outcome, verdicts))


def _warnings(outcome: Outcome, verdicts: Sequence[Verdict]) -> list[str]:
    """Each once, with the frames that it is about unless that is all of them."""
    frames: dict[str, list[str]] = {}
    for verdict, warnings in zip(verdicts, warnings_on(outcome, verdicts), strict=True):
        for warning in warnings:
            frames.setdefault(warning, []).append(verdict.lead.frame)
    found = [_about(names, len(verdicts)) + warning for warning, names in frames.items()]
    unsettled = outcome.calibration is not None and not outcome.calibration.settled
    return [UNSETTLED] * unsettled + assumptions_of(outcome) + found


def _listing(
    frames: Sequence[Inversion], verdicts: Sequence[Verdict], size: float, most: int, echoes: int
) -> Listing:
    listed = [_listed(shown.sources, most, echoes) for shown in frames]
    columns = _columns(Sources.joined(listed), frames[0].method.finds, size)
    numbers = zip(*columns.values(), strict=True)
    uses_alpha = frames[0].method.uses_alpha
    groups = []
    for frame, (shown, own) in enumerate(zip(frames, listed, strict=True)):
        rows = []
        for index, echo in enumerate(own.echo):
            judged = bool(verdicts) and not echo
            words = verdicts[frame].words[index] if judged else "echo" if echo else ""
            rows.append(
                SourceLine([*next(numbers)], words, judged and verdicts[frame].sound[index])
            )
        alpha = rounded(shown.alpha) if uses_alpha else ""
        rest = _rest(shown.sources, own)
        groups.append(FrameLines(shown.frame, percent(shown.residual), alpha, rows, rest))
    return Listing(frames[0].run.label, list(columns), groups)


def _listed(sources: Sources, most: int, echoes: int) -> Sources:
    true, false = np.flatnonzero(~sources.echo), np.flatnonzero(sources.echo)
    return sources[np.r_[true[:most], false[:echoes]]]


def _columns(sources: Sources, kind: Kind, size: float) -> dict[str, list[Estimate]]:
    sds: list[Floats | None] = [None] * 3 if sources.sd is None else list(sources.sd.T)
    axes = zip("xyz", sources.position.T, sds, strict=False)
    columns = {axis: column(values, sd, size) for axis, values, sd in axes}
    columns["score" if kind == "peaks" else "strength"] = column(
        sources.strength, sources.sd_strength, 0
    )
    if sources.radius is not None:
        columns["radius"] = column(sources.radius, None, size)
    return columns


def _rest(sources: Sources, listed: Sources) -> str:
    if not len(sources):
        return "no source found"
    echoes = int(sources.echo.sum() - listed.echo.sum())
    weaker = len(sources) - len(listed) - echoes
    more = "more " if listed.echo.any() else ""
    parts = [f"{weaker} weaker"] if weaker else []
    parts += [counted(echoes, f"{more}echo", f"{more}echoes")] if echoes else []
    return f"and {', '.join(parts)}" if parts else ""


def _about(names: list[str], frames: int) -> str:
    if len(names) == frames:
        return ""
    if len(names) > 4:
        return f"In {len(names)} of {frames} frames: "
    return f"Frame{'s' if len(names) > 1 else ''} {', '.join(names)}: "
