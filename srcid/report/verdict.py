"""The paper's advice: trust a source where several methods agree on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from srcid.arrays import Floats
from srcid.inverse.solution import Note
from srcid.report.outcome import Shown

# Whose sources are judged: the first of these that ran. Plain Tikhonov has no say beside others.
_TRUST = ("points", "radii", "sparse", "sloreta", "I", "III", "II")
_NEAR = 0.1  # of the size of the source region


@dataclass(frozen=True)
class Verdict:
    lead: Shown
    support: list[list[str]]  # for each of the lead's sources but the echoes, who agrees
    others: list[str]  # the methods that could
    warnings: list[str]  # sentences

    def on_source(self, index: int) -> str:
        agree = self.support[index]
        unresolved = self.lead.sources.unresolved
        doubt = (
            "cannot be told from another; " if unresolved is not None and unresolved[index] else ""
        )
        if not self.others:
            return doubt + "no other method ran"
        if not agree:
            return doubt + "no other method agrees"
        return f"{doubt}{', '.join(agree)} agree{'s' if len(agree) == 1 else ''}"


def judge(inversions: Sequence[Shown], centres: Floats) -> Verdict:
    """Of one frame's inversions, one per method; `centres` are the source cells'."""
    ranked = sorted(inversions, key=lambda shown: _rank(shown.run.name))
    lead, others = ranked[0], [shown for shown in ranked[1:] if shown.run.name != "tikhonov"]
    count = int((~lead.sources.echo).sum())
    size = float(np.ptp(centres, axis=0).max())
    # A map's peak cannot be nearer than its cells allow.
    reach = max(_NEAR * size, 1.5 * size / len(centres) ** (1 / centres.shape[1]))
    support: list[list[str]] = [[] for _ in range(count)]
    for other in others:
        for index in _matched(lead, count, other, reach):
            support[index].append(other.run.label)

    warnings = [f"{_sentence(phrase)}" for phrase in lead.notes.phrases]
    if Note.ONLY_NOISE not in lead.notes:
        for other in others:
            own = other.notes & (Note.ALPHA_AT_END | Note.NO_CORNER)
            warnings += [f"Method {other.run.label}: {phrase}." for phrase in own.phrases]
    return Verdict(lead, support, [other.run.label for other in others], warnings)


def _rank(name: str) -> int:
    return _TRUST.index(name) if name in _TRUST else len(_TRUST) + (name == "tikhonov")


def _matched(lead: Shown, count: int, other: Shown, reach: float) -> list[int]:
    """The lead's sources that have one of the other's nearby, of the same sign. None serves two."""
    ours, theirs = lead.sources[:count], other.sources
    distances = np.linalg.norm(ours.position[:, None] - theirs.position, axis=2)
    distances[np.outer(ours.strength, theirs.strength) <= 0] = np.inf
    matched = []
    while distances.size and distances.min() <= reach:
        own, their = np.unravel_index(distances.argmin(), distances.shape)
        distances[own], distances[:, their] = np.inf, np.inf
        matched.append(int(own))
    return matched


def _sentence(phrase: str) -> str:
    return f"{phrase[0].upper()}{phrase[1:]}."
