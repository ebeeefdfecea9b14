"""The warnings on a case's sources, each with what to do about it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Ints
from srcid.errors import listed
from srcid.inverse.solution import MOST_LEFT_OUT, POOR_FIT, Note
from srcid.results.courses import Courses
from srcid.results.outcome import Outcome
from srcid.results.refinement import where_to_refine

_SET_ALPHA = "If the map looks rough or flat, state the noise or set alpha."
_CURES = {
    Note.COUNT_AT_END: "There may be more sources, or the model may be wrong. Read more sensors, "
    "or give the count if you know it.",
    Note.ALPHA_AT_END: _SET_ALPHA,
    Note.NO_CORNER: _SET_ALPHA,
    Note.INEXACT: "Try a larger alpha.",
    Note.TOO_FEW: "Read more sensors, or state the noise with --noise (noise.sd).",
    Note.OFFSET: "Check the reference, and the ambient value (--ambient, pde.ambient).",
    Note.OUTSIDE: "Widen --within (grid.within) to take it in, or leave that out.",
    Note.OUTLIER: "Check the contact, wiring and position of any such sensor. Empty its "
    "readings to make every method do without it.",
    Note.RIVAL: "A sensor nearer to either place would decide, and so may what you know of the "
    "sources' region, sign or count.",
    Note.DIPOLE: "Fit it as one with --source dipole (source: dipole).",
    Note.ARC: "Add sensors that see it from another side.",
    Note.EXCUSED: "Check the units, the coefficients, the sensors' positions and whether the "
    "sources are dipoles, and give the count if you know it.",
    Note.POOR_BALLS: "Check the magnitude and sigma, let the balls move, or try method points.",
}
# What noise that is unstated, or is shared between the sensors, may bring about.
_OF_NOISE = (
    Note.MODEL_ERROR | Note.NOISE_FROM_MISFIT | Note.COUNT_AT_END | Note.TOO_FEW
    | Note.ALPHA_AT_END | Note.NO_CORNER
)  # fmt: skip
_OF_NO_SIGNAL = Note.ALPHA_AT_END | Note.NO_CORNER  # no alpha suits data of noise alone
_POOR_FIT = (
    f"The misfit is above {POOR_FIT:.0%}: the data are very noisy, or the model or what is assumed "
    "of the sources is wrong."
)
_UNFIT_TO_LEAD = {
    "tikhonov": "Plain Tikhonov puts every source at the boundary. Add method I or points.",
    **dict.fromkeys(("II", "III"), "Trust II and III only where method I agrees. Add method I."),
}
_LET_IT_INFER = "Leave out --exact-model (uncertainty: none), so that the fit infers the errors."
_ON_A_LINE = (
    "The sensors lie on one line, so the data fix only a source's distance from that line and its "
    "place along it, not its direction from it. Add sensors off the line."
)
_AT_THE_RIM = (
    "A source lies at the edge of the part that is searched, so it may really lie beyond. Widen "
    "that with --depth (domain.ground.depth) or --within (grid.within)."
)


class Doubt(NamedTuple):
    """A warning, and the frames that it is about."""

    text: str
    frames: Bools


def doubts_on(outcome: Outcome, lead: Courses, others: Sequence[Courses]) -> list[Doubt]:
    """On every frame. One that is about a note has the frames with that note in summary.csv.

    `no_model` has the one that goes before the sources.
    """
    doubts = []
    for note in _worth_a_word(lead, lead.notes) & ~Note.NO_MODEL:
        phrase, cure = _phrase(note, lead), _cure(outcome, note, lead)
        doubts.append(Doubt(f"{phrase[0].upper()}{phrase[1:]}. {cure}".rstrip(), lead.noted(note)))
    for other in others:
        method, own = f"Method {other.run.label}", (other.notes & ~lead.notes) * _signal(lead)
        for note in _worth_a_word(other, own) & ~Note.ONLY_NOISE:
            text = f"{method}: {_phrase(note, other)}. {_cure(outcome, note, other)}"
            doubts.append(Doubt(text.rstrip(), other.noted(note)))
        if (quiet := (own & Note.ONLY_NOISE) > 0).any():
            doubts.append(Doubt(f"{method} sees only noise.", quiet))
    # The rim comes first, since it may be the cause of all that follow.
    return sorted(doubts + unnoted(outcome, lead), key=lambda each: each.text != _AT_THE_RIM)


def no_model(outcome: Outcome, lead: Courses) -> list[Doubt]:
    text = f"No model explains the readings. {_cure(outcome, Note.NO_MODEL, lead)}"
    return [Doubt(text, frames)] if (frames := lead.noted(Note.NO_MODEL)).any() else []


def unnoted(outcome: Outcome, lead: Courses) -> list[Doubt]:
    """Those that no note in summary.csv stands for."""
    signal = _signal(lead)
    unstated = lead.noted(Note.NOISE_FROM_MISFIT) & ~lead.noted(Note.EXCUSED)
    doubts = [
        Doubt(_AT_THE_RIM, signal & _at_the_rim(outcome, lead)),
        Doubt(_ON_A_LINE, signal & (lead.found > 0) & outcome.on_a_line),
        Doubt(_POOR_FIT, signal & unstated & (lead.residual > POOR_FIT)),
        Doubt(_UNFIT_TO_LEAD.get(lead.run.name, ""), signal | signal.any()),
        Doubt(_on_background(outcome), lead.noted(_OF_NOISE) & signal | lead.noted(Note.TOO_FEW)),
    ]
    return [doubt for doubt in doubts if doubt.text and doubt.frames.any()]


def _signal(courses: Courses) -> Bools:
    return ~courses.noted(Note.ONLY_NOISE | Note.TOO_FEW)


def _worth_a_word(courses: Courses, notes: Ints) -> Note:
    """Those of these notes that some frame has for a reason of their own."""
    notes = np.where(_signal(courses), notes, notes & ~_OF_NO_SIGNAL)
    notes = np.where(courses.noted(Note.TOO_FEW), notes & ~Note.ONLY_NOISE, notes)
    return Note(int(np.bitwise_or.reduce(notes)))


def _phrase(note: Note, courses: Courses) -> str:
    """One for all frames: summary.csv has the readings that each left out."""
    if note is not Note.OUTLIER or not (counts := Counter(courses.left_out).most_common()):
        return note.phrases[0]
    names = [f"{name} ({count} frames)" if count > 1 else name for name, count in counts]
    if len(names) == 1:
        return f"reading {names[0]} is faulty, and was left out"
    return f"readings {listed(names, MOST_LEFT_OUT)} are faulty, and were left out"


def _cure(outcome: Outcome, note: Note, courses: Courses) -> str:
    if note is Note.MODEL_ERROR:
        return _for_a_wrong_model(outcome)
    if note is Note.OFFSET and not outcome.is_exact:  # Earlier releases only warned of it.
        return f"The fit allowed for it. {_CURES[note]}"
    if note is Note.NO_MODEL:
        return _what_to_check(outcome)
    if note is Note.MESH_LIMITS:
        return where_to_refine(outcome, courses.sources[courses.noted(note)[courses.sources.row]])
    return _CURES.get(note, "")


def _at_the_rim(outcome: Outcome, courses: Courses) -> Bools:
    """In the ground, which frames have a source within a source cell of where the search stops."""
    sources, frames = courses.sources[~courses.sources.echo], np.zeros(len(courses.frames), bool)
    if found := outcome.depths(sources):
        assert outcome.mesh and outcome.mesh.survey
        _, (low, high), depth = outcome.mesh.survey
        cell, places = np.median(outcome.lead_field.cells.volumes) ** (1 / 3), sources.position
        gaps = np.c_[places - low, depth - found[0], high - places]
        # The search does not stop short at the top if that is the surface.
        gaps[found[0] - gaps[:, -1] < cell / 10, -1] = np.inf
        at_rim = (gaps < cell).any(axis=1)
        if sources.outside is not None:  # Those have a warning of their own.
            at_rim &= ~sources.outside
        frames[sources.row[at_rim]] = True
    return frames


def _on_background(outcome: Outcome) -> str:
    """For recordings such as EEG, whose noise is mostly other sources, unless it is known."""
    layouts = outcome.layouts
    if layouts is None or layouts.covariance is not None:
        return ""
    if not outcome.dipoles and outcome.times is None:
        return ""
    return (
        "Noise that the sensors share, such as background activity, can pass for sources. State it "
        "by frames of noise alone with --baseline (noise.baseline), or with --noise-cov "
        "(noise.covariance)."
    )


def _for_a_wrong_model(outcome: Outcome) -> str:
    if not outcome.uncertainty.infers:
        return _LET_IT_INFER
    if not outcome.path("mesh"):
        return (
            "With a bare matrix, the effect of an error in sigma cannot be known. Give the share "
            "of the signal that the matrix may get wrong with --model-error (uncertainty.share)."
        )
    return "Check the stated noise, the units, the coefficients and the sensors' positions."


def _what_to_check(outcome: Outcome) -> str:
    """If no model explains the readings."""
    check = (
        "Check the units of the mesh and the sensors (--scale, --sensor-scale), the coefficients, "
        "and the ambient value (--ambient)."
        if outcome.path("mesh")
        else "Check the units and the order of the readings, their reference, and the stated noise."
    )
    return check if outcome.uncertainty.infers else f"{check} {_LET_IT_INFER}"
