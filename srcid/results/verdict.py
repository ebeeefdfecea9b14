"""What speaks for each source, which is that other methods find it too, and what speaks against.

The methods share one model, so their agreement is never called a confirmation.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Ints, slices
from srcid.geometry.mesh import place_in
from srcid.inverse.solution import Note, Sources
from srcid.results.agreement import Scene, agreed, can_support, claims_of
from srcid.store.manifest import MethodRun

ALONE, BLURRED, UNMATCHED = "no second opinion", "too blurred to compare", "no other method agrees"

_SURE = 0.95  # A source that is less probable has its probability in its verdict.
_ROWS = 2000  # compared at once: each may hold 400 pairs of peaks

# Whose sources are listed first: the first of these that ran.
_PRECEDENCE = ("points", "radii", "sparse", "sloreta", "I", "III", "II")
_MEANINGS = {
    ALONE: "No second opinion: no method ran that is independent of this one and sharp enough.",
    BLURRED: "Too blurred to compare: it would agree with a source nearly anywhere.",
}
_SHARED_MODEL = (
    "Methods agree on a source if they find it within their resolution. They share one model, so "
    "agreement does not test the model."
)


class Opinion(NamedTuple):
    """One method's sources, for any number of rows."""

    run: MethodRun
    sources: Sources

    def within(self, rows: slice) -> "Opinion":
        return Opinion(self.run, self.sources.between(rows.start, rows.stop))


class Verdicts(NamedTuple):
    """For each source."""

    words: np.ndarray  # of strings
    supported: Bools  # another method agrees
    doubted: Bools

    @property
    def sound(self) -> Bools:
        return self.supported & ~self.doubted

    def on(self, which: Ints | Bools) -> "Verdicts":
        return Verdicts(*(column[which] for column in self))


def verdicts_on(ours: Opinion, notes: Ints, others: Sequence[Opinion], scene: Scene) -> Verdicts:
    """`notes` are those of each of our rows."""
    others = sorted(others, key=lambda other: rank_of(other.run))
    parts = [
        _verdicts(ours.within(rows), notes[rows], [each.within(rows) for each in others], scene)
        for rows in slices(len(notes), _ROWS)
    ]
    return Verdicts(*map(np.concatenate, zip(*parts, strict=True)))


def _verdicts(ours: Opinion, notes: Ints, others: Sequence[Opinion], scene: Scene) -> Verdicts:
    sources = ours.sources
    words, supported = _agreement(ours, others, len(notes), scene)
    doubted = np.zeros(len(sources), bool)
    flags = notes[sources.row]
    for which, phrase in reversed(list(_doubts(sources, flags, scene))):
        words[which], doubted[which] = phrase + ("; " + words[which]), True
    for note, phrase in (Note.ONLY_NOISE, "only noise"), (Note.TOO_FEW, "too few readings to tell"):
        which = (flags & note) > 0
        words[which], doubted[which], supported[which] = phrase, True, False
    words[sources.echo] = "echo"
    return Verdicts(words, supported, doubted)


def _agreement(
    ours: Opinion, others: Sequence[Opinion], rows: int, scene: Scene
) -> tuple[np.ndarray, Bools]:
    sources = ours.sources
    words, names = np.full(len(sources), ALONE, object), np.full(len(sources), "", object)
    supported = np.zeros(len(sources), bool)
    others = [other for other in others if can_support(ours.run.name, other.run.name)]
    if not others:
        return words, supported
    own, found, heard = claims_of(sources, scene), sources.found(rows), np.zeros(rows, bool)
    for other in others:
        theirs = claims_of(other.sources, scene, int(found.max()))
        # To find nothing is an opinion, but to find only blurs is none.
        heard |= other.sources.found(rows) == 0
        heard[theirs.row[theirs.place < 0]] = True
        which = np.unique(agreed(own, theirs, found))
        names[which[supported[which]]] += ", "
        names[which] += other.run.label
        supported[which] = True
    words[:] = BLURRED
    words[own.number] = ALONE
    words[own.number[heard[own.row]]] = UNMATCHED
    words[supported] = "agrees with " + names[supported]
    return words, supported


def _doubts(
    sources: Sources, flags: Ints, scene: Scene
) -> Iterator[tuple[Bools, str | np.ndarray]]:
    """Which sources each is about, and its words: the same for all, or for each of them."""
    yield (
        (flags & (Note.NO_MODEL | Note.MODEL_ERROR | Note.POOR_BALLS | Note.EXCUSED)) > 0,
        "misfit far above the noise",
    )
    if sources.probability is not None:
        unsure = sources.probability < _SURE
        numbers = (f"{p:.1g}" if p >= 0.01 else "under 0.01" for p in sources.probability[unsure])
        yield unsure, np.array([f"probability {number}" for number in numbers], object)
    if sources.sd_strength is not None:
        yield np.abs(sources.strength) < 2 * sources.sd_strength, "its strength is poorly known"
    if sources.rival is not None:
        rivalled = ~np.isnan(sources.rival).any(axis=1)
        places = [place_in(10 * scene.size, place) for place in sources.rival[rivalled]]
        yield rivalled, np.array([f"may be at {place} instead" for place in places], object)
    for which, phrase in (
        (sources.outside, "outside the searched region"),
        (sources.paired, "may be one pole of a dipole"),
        (sources.arc, "anywhere on an arc"),
        (sources.unresolved, "cannot be told from another"),
        (sources.mesh_limited, "limited by the mesh"),
    ):
        if which is not None:
            yield which, phrase


def rank_of(run: MethodRun) -> int:
    """The most trusted method has the lowest."""
    if run.name in _PRECEDENCE:
        return _PRECEDENCE.index(run.name)
    return len(_PRECEDENCE) + (run.name == "tikhonov")


def meanings_of(verdicts: Verdicts) -> list[str]:
    """Sentences for a legend."""
    words = set(verdicts.words)
    used = [text for end, text in _MEANINGS.items() if any(each.endswith(end) for each in words)]
    return [_SHARED_MODEL] * bool(verdicts.supported.any()) + used
