"""Fit sigma together with the sources of all frames, by Gauss-Newton.

The unknowns z have the prior N(0, I), and change log sigma by root @ z. Each frame's positions and
strengths are projected out (a Schur complement), so a step has only z to solve for. The misfit has
false minima far from the truth. So the errors start as a fifth of the signal and fall to what the
residuals show, and every frame is searched afresh after a step that was not short.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from srcid.common.arrays import Floats
from srcid.common.progress import track
from srcid.errors import InputError
from srcid.inverse.chi_square import SD_PER_MEDIAN
from srcid.inverse.fitting.choice import Choice, errors_of, settled
from srcid.inverse.fitting.count import Counter
from srcid.inverse.fitting.region import joint_covariance
from srcid.inverse.fitting.robust import cauchy_weights
from srcid.inverse.methods import points_alone, points_shared
from srcid.inverse.methods.points import Points
from srcid.model.calibration import Calibration
from srcid.model.field_model import FieldModel
from srcid.model.fields import AdjointFields
from srcid.model.reading_map import ReadingMap, basis_of, without
from srcid.model.recording import Recording
from srcid.model.sigma_modes import SigmaModes
from srcid.model.source_models import Errors
from srcid.model.uncertainty import Uncertainty

_MOST_STEPS = 16
_FIRST_SHARE, _FALL = 0.2, 0.55  # of the signal; and from one step to the next
_LONGEST_STEP = 1.0  # in log sigma, anywhere
_SHORT_STEP = 0.08  # the same, as an RMS: it changes neither the best optima nor the mesh's error

Starts = dict[tuple[int, int], Floats]  # the positions in each layout's frames


class Frames(NamedTuple):
    """Of one layout."""

    reading_map: ReadingMap
    recording: Recording
    dipoles: bool = False


class Calibrated(NamedTuple):
    fields: AdjointFields
    left: SigmaModes  # what is still unknown
    summary: Calibration


class _Linearised(NamedTuple):
    """Of one frame, or the sum for many. The unknowns are log sigma on each patch.

    Where the sensors are uncertain, their moves follow, in standard deviations.
    """

    normal: Floats
    descent: Floats
    dof: int


def calibrate(
    first: AdjointFields,
    solve: Callable[[Floats, bool], AdjointFields],
    layouts: Sequence[Frames],
    method: Points,
    stated: Uncertainty,
) -> Calibrated:
    """`first` holds the fields of the stated sigma, and `solve` gives those of another.

    It takes sigma on each cell, and whether degree 2 must be solved anew.
    """
    given, prior = first.body.sigma, first.modes(stated)
    fields, left, z = first, prior, np.zeros(prior.root.shape[1])
    # `share` is the part of the signal that a step takes for error.
    share, fitted_dof, misfits, converged = _FIRST_SHARE, 0.0, [], False
    exact_at = z.copy()  # where degree 2 was last solved
    starts: Starts = {}
    for _ in track(range(_MOST_STEPS), "Calibrating sigma"):
        fields = replace(fields, calibrated=left)
        whole, (noise, excess, misfit), found = _all_frames(
            fields, layouts, method, stated, share, starts
        )
        misfits.append(misfit)
        lower = cholesky(np.eye(len(z)) + prior.root.T @ whole.normal @ prior.root, lower=True)
        inverse = solve_triangular(lower, np.eye(len(z)), lower=True)
        gradient = inverse @ (prior.root.T @ whole.descent - z)
        left = replace(prior, root=prior.root @ inverse.T)

        # Sigma has been fitted to some of the errors, so the residuals show less than there is.
        shown = excess / np.sqrt(max(1 - fitted_dof / max(whole.dof, 1), 0.25))
        fitted_dof = len(z) - float(np.square(inverse).sum())
        change = inverse.T @ gradient
        # A share this far below the stated noise adds little to it, or to any mesh's own error.
        floor = max(shown, 0.4 * noise, 1e-3)
        is_short = _typical(prior.root @ change) < _SHORT_STEP
        # The step's gain in chi-square, against what chance alone would give it.
        gain = gradient @ gradient / (1 + 0.1 * fitted_dof) if share < 1.5 * floor else np.inf
        is_measured = not first.quadratic or _typical(prior.root @ (z - exact_at)) < _SHORT_STEP
        converged = bool(is_measured and gain < 1)
        if converged:
            break
        z += change / max(np.abs(prior.root @ change).max() / _LONGEST_STEP, 1)
        share = min(share, max(share * _FALL ** (1 + is_short), floor))
        starts = found if is_short else {}
        del fields  # before the solver takes its share of the memory
        exact = bool(not is_measured and is_short and share < 1.5 * floor)  # near the end
        fields = solve(given * np.exp(prior.on_cells(prior.root @ z)), exact)
        exact_at = z.copy() if exact else exact_at

    if first.quadratic and (z != exact_at).any():
        fields = solve(fields.body.sigma, True)
    factor = np.exp(left.on_cells(np.linalg.norm(left.root, axis=1)))
    frames = sum(len(layout.recording) for layout in layouts)
    sigmas = np.array(given), np.array(fields.body.sigma)
    return Calibrated(
        fields, left, Calibration(*sigmas, factor, np.array(misfits), frames, converged)
    )


def _typical(changes: Floats) -> float:
    return float(np.sqrt(np.square(changes).mean()))


def _spread(whitened: Floats, constant: Floats) -> Floats:
    """The size of the signal: the RMS of the readings, less any constant."""
    return np.sqrt(np.square(without(whitened, basis_of(constant[None]))).mean(axis=-1)) + 1e-150


def _all_frames(
    fields: AdjointFields,
    layouts: Sequence[Frames],
    method: Points,
    stated: Uncertainty,
    share: float,
    starts: Starts,
) -> tuple[_Linearised, Floats, Starts]:
    """Their sum; and the medians of the stated noise, the residual beyond it, and the whole of it.

    The first two are shares of the signal's spread, and the last of its norm, as in the tables.
    """
    patches, shares, found = len(fields.modes(stated).root), [], {}
    size = patches + fields.sensors.size * bool(stated.sensors)
    problems = points_shared.problems if method.shared else points_alone.problems
    whole = _Linearised(np.zeros((size, size)), np.zeros(size), 0)
    for layout, (reading_map, recording, dipoles) in enumerate(layouts):
        model = FieldModel(fields, reading_map, dipoles)
        no_peaks = np.empty((0, fields.mesh.dim))
        counter = Counter(no_peaks, method.count, method.max_count, stated, reading_map.dof)
        for frame, problem in enumerate(problems(method, model, reading_map, recording)):
            problem = replace(problem, robust_weights=None)
            if (layout, frame) in starts:
                choice = settled(Choice(problem, problem.at(starts[layout, frame][None])), stated)
            else:
                choice = counter.choose(problem).choice
            if not choice.count:
                continue
            found[layout, frame] = choice.fit.positions
            samples = problem.readings.reshape(problem.samples, -1)
            signal = np.square(_spread(samples, model.constant)).mean()
            own, residual = _one_frame(choice, model, stated, share**2 * signal)
            whole = _Linearised(*map(operator.add, whole, own))
            deviation = SD_PER_MEDIAN * np.median(np.abs(residual))
            typical = deviation**2 * problem.dof / max(own.dof, 1)
            excess = max(typical - choice.problem.least_variance, 0)
            misfit = residual @ residual / (problem.signal @ problem.signal)
            shares.append([(problem.stated_sd or 0) ** 2 / signal, excess / signal, misfit])
    if not shares:
        raise InputError(
            "uncertainty.calibrate: no frame holds a source, so there is nothing to fit sigma to. "
            "Check the readings, the noise and any sign or total that you gave, or leave it out."
        )
    return _without_moves(whole, patches), np.sqrt(np.median(shares, axis=0)), found


def _without_moves(whole: _Linearised, patches: int) -> _Linearised:
    """A sensor is off by the same in every frame, so more frames do not average that out."""
    coupling, own = whole.normal[:patches, patches:], whole.normal[patches:, patches:]
    taken = np.linalg.solve(own + np.eye(len(own)), coupling.T).T
    normal = whole.normal[:patches, :patches] - taken @ coupling.T
    return _Linearised(normal, whole.descent[:patches] - taken @ whole.descent[patches:], whole.dof)


def _one_frame(
    choice: Choice, model: FieldModel, stated: Uncertainty, unexplained: float
) -> tuple[_Linearised, Floats]:
    """With the residual that is left once the sources have followed the present sigma."""
    errors = Errors.joined(
        *errors_of(choice, stated.model_copy(update={"sigma": None, "sensors": None}))
    )
    problem = replace(choice.problem, errors=errors)
    problem = problem.under(problem.least_variance + unexplained)
    positions = choice.fit.positions
    tangents = np.vstack([problem.free, model.tangents(positions, choice.fit.strengths)])
    residual = problem.less(problem.residual(choice.fit), tangents)
    own = problem.own_errors(residual)[0]
    problem = replace(problem, robust_weights=cauchy_weights(own / problem.variance**0.5))

    fit = problem.at(positions[None])[0]
    values, slopes = problem.jacobian(fit)
    sensitivity = model.fields.sensitivity
    modes = model.fields.modes(stated)
    by_sample = []
    for potential in sensitivity.potentials(positions, model.by_sample(choice.fit.strengths)):
        changes = [modes.slopes(sensitivity, potential)]
        if stated.sensors:
            changes.append(stated.sensors * sensitivity.to_sensors(potential))
        by_sample.append(model.read(np.vstack(changes)))
    rows = problem.weighted(np.vstack([np.hstack(by_sample), problem.residual(fit)]))
    rows -= rows @ values.T @ fit.inverse_gram @ values
    projected = rows - rows @ slopes.T @ joint_covariance(problem, fit) @ slopes
    dof = problem.dof - problem.unknowns(choice.count)
    return _Linearised(rows[:-1] @ projected[:-1].T, rows[:-1] @ projected[-1], dof), residual
