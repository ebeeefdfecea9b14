"""What was found in all of a case's frames, in words and tables, for the terminal and the page."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from srcid.common.arrays import Bools, Ints
from srcid.errors import listed
from srcid.inverse.solution import Note
from srcid.render.listing import Listing, first_of, listing_of
from srcid.render.on_bars import on_bars
from srcid.render.on_model import UNSETTLED, on_model, on_noise
from srcid.render.wording import counted, fit_of, found_in, noun_for
from srcid.results.assumptions import assumptions_of, on_level
from srcid.results.courses import Courses, courses_of, judged, lead_of
from srcid.results.cures import Doubt, doubts_on, no_model, unnoted
from srcid.results.highlights import highlights_of
from srcid.results.outcome import Outcome
from srcid.results.tallies import Noted
from srcid.results.verdict import meanings_of
from srcid.store.manifest import Variant

_MOST_SPANS = 4  # of frames, named in one warning


@dataclass(frozen=True)
class Findings:
    headline: str
    alarm: str  # Sentences, or empty, as are the next six. This one goes before all else.
    agreement: str
    legend: str
    on_frames: str  # which are listed
    on_model: str
    on_bars: str
    on_level: str
    warnings: list[str]
    lead: Listing
    others: list[Listing]

    @property
    def remarks(self) -> list[str]:
        return list(filter(None, [self.on_frames, self.on_model, self.on_bars, self.on_level]))


def findings_of(outcome: Outcome, frames: int, sources: int, echoes: int = 0) -> Findings:
    """The words are about every frame. The tables have up to so many frames, sources and echoes.

    Those are the frames that matter most. A shared fit's sources are listed once, at their peaks.
    """
    run, noun = lead_of(outcome), noun_for(outcome.dipoles)
    unit = outcome.frame_noun
    others = [courses_of(outcome, each) for each in outcome.variant.methods if each is not run]
    lead = judged(courses_of(outcome, run), others, outcome.scene)
    if lead.shared and lead.peaks:
        chosen = np.array(lead.peaks)
        found = shown = lead.at_peaks()
        finds = f"{counted(len(chosen), noun)} shared by {len(lead.frames):,} frames"
        on_frames = _on_peaks(lead, noun)
    else:
        chosen = highlights_of(outcome, lead).first(frames)
        found, shown = lead.only(~lead.sources.echo), lead.at(chosen)
        finds, on_frames = found_in(lead.found, noun, unit), _on_chosen(lead, chosen, unit)
    listing = listing_of(outcome, shown, sources, echoes)
    # The sizes of a model's errors mean nothing if it explains no frame.
    explains, errors = not lead.noted(Note.NO_MODEL).all(), on_model(outcome)
    return Findings(
        f"Method {run.label} finds {finds}",
        "".join(_worded(lead, no_model(outcome, lead), unit)),
        _agreement(found, noun, not lead.shared and len(lead.frames) > 1),
        _legend(listing, first_of(shown, sources, 0)),
        on_frames,
        " ".join(errors + on_noise(outcome)) * explains,
        " ".join(on_bars(outcome, found, bool(errors))) * explains,
        on_level(outcome, found) * explains,
        _of_the_model(outcome) + _worded(lead, doubts_on(outcome, lead, others), unit),
        listing,
        [listing_of(outcome, each.at(np.unique(chosen)), sources, echoes) for each in others],
    )


def _agreement(found: Courses, noun: str, summed: bool) -> str:
    assert found.verdicts is not None
    count, agreed = len(found.sources), int(found.verdicts.supported.sum())
    if not agreed:
        return ""
    share = f"{agreed:,} of the {count:,}" if agreed < count else f"all {count:,}"
    share = "both" if agreed == count == 2 else share
    which = f"{share} {noun}s{', counted frame by frame' * summed}" if count > 1 else "it"
    return f"Another method agrees on {which}."


def _legend(listing: Listing, listed: Courses) -> str:
    assert listed.verdicts is not None
    spread = listed.sources.sd is not None and len(listed.sources) > 0
    extended = listed.sources.extent is not None and bool(np.isfinite(listed.sources.extent).any())
    parts = [listing.key, "± is one standard deviation." * spread]
    parts += ["The extent is a source's RMS radius." * extended, *meanings_of(listed.verdicts)]
    return " ".join(filter(None, parts))


def _on_peaks(shared: Courses, noun: str) -> str:
    frame, which = shared.strongest, "Each" if len(shared.peaks) > 1 else "The"
    return (
        f"{which} {noun} is listed at the frame where it peaks. The goodness of fit is "
        f"{fit_of(shared.residual[frame])} in the strongest frame, {shared.frames[frame]}."
    )


def _on_chosen(lead: Courses, chosen: Ints, unit: str) -> str:
    if len(chosen) == len(lead.frames):
        return ""
    share, found = f"{len(chosen):,} of {counted(len(lead.frames), unit)}", lead.found > 0
    if unit == "draw" or not found.any():
        return f"The table has the first {share}."
    if found[chosen].sum() == found.sum():
        return f"The table has those {share}."
    return f"The table has {share}: the strongest, and those that differ most from each other."


def _worded(lead: Courses, doubts: list[Doubt], unit: str) -> list[str]:
    return [_about(lead, where, unit) + text for text, where in doubts]


def _of_the_model(outcome: Outcome) -> list[str]:
    unsettled = outcome.calibration is not None and not outcome.calibration.settled
    return [UNSETTLED] * unsettled + assumptions_of(outcome)


def unlisted_warnings(folder: Path, variants: Iterable[Variant]) -> dict[str, list[str]]:
    """For those whose findings there is no room for: each warning that is no note, and whose."""
    labels: dict[str, list[str]] = {}
    for variant in variants:
        outcome = Outcome(folder, variant)
        if variant.methods and (outcome.path("measured") or outcome.calibration):
            doubts = unnoted(outcome, courses_of(outcome, lead_of(outcome)))
            for text in _of_the_model(outcome) + [doubt.text for doubt in doubts]:
                labels.setdefault(text, []).append(variant.label)
    return labels


def study_alarm(notes: Mapping[Note, Noted]) -> str:
    """What goes before a table of several cases."""
    if Note.NO_MODEL not in notes:
        return ""
    return (
        f"In {listed(notes[Note.NO_MODEL].cases, 3)}: No model explains the readings. Check the "
        "units of the mesh and the sensors, the coefficients, and the ambient value."
    )


def _about(lead: Courses, where: Bools, unit: str) -> str:
    """Which frames, unless it is all of them."""
    count, names = int(where.sum()), lead.frames
    if count == len(names):
        return ""
    if count <= _MOST_SPANS:
        own = ", ".join(names[k] for k in np.flatnonzero(where))
        return f"{unit.title()}{'s' * (count > 1)} {own}: "
    spans = np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2) - [0, 1]
    quiet = int((where & lead.noted(Note.ONLY_NOISE)).sum())
    detail = [names[a] if a == b else f"{names[a]} to {names[b]}" for a, b in spans[:_MOST_SPANS]]
    parts = [", ".join(detail)] * (len(spans) <= _MOST_SPANS)
    parts += [f"{quiet:,} of them only noise"] * (0 < quiet < count)
    aside = f" ({'; '.join(parts)})" if parts else ""
    return f"In {count:,} of {counted(len(names), unit)}{aside}: "
