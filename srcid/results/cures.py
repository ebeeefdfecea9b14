"""The warnings on a frame's sources, each with what to do about it."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from srcid.errors import listed
from srcid.inverse.solution import POOR_FIT, Note, Sources
from srcid.results.outcome import Outcome
from srcid.results.refinement import where_to_refine
from srcid.results.verdict import Verdict

_SET_ALPHA = "If the map looks rough or flat, state the noise or set alpha."
_CURES = {
    Note.COUNT_AT_END: "There may be more sources than max_count or the number of readings "
    "allows, or the model may be wrong: give the count if you know it.",
    Note.ALPHA_AT_END: _SET_ALPHA,
    Note.NO_CORNER: _SET_ALPHA,
    Note.INEXACT: "Try a larger alpha.",
    Note.TOO_FEW: "Read more sensors, or state the noise with --noise (noise.sd).",
    Note.OFFSET: "If the reference may have drifted, or differs from the model's, count that "
    "with --offset (uncertainty.offset).",
    Note.OUTLIER: "Check that sensor's contact, wiring and position. If it is faulty, empty its "
    "readings, so that every method does without it.",
    Note.RIVAL: "A sensor nearer to either place would decide, and so may what you know of the "
    "sources' region, sign or count.",
    Note.DIPOLE: "Fit it as one with --source dipole (source: dipole).",
    Note.ARC: "Add sensors that see it from another side.",
    Note.EXCUSED: "Give the count if you know it, state a smaller uncertainty if that is fair, or "
    "fit sigma with --calibrate.",
    Note.POOR_BALLS: "Check the magnitude and sigma, let the balls move, or try method points.",
}
# What noise that is unstated, or is shared between the sensors, may bring about.
_OF_NOISE = (
    Note.MODEL_ERROR | Note.NOISE_FROM_MISFIT | Note.COUNT_AT_END | Note.TOO_FEW
    | Note.ALPHA_AT_END | Note.NO_CORNER
)  # fmt: skip
_UNFIT_TO_LEAD = {
    "tikhonov": "Plain Tikhonov puts every source at the boundary. Add method I or points.",
    **dict.fromkeys(("II", "III"), "Trust II and III only where method I agrees. Add method I."),
}
_ON_A_LINE = (
    "The sensors lie on one line, so the data fix only a source's distance from that line and its "
    "place along it, not its direction from it. Add sensors off the line."
)
_AT_THE_RIM = (
    "A source lies at the bottom or a side of the part that is searched, so it may really lie "
    "beyond. Widen that with --depth (domain.ground.depth) or --within (grid.within)."
)


def warnings_on(outcome: Outcome, verdicts: Sequence[Verdict]) -> list[list[str]]:
    """Sentences, for each of the outcome's frames that has a verdict."""
    cures = _CURES | {Note.MODEL_ERROR: _for_a_wrong_model(outcome)}
    if limited := [each.lead.sources for each in verdicts if Note.MESH_LIMITS in each.lead.notes]:
        cures[Note.MESH_LIMITS] = where_to_refine(outcome, limited)
    # One sentence for all frames: summary.csv has each one's own.
    counts = Counter(
        name for each in verdicts for name in each.lead.left_out.values()
    ).most_common()
    names = [f"{name} ({count} frames)" if count > 1 else name for name, count in counts]
    left_out = [listed(names)] if names else []
    warnings = [list(_warnings(outcome, verdict, cures, left_out)) for verdict in verdicts]
    if advice := _on_background(outcome):
        for own, verdict in zip(warnings, verdicts, strict=True):
            notes = verdict.lead.notes
            quiet = Note.ONLY_NOISE in notes and Note.TOO_FEW not in notes
            own += [advice] * bool(notes & _OF_NOISE and not quiet)
    return warnings


def _warnings(
    outcome: Outcome, verdict: Verdict, cures: dict[Note, str], left_out: list[str]
) -> Iterator[str]:
    lead = verdict.lead
    quiet = lead.notes & (Note.ONLY_NOISE | Note.TOO_FEW)  # the rest would be about that noise
    if not quiet and _at_the_rim(outcome, lead.sources):  # it may be the cause of all that follow
        yield _AT_THE_RIM
    for note in quiet & Note.TOO_FEW or quiet or lead.notes:
        (phrase,) = note.naming(left_out)
        yield f"{phrase[0].upper()}{phrase[1:]}. {cures.get(note, '')}".rstrip()
    if quiet:
        return
    if verdict.words and outcome.on_a_line:
        yield _ON_A_LINE
    unstated = Note.NOISE_FROM_MISFIT in lead.notes and Note.EXCUSED not in lead.notes
    if unstated and lead.residual > POOR_FIT:
        poor = f"The misfit is above {POOR_FIT:.0%}: the data are very noisy"
        yield f"{poor}, or the model or what is assumed of the sources is wrong."
    for other in verdict.others:
        if other.run.name not in ("tikhonov", lead.run.name):
            own = other.notes & (Note.ALPHA_AT_END | Note.NO_CORNER | Note.INEXACT)
            yield from (f"Method {other.run.label}: {each}. {_SET_ALPHA}" for each in own.phrases)
    if lead.run.name in _UNFIT_TO_LEAD:
        yield _UNFIT_TO_LEAD[lead.run.name]


def _at_the_rim(outcome: Outcome, sources: Sources) -> bool:
    """In the ground, whether one is within a source cell of where the search stops."""
    if not (found := outcome.depths(sources := sources[~sources.echo])):
        return False
    assert outcome.mesh and outcome.mesh.survey
    _, (low, high), depth = outcome.mesh.survey
    cell = np.median(outcome.lead_field.cells.volumes) ** (1 / 3)
    inside = (sources.position - low, (high - sources.position)[:, :2], (depth - found[0])[:, None])
    return bool((np.hstack(inside) < cell).any())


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
    if not outcome.path("mesh"):
        return (
            "With a bare matrix, the effect of an error in sigma cannot be known. Give the share "
            "of the signal that the matrix may get wrong with --model-error (uncertainty.share)."
        )
    check, stated = "Check sigma, the units and the sensors' positions.", outcome.uncertainty
    if not stated.of_sigma:
        return f"{check} Say how far sigma may be off with --sigma-factor (uncertainty.sigma)."
    fit = "" if stated.calibrate else ", or fit it with --calibrate"
    return f"{check} If sigma may be further off, raise --sigma-factor (uncertainty.sigma){fit}."
