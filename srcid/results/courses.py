"""The fitted sources of measured data through all frames, and the frames worth showing."""

from dataclasses import dataclass, replace

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.solution import Sources
from srcid.results.outcome import Outcome
from srcid.store.manifest import MethodRun
from srcid.store.outputs import followed_runs


@dataclass(frozen=True, eq=False)
class Courses:
    run: MethodRun
    frames: list[str]
    residual: Floats  # (frames,)
    sources: Sources  # a row is a frame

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


def courses_of(outcome: Outcome, run: MethodRun) -> Courses:
    count, shown = len(outcome.variant.alphas), outcome.shown_alpha(run)
    frames, residuals, parts = [], [], []
    for scored in outcome.revisited_files(run):
        stored = scored.inversions
        own = stored.sources[stored.sources.row % count == shown]
        parts.append(replace(own, row=stored.first + own.row // count))
        residuals.append(stored.residual[shown::count])
        frames += stored.frames
    return Courses(run, frames, np.concatenate(residuals), Sources.joined(parts))


def shared_courses(outcome: Outcome) -> Courses | None:
    """Of the first fit whose positions several measured frames share."""
    for run in followed_runs(outcome.variant):
        if outcome.first_file(run).inversions.sources.number is not None:
            return courses_of(outcome, run)
    return None


def runs_of(outcome: Outcome, shared: Courses | None) -> list[MethodRun]:
    """The methods, with a shared fit before its equals: it has seen every frame."""
    return sorted(outcome.variant.methods, key=lambda run: not (shared and run is shared.run))


def peak_frames(outcome: Outcome, most: int) -> list[int]:
    """Rising; none without a shared fit. An evoked response's first frames hold only noise."""
    shared = shared_courses(outcome)
    return sorted(list(dict.fromkeys(shared.peaks))[:most]) if shared else []


def goodness(residual: Floats | float) -> Floats:
    """The goodness of fit: the share of the data's energy that is explained."""
    return 1 - np.square(residual)


def main_axis(moments: Floats) -> Floats:
    """The direction that holds most of a dipole's energy, pointing as its largest moment does."""
    axis: Floats = np.linalg.eigh(moments.T @ moments)[1][:, -1]
    along = moments @ axis
    return axis if along[np.abs(along).argmax()] >= 0 else -axis
