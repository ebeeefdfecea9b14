"""The paper's advice: trust a source where several methods agree on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.solution import Note, Sources
from srcid.results.outcome import Inversion

# Whose sources are judged: the first of these that ran. Plain Tikhonov has no say beside others.
_PRECEDENCE = ("points", "radii", "sparse", "sloreta", "I", "III", "II")
_NEAR = 0.1  # of the size of the source region
_POOR_FIT = 0.2  # a misfit worth a warning where no stated noise accounts for it

_SET_ALPHA = " If the map looks rough or flat, state the noise or set alpha."
_CURES = {
    Note.MODEL_ERROR: " Check sigma, the units and the sensors' positions.",
    Note.COUNT_AT_END: " There may be more sources than max_count or the number of readings "
    "allows, or the model may be wrong: give the count if you know it.",
    Note.ALPHA_AT_END: _SET_ALPHA,
    Note.NO_CORNER: _SET_ALPHA,
    Note.INEXACT: " Try a larger alpha.",
}
_UNFIT_TO_LEAD = {
    "tikhonov": "Plain Tikhonov puts every source at the boundary. Add method I or points.",
    **dict.fromkeys(("II", "III"), "Trust II and III only where method I agrees. Add method I."),
}


@dataclass(frozen=True)
class Verdict:
    lead: Inversion
    support: list[list[str]]  # for each of the lead's sources but the echoes, who agrees
    others: list[str]  # the methods that could
    warnings: list[str]  # sentences

    def on_source(self, index: int) -> str:
        if Note.ONLY_NOISE in self.lead.notes:
            return "only noise"
        agree = self.support[index]
        doubt = "cannot be told from another; " if self._unresolved(index) else ""
        return doubt + (f"confirmed by {', '.join(agree)}" if agree else "unconfirmed")

    def confirms(self, index: int) -> bool:
        doubted = Note.ONLY_NOISE in self.lead.notes or self._unresolved(index)
        return bool(self.support[index]) and not doubted

    @property
    def legend(self) -> str:
        """What `unconfirmed` means here; empty if no source is."""
        if all(self.support) or Note.ONLY_NOISE in self.lead.notes:
            return ""
        if not self.others:
            return "Unconfirmed: no other method that could confirm a source ran."
        return "Unconfirmed: no other method finds a source of that sign nearby."

    def _unresolved(self, index: int) -> bool:
        unresolved = self.lead.sources.unresolved
        return unresolved is not None and bool(unresolved[index])


def judge(inversions: Sequence[Inversion], centres: Floats) -> Verdict:
    """Of one frame's inversions, one per method; `centres` are the source cells'."""
    lead, *rest = sorted(inversions, key=lambda shown: _rank(shown.run.name))
    # The same method with other options is no second opinion.
    others = [shown for shown in rest if shown.run.name not in ("tikhonov", lead.run.name)]
    ours = lead.sources[~lead.sources.echo]
    size = float(np.ptp(centres, axis=0).max())
    # A map's peak cannot be nearer than its cells allow.
    reach = max(_NEAR * size, 1.5 * size / len(centres) ** (1 / centres.shape[1]))
    support: list[list[str]] = [[] for _ in range(len(ours))]
    for other in others:
        for index in _matched(ours, _credible(other.sources, len(ours)), reach):
            support[index].append(other.run.label)
    return Verdict(lead, support, [other.run.label for other in others], _warnings(lead, others))


def _rank(name: str) -> int:
    return (
        _PRECEDENCE.index(name) if name in _PRECEDENCE else len(_PRECEDENCE) + (name == "tikhonov")
    )


def _credible(sources: Sources, count: int) -> Sources:
    """Echoes line the boundary and would agree by chance, so keep only the `count` highest."""
    place = np.argsort(np.argsort(-np.abs(sources.strength), kind="stable"))
    return sources[~sources.echo | (place < count)]


def _matched(ours: Sources, theirs: Sources, reach: float) -> list[int]:
    """Those of ours that have one of theirs nearby, of the same sign. None serves two."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    distances = np.linalg.norm(ours.position[:, None] - theirs.position, axis=2)
    near = (distances <= reach) & (np.outer(np.sign(ours.strength), np.sign(theirs.strength)) > 0)
    # A missed match costs more than all distances together, so as many as possible are made.
    own, their = linear_sum_assignment(np.where(near, distances / (reach or 1), len(ours) + 1))
    return list(own[near[own, their]])


def _warnings(lead: Inversion, others: Sequence[Inversion]) -> list[str]:
    if Note.ONLY_NOISE in lead.notes:  # the rest would be about that noise
        return [_sentence(Note.ONLY_NOISE)]
    warnings = [_sentence(note) + _CURES.get(note, "") for note in lead.notes]
    if Note.NOISE_FROM_MISFIT in lead.notes and lead.residual > _POOR_FIT:
        poor = f"The misfit is above {_POOR_FIT:.0%}: the data are very noisy"
        warnings.append(f"{poor}, or the model or what is assumed of the sources is wrong.")
    for other in others:
        own = other.notes & (Note.ALPHA_AT_END | Note.NO_CORNER | Note.INEXACT)
        warnings += [f"Method {other.run.label}: {phrase}.{_SET_ALPHA}" for phrase in own.phrases]
    if lead.run.name in _UNFIT_TO_LEAD:
        warnings.append(_UNFIT_TO_LEAD[lead.run.name])
    return warnings


def _sentence(note: Note) -> str:
    (phrase,) = note.phrases
    return f"{phrase[0].upper()}{phrase[1:]}."
