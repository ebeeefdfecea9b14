"""One method's sources through many frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.inverse.solution import Note, Sources
from srcid.results.agreement import Scene
from srcid.results.inversion import has_maps
from srcid.results.outcome import Outcome
from srcid.results.verdict import Opinion, Verdicts, rank_of, verdicts_on
from srcid.store.manifest import MethodRun
from srcid.store.outputs import followed_runs


@dataclass(frozen=True, eq=False)
class Courses:
    run: MethodRun
    frames: list[str]
    alpha: Floats  # (frames,), as are the next two
    residual: Floats
    notes: Ints
    sources: Sources  # a row is a frame
    left_out: list[str]  # the readings that fits did without, once for each frame
    verdicts: Verdicts | None = None

    def noted(self, notes: Note) -> Bools:
        """Which frames have any of these."""
        return (self.notes & notes) > 0

    @property
    def found(self) -> Ints:
        return self.sources.found(len(self.frames))

    def at(self, frames: Ints) -> "Courses":
        """In this order; one may come twice."""
        which, place = self.sources.of_rows(frames)
        own = self.only(which)
        return replace(
            own,
            frames=[self.frames[k] for k in frames.tolist()],
            alpha=self.alpha[frames],
            residual=self.residual[frames],
            notes=self.notes[frames],
            sources=replace(own.sources, row=place),
        )

    def only(self, which: Ints | Bools) -> "Courses":
        """With only these of its sources."""
        verdicts = self.verdicts and self.verdicts.on(which)
        return replace(self, sources=self.sources[which], verdicts=verdicts)

    def at_peaks(self) -> "Courses":
        """Of a shared fit: each source alone, in the frame where it peaks."""
        peaks = self.at(np.array(self.peaks, int))
        return peaks.only(np.arange(len(peaks.frames)) * (len(peaks.frames) + 1))

    @property
    def shared(self) -> bool:
        return self.sources.number is not None

    @property
    def each(self) -> list[Sources]:
        """Of a shared fit: one source at a time, in every frame."""
        count = len(self.sources) // len(self.frames)
        return [self.sources[k::count] for k in range(count)]

    @property
    def peaks(self) -> list[int]:
        """Of a shared fit: the frame in which each source is strongest."""
        return [int(np.abs(source.strength).argmax()) for source in self.each]

    @property
    def strongest(self) -> int:
        """The frame in which the sources together are strongest."""
        energy = np.bincount(self.sources.row, self.sources.strength**2, len(self.frames))
        return int(energy.argmax())


def courses_of(outcome: Outcome, run: MethodRun, rows: Ints | None = None) -> Courses:
    """Every frame at the alpha that is shown; or these rising `rows`, alpha running fastest."""
    alphas = len(outcome.variant.alphas)
    if rows is None:
        rows = np.arange(outcome.variant.frames) * alphas + outcome.shown_alpha(run)
    frames: list[str] = []
    left_out: list[str] = []
    numbers, parts = [], []
    for scored in outcome.revisited_files(run):
        stored = scored.inversions
        own = rows - stored.first * alphas
        own = own[(own >= 0) & (own < len(stored.alpha))]
        which, place = stored.sources.of_rows(own)
        parts.append(replace(stored.sources[which], row=len(frames) + place))
        numbers.append([stored.alpha[own], stored.residual[own], stored.notes[own]])
        frames += [stored.frames[k] for k in (own // alphas).tolist()]
        for row in own[(stored.notes[own] & Note.OUTLIER) > 0].tolist():
            left_out += outcome.left_out(stored, row).values()
    alpha, residual, notes = map(np.concatenate, zip(*numbers, strict=True))
    return Courses(run, frames, alpha, residual, notes, Sources.joined(parts), left_out)


def judged(ours: Courses, every: Sequence[Courses], scene: Scene) -> Courses:
    """With its verdicts. `every` are all methods' courses through the same rows."""
    others = [Opinion(other.run, other.sources) for other in every]
    verdicts = verdicts_on(Opinion(ours.run, ours.sources), ours.notes, others, scene)
    return replace(ours, verdicts=verdicts)


def _shared_run(outcome: Outcome) -> MethodRun | None:
    """The first fit whose positions several measured frames share."""
    for run in followed_runs(outcome.variant):
        if outcome.first_file(run).inversions.sources.number is not None:
            return run
    return None


def shared_courses(outcome: Outcome) -> Courses | None:
    run = _shared_run(outcome)
    return courses_of(outcome, run) if run else None


def by_trust(outcome: Outcome) -> list[MethodRun]:
    """The most trusted method first. A shared fit has seen every frame, so it beats its equals."""
    shared = _shared_run(outcome)
    return sorted(outcome.variant.methods, key=lambda run: (rank_of(run), run is not shared))


def lead_of(outcome: Outcome) -> MethodRun:
    """The method whose sources are the answer."""
    return by_trust(outcome)[0]


def backdrop_of(outcome: Outcome) -> MethodRun | None:
    """The map to draw a fit over. Tikhonov's shows only the boundary."""
    maps = (run for run in by_trust(outcome) if has_maps(run) and run.name != "tikhonov")
    return next(maps, None)


def goodness(residual: Floats | float) -> Floats:
    """The goodness of fit: the share of the data's energy that is explained."""
    return 1 - np.square(residual)


def main_axis(moments: Floats) -> Floats:
    """The direction that holds most of a dipole's energy, pointing as its largest moment does."""
    axis: Floats = np.linalg.eigh(moments.T @ moments)[1][:, -1]
    along = moments @ axis
    return axis if along[np.abs(along).argmax()] >= 0 else -axis
