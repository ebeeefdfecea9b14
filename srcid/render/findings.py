"""The sources of some of a case's frames and their verdicts, for the terminal and the page."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from srcid.render.listing import Listing, first_of, listing_of
from srcid.render.on_sigma import UNSETTLED, on_sigma
from srcid.render.wording import counted, fit_of, noun_for
from srcid.results.assumptions import assumptions_of
from srcid.results.courses import Courses, runs_of, shared_courses
from srcid.results.cures import warnings_on
from srcid.results.outcome import Outcome
from srcid.results.verdict import Verdict, judge


@dataclass(frozen=True)
class Findings:
    headline: str
    lead: Listing
    others: list[Listing]
    frames: int  # how many are listed
    verdicts: list[Verdict]  # one per frame; for a shared fit, one per source
    shared: bool
    on_frames: str  # a line on a shared fit, or empty
    on_sigma: str  # a line, or empty
    warnings: list[str]

    @property
    def legend(self) -> str:
        spread = any(verdict.lead.sources.sd is not None for verdict in self.verdicts)
        spread &= any(group.rows for group in self.lead.groups)
        meanings = dict.fromkeys(each for verdict in self.verdicts for each in verdict.meanings)
        parts = [self.lead.key, "± is one standard deviation." * spread, *meanings]
        return " ".join(filter(None, parts))


def findings_of(outcome: Outcome, frames: int, sources: int, echoes: int = 0) -> Findings:
    """Up to so many frames, and so many sources and echoes for each method in a frame.

    The frames are the first ones. But a shared fit's sources are listed once, each at its peak.
    """
    shared = shared_courses(outcome)
    runs, noun = runs_of(outcome, shared), noun_for(outcome.dipoles)
    if shared:
        chosen = sorted({*shared.peaks} or {0})
        by_frame = {
            frame: [outcome.inversion(run, frame) for run in runs]
            for frame in {*chosen, shared.strongest}
        }
        judged = {frame: judge(each, outcome.scene) for frame, each in by_frame.items()}
        by_run = [list(each) for each in zip(*map(by_frame.__getitem__, chosen), strict=True)]
        warned = [judged[shared.strongest]]  # its notes are the same in every frame
        verdicts = [judged[frame].on(k) for k, frame in enumerate(shared.peaks)] or warned
    else:
        by_run = [list(outcome.frames(run, frames)) for run in runs]
        warned = verdicts = [judge(each, outcome.scene) for each in zip(*by_run, strict=True)]
    lead = listing_of(outcome, [verdict.lead for verdict in verdicts], verdicts, sources, echoes)
    rest = [each for each in by_run if each[0].run.label != lead.method]
    found = _in_all(shared, noun) if shared else _in_each(verdicts, noun)
    return Findings(
        f"Method {lead.method} finds {found}",
        lead,
        [listing_of(outcome, each, [], sources, echoes) for each in rest],
        len(by_run[0]),
        verdicts,
        shared is not None,
        _on_frames(shared, noun) if shared and shared.peaks else "",
        on_sigma(outcome, [first_of(verdict.lead.sources, sources, 0) for verdict in verdicts]),
        _warnings(outcome, warned),
    )


def _in_each(verdicts: Sequence[Verdict], noun: str) -> str:
    counts = Counter(len(verdict.words) for verdict in verdicts)
    least, most, frames = min(counts), max(counts), len(verdicts)
    found = counted(most, noun) if most else f"no {noun}"
    found = found if least == most else f"{least} to {found}"
    return found + ("" if frames == 1 else f" in {'each' if most else 'any'} of {frames} frames")


def _in_all(shared: Courses, noun: str) -> str:
    found = counted(len(shared.peaks), noun) if shared.peaks else f"no {noun}"
    return f"{found} shared by {len(shared.frames):,} frames"


def _on_frames(shared: Courses, noun: str) -> str:
    frame, which = shared.strongest, "Each" if len(shared.peaks) > 1 else "The"
    return (
        f"{which} {noun} is listed at the frame where it peaks. The goodness of fit is "
        f"{fit_of(shared.residual[frame])} in the strongest frame, {shared.frames[frame]}."
    )


def _warnings(outcome: Outcome, verdicts: Sequence[Verdict]) -> list[str]:
    """Each once, with the frames that it is about unless that is all of them."""
    frames: dict[str, list[str]] = {}
    for verdict, warnings in zip(verdicts, warnings_on(outcome, verdicts), strict=True):
        for warning in warnings:
            frames.setdefault(warning, []).append(verdict.lead.frame)
    found = [_about(names, len(verdicts)) + warning for warning, names in frames.items()]
    unsettled = outcome.calibration is not None and not outcome.calibration.settled
    return [UNSETTLED] * unsettled + assumptions_of(outcome) + found


def _about(names: list[str], frames: int) -> str:
    if len(names) == frames:
        return ""
    if len(names) > 4:
        return f"In {len(names)} of {frames} frames: "
    return f"Frame{'s' if len(names) > 1 else ''} {', '.join(names)}: "
