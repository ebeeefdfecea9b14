"""Many frames as a few samples, so that a fit to all costs no more than a fit to those.

With Y = U S V^T for the frames, sample j is u_j^T Y, divided by the deviation of its noise. That
is more than a frame's for two reasons. Filtered noise adds up along a slow time course u_j. And u_j
was chosen to fit the noise too, by as much as the theory of spiked random matrices says.
"""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.fit.filling import errors_left, filled, groups_of, wild
from srcid.model.memory import effective_count, memory_of, variances_along
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording

MOST_SAMPLES = 8
_ALL_UP_TO = 3  # frames: so few are all kept, since the rest could not show the noise
_ROUNDS = 3  # of looking for wild readings
_MARGIN = 4  # above the largest singular value of noise, in Tracy and Widom's deviations


class Window(NamedTuple):
    frames: Floats  # (frames, m): whitened, with the gaps filled, and divided by `scale`
    scale: Floats  # (frames,)
    courses: Floats  # (frames, samples): U
    sd: Floats  # (samples,): of the noise along each, as a multiple of a frame's
    filled: Floats | None  # what the gaps leave unknown, as in `Problem`
    doubt: Floats  # (frames, m); see `filling`

    def project(self, by_frame: Floats) -> Floats:
        """From a row for each frame, divided by `scale`, to one for each sample."""
        return (self.courses / self.sd).T @ by_frame


def window_of(recording: Recording, reading_map: ReadingMap, sources: int) -> Window:
    """The recording may have NaN for a gap. A wild reading is taken for one.

    A sample too weak to prove a source may still help to place the `sources` that are known.
    """
    noise, gaps = recording.noise, np.isnan(recording.values)
    stated = noise.scale is not None and bool(noise.scale.all())
    scale = noise.scale if stated and noise.scale is not None else np.ones(len(recording))
    values = np.where(gaps, np.nanmean(recording.values, axis=1, keepdims=True), recording.values)
    values = values / scale[:, None]
    doubt = np.where(gaps, 1, 0.0 if recording.doubt is None else recording.doubt)
    groups, parts, sd, levels = groups_of(gaps), [], [], []
    most = MOST_SAMPLES // min(len(groups), 2)
    for frames in groups:
        own, given = values[frames], doubt[frames]
        whole, dof = own, max(reading_map.dof - int(gaps[frames].all(axis=0).sum()), 1)
        # What is put in a gap looks like signal until it fits, so courses are let in one by one.
        for allowed in range(1, most + 1):
            for _ in range(_ROUNDS * (allowed < len(own) - 1)):
                doubt[frames] = np.maximum(given, wild(own, whole, given, reading_map, allowed))
                whole = filled(own, whole, doubt[frames], reading_map, allowed)
            whole = filled(own, whole, doubt[frames], reading_map, allowed)
            signal = reading_map.signal(noise.whiten(whole))
            courses, lengths, _ = np.linalg.svd(signal, full_matrices=False)
            spectrum = _Spectrum(lengths**2, len(own), dof, stated, noise.worst_variance)
            count = max(spectrum.signals(), min(spectrum.signals(sure=False), sources), 1)
            if count <= allowed:
                break
        values[frames], courses = whole, courses[:, : min(count, most)]
        parts.append(np.zeros((len(values), courses.shape[1])))
        parts[-1][frames] = courses
        sd.append(np.sqrt(spectrum.variances(*_with_memory(signal, courses, noise.memory))))
        levels.append(spectrum.level(courses.shape[1]))
    window = Window(noise.whiten(values), scale, np.hstack(parts), np.concatenate(sd), None, doubt)
    if not doubt.any():
        return window
    deviation = max(levels) ** 0.5
    most_off = 100 * max(float(np.linalg.norm(reading_map.signal(window.frames))) / deviation, 1)
    rows = errors_left(doubt, window.courses / window.sd, reading_map, most_off)
    return window._replace(filled=deviation * rows)


class _Spectrum:
    """The squared singular values of so many frames with so many degrees of freedom."""

    def __init__(self, energies: Floats, frames: int, dof: int, stated: bool, worst: float) -> None:
        self._energies = energies[: min(frames, dof)]
        self._frames, self._dof, self._stated, self._worst = frames, dof, stated, worst

    def signals(self, sure: bool = True) -> int:
        """How many stand out from the rest; if `sure`, from an error in the covariance too."""
        if self._frames <= _ALL_UP_TO:
            return len(self._energies)
        last = min(MOST_SAMPLES, len(self._energies) - (not self._stated))
        return next(
            (k for k in range(last, 0, -1) if self._energies[k - 1] > self._edge(k, sure)), 0
        )

    def level(self, count: int) -> float:
        """The variance of a reading, if so many are signal. Rounding counts as noise."""
        entries = max((self._frames - count) * (self._dof - count), 1)
        rounding = 1e-14 * self._energies[0] / entries + 1e-300
        return float(max(self._energies[count:].sum() / entries, self._stated, rounding))

    def _worth(self, count: int) -> float:
        """How many frames of white noise would scatter as the values past `count` do."""
        rest, most = self._energies[count:], self._frames - count + 1
        scatter = np.square(rest / (rest.sum() or 1)).sum() - 1 / max(self._dof - count, 1)
        return float(min(1 + 1 / max(scatter, 1 / most), self._frames))

    def _edge(self, count: int, sure: bool) -> float:
        """The most that noise would give as value number `count`."""
        rows, columns = self._worth(count) ** 0.5, (self._dof - count + 1) ** 0.5
        deviation = (rows + columns) * (1 / rows + 1 / columns) ** (1 / 3)
        largest = (rows + columns) ** 2 + _MARGIN * deviation
        frames = self._frames - count + 1
        # Noise along the pattern that is whitened worst adds up over the frames, as a signal does.
        return self.level(count) * frames * (largest / rows**2 + sure * (self._worst - 1))

    def variances(self, along: Floats, independent: float) -> Floats:
        """Of the samples' noise. `along` is what it would be along courses chosen in advance."""
        count, frames, dof = len(along), self._frames, self._dof
        if count == frames:
            return along
        worth = min(self._worth(count), independent)
        seen = self._energies[:count] / self.level(count)
        # In units of frames / worth, a signal of energy e shows as (e + worth) (e + dof) / e.
        excess = seen * worth / frames - worth - dof
        energy = (excess + np.sqrt(np.maximum(excess**2 - 4 * worth * dof, 0))) / 2
        share = worth / np.maximum(energy, np.sqrt(worth * dof))
        # Scatter that the memory does not account for is an error in the covariance.
        misjudged = frames / worth - frames / independent
        variances = along * (1 + share) ** 2 + misjudged * share * (1 + share)
        # The strongest pattern of a background looks like a source, so there it must not count.
        return variances if self.signals() else np.maximum(variances, 4 * seen / dof)


def _with_memory(signal: Floats, courses: Floats, memory: Floats | None) -> tuple[Floats, float]:
    """The noise's variance along the courses, and how many independent frames there are.

    Without a baseline's memory, it is that of what the courses leave.
    """
    frames, count = courses.shape
    if memory is not None:
        return np.maximum(variances_along(courses, memory), 1), effective_count(frames, memory)
    if count == frames or frames <= 2 * MOST_SAMPLES:
        return np.ones(count), frames
    longest, rest = max(frames // (8 * count), 2), signal - courses @ (courses.T @ signal)
    memory = memory_of(rest, longest)
    # The rest lacks the courses themselves, which would lower even white noise's figure.
    lacking = 1 - variances_along(courses, memory_of(courses, longest)) * count / frames
    along = variances_along(courses, memory) / np.maximum(lacking, 0.25)
    return np.maximum(along, 1), effective_count(frames, memory)
