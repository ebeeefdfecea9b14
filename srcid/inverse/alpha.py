"""Rules that choose alpha for each frame. All are relative, so units do not matter."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, TypeAlias, get_args

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.errors import InputError
from srcid.inverse.chi_square import chance_bound
from srcid.inverse.decomposition import DEFAULT_TOLERANCE
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Note
from srcid.inverse.spectrum import Expansion, Spectrum
from srcid.model.recording import Recording

Rule: TypeAlias = Literal["auto", "discrepancy", "gcv", "lcurve"]
Alpha: TypeAlias = float | Rule
RULES: tuple[str, ...] = get_args(Rule)

_PER_DECADE = 10  # alphas that a rule tries
_PLAIN_GCV = 0.3  # g in `gcv`. Plain GCV, with g = 1, now and then picks far too small an alpha
_SIGNIFICANT = 6.0  # in twice the log-likelihood
# Noise leaves about as much outside K's range as in its last components. Readings that leave less
# than this share were computed from one another.
_REDUNDANT = 1e-6
_LEAST_BEND = np.radians(15)  # an L-curve that turns by less has no corner


def choose(
    alphas: Sequence[Alpha],
    operator: ForwardOperator,
    spectrum: Spectrum,
    data: Expansion,
    recording: Recording,
) -> tuple[Floats, Ints]:
    """The number for each frame and each of `alphas`, and a Note on each."""
    numbers = np.empty((len(data.beta), len(alphas)))
    notes = np.zeros(numbers.shape, int)
    curves = _Curves(operator, spectrum, data, recording)
    for column, alpha in enumerate(alphas):
        if isinstance(alpha, str):
            chosen, notes[:, column] = getattr(curves, alpha)()
            notes[(chosen <= curves.grid[0]) | (chosen >= curves.grid[-1]), column] |= (
                Note.ALPHA_AT_END
            )
            numbers[:, column] = chosen
        else:
            numbers[:, column] = alpha
    return numbers, notes


class _Curves:
    """The residual and the solution's norm of each frame, over a grid of alphas."""

    def __init__(
        self, operator: ForwardOperator, spectrum: Spectrum, data: Expansion, recording: Recording
    ) -> None:
        self._operator, self._s, self._data = operator, spectrum.s, data
        self._recording, self._noise = recording, recording.noise.scale
        self._dof = operator.reading_map.dof

    @cached_property
    def grid(self) -> Floats:
        """Alphas at even steps of the logarithm, from s_min^2 / 10^4 up to 100 s_max^2."""
        steps = np.ceil(_PER_DECADE * (2 * np.log10(self._s[0] / self._s[-1]) + 6) - 1e-6)
        return 100 * self._s[0] ** 2 * 10 ** (np.arange(-steps, 1) / _PER_DECADE)

    @cached_property
    def _lost(self) -> Floats:
        """(rank, grid): the share of each component that stays in the residual."""
        return self.grid / (self._s[:, None] ** 2 + self.grid)

    @cached_property
    def _inside(self) -> Floats:
        """(frames, grid): the squared residual within the range."""
        return np.square(self._data.beta) @ np.square(self._lost)

    @cached_property
    def _spare(self) -> Ints:
        """(frames,): how many numbers outside the range can show the noise.

        None can where readings are computed from one another, as with an average reference:
        their noise lies within the range too, and its absence outside proves nothing.
        """
        rank, data = len(self._s), self._data
        consistent = data.outside < _REDUNDANT * np.square(data.beta[:, -3:]).mean(axis=1)
        redundant = consistent & (rank < self._operator.K.shape[1])
        return np.where(redundant, 0, self._dof - rank)

    @cached_property
    def _outside(self) -> Floats:
        """(frames, 1): the squared residual in those numbers."""
        return (self._data.outside * (self._spare > 0))[:, None]

    def auto(self) -> tuple[Floats, Ints | int]:
        """Without a noise level: too small an alpha does most harm, so take the larger choice."""
        if self._noise is not None:
            return self.discrepancy()
        corner, has_corner = self._corner()
        larger = np.maximum(self.gcv()[0], np.where(has_corner, corner, 0))
        return np.where(self._shows_noise() & ~self._of_one_cell(), larger, self.grid[0]), 0

    def discrepancy(self) -> tuple[Floats, Ints | int]:
        """Morozov's principle: |K x - b|^2 = delta^2 (1 + 2 sqrt(2 / dof)).

        delta^2 is the expected squared error, and the factor adds two deviations of that.
        """
        if self._noise is None:
            raise InputError(
                "the rule discrepancy needs the noise level. State it, or use auto, gcv or lcurve."
            )
        noise = np.square(self._noise * self._operator.reading_map.noise_norm)
        allowed = (noise + self._discretisation) * (1 + 2 * np.sqrt(2 / self._dof))
        # What lies outside the range is error for certain, whatever noise was stated.
        rank = len(self._s)
        proven = self._data.outside * rank / chance_bound(self._dof - rank)
        return self._reaching(np.maximum(allowed - self._data.outside, proven)), 0

    def gcv(self) -> tuple[Floats, Ints | int]:
        """Robust generalised cross-validation: the least of c |K x - b|^2 / trace(I - H)^2.

        H takes b to K x, and c = g + (1 - g) trace(H^2) / dof penalises a fit that follows noise.
        """
        left = self._spare[:, None] + self._lost.sum(axis=0)
        influence = np.square(1 - self._lost).sum(axis=0) / (len(self._s) + self._spare[:, None])
        penalty = _PLAIN_GCV + (1 - _PLAIN_GCV) * influence
        scores = (self._inside + self._outside) * (penalty / left**2)
        return self.grid[scores.argmin(axis=1)], 0

    def lcurve(self) -> tuple[Floats, Ints | int]:
        """The L-curve's corner; where it has none, gcv's choice."""
        corner, has_corner = self._corner()
        return np.where(has_corner, corner, self.gcv()[0]), np.where(has_corner, 0, Note.NO_CORNER)

    @property
    def _discretisation(self) -> Floats:
        """(frames,): the mesh's squared error. It scales with the spread: a constant is exact.

        The least of the samples' is a deep source's, which more would blur. A shallow source has
        more error, but its signal is as rough as that error, so it bears too small an alpha.
        """
        return np.square(self._operator.mesh_errors.min() * self._recording.whitened.std(axis=1))

    def _of_one_cell(self) -> Bools:
        """Whether a frame is exactly one cell's readings. Near a sensor, those look like noise."""
        K, data = self._operator.K, self._operator.reading_map.orthonormal(self._recording.values)
        components = self._operator.components
        # A sketch, to find the best cell.
        probes = np.random.default_rng(0).standard_normal((7 + components, len(K)))
        marks = _orthonormal((probes @ K).T.reshape(-1, components, len(probes)))
        near = (data @ probes.T @ marks.reshape(-1, len(probes)).T).reshape(
            len(data), -1, components
        )
        cells = np.einsum("fnc,fnc->fn", near, near).argmax(axis=1)
        columns = _orthonormal(K.T[components * cells[:, None] + np.arange(components)])
        along = np.square(columns @ data[:, :, None]).sum(axis=(1, 2))
        return along > (1 - 1e-13) * self._data.energy

    def _shows_noise(self) -> Bools:
        """Whether the frames are likelier with some noise than with none.

        For a random source, beta_k has a variance in proportion to s_k^2 + alpha.
        """
        variances = self._s[:, None] ** 2 + self.grid
        spare = self._spare[:, None]
        scaled = np.square(self._data.beta) @ (1 / variances) + self._outside / self.grid
        deviance = (len(self._s) + spare) * np.log(scaled + np.finfo(float).tiny)
        deviance += np.log(variances).sum(axis=0) + spare * np.log(self.grid)
        # Rounding errors are not noise.
        floor = max(self.grid[0], (10 * DEFAULT_TOLERANCE * self._s[0]) ** 2)
        clean = deviance[:, self.grid <= floor].min(axis=1)
        return clean - deviance.min(axis=1) > _SIGNIFICANT

    def _reaching(self, target: Floats) -> Floats:
        """The alpha at which the squared residual within the range is `target`."""
        tiny = np.finfo(float).tiny
        targets, curves = np.log(np.maximum(target, tiny)), np.log(self._inside + tiny)
        steps = np.arange(len(self.grid))
        at = np.array([np.interp(t, c, steps) for t, c in zip(targets, curves, strict=True)])
        return self.grid[at.astype(int)] * 10 ** (at % 1 / _PER_DECADE)

    def _corner(self) -> tuple[Floats, Bools]:
        """Where log |x| against log |residual| bends most, and whether that makes a corner."""
        tiny = np.finfo(float).tiny
        residual = self._inside + self._data.outside[:, None] + tiny
        norm = np.square(self._data.beta / self._s) @ np.square(1 - self._lost) + tiny
        x, y = np.log(residual), np.log(norm)
        # The curve's slope is exactly -residual / (alpha norm): 90 degrees is upright.
        angle = np.arctan2(residual, self.grid * norm)
        length = np.hypot(np.gradient(x, axis=1), np.gradient(y, axis=1))
        curvature = -np.gradient(angle, axis=1) / (length + 0.1 / _PER_DECADE)
        # Below the last singular value the curve stands still, which is no corner.
        curvature[:, self.grid < self._s[-1] ** 2] = -np.inf
        best = curvature.argmax(axis=1)
        steps = np.arange(len(self.grid))
        before = (steps <= best[:, None]) & (self.grid >= self._s[-1] ** 2)
        steepest = np.where(before, angle, 0).max(axis=1)
        bend = steepest - np.where(steps >= best[:, None], angle, np.pi).min(axis=1)
        return self.grid[best], (bend > _LEAST_BEND) & (steepest > np.pi / 4)


def _orthonormal(rows: Floats) -> Floats:
    """With the span of each set of `rows`, (sets, few, length)."""
    if rows.shape[1] > 1:
        return np.linalg.qr(rows.mT)[0].mT
    return rows / (np.linalg.norm(rows, axis=2, keepdims=True) + np.finfo(float).tiny)
