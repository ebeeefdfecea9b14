"""A fit's error bars, under the noise and the errors of the model."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Floats
from srcid.inverse.chi_square import ellipse_95
from srcid.inverse.fitting.choice import LEANS, Choice
from srcid.inverse.fitting.gain import best_predicted, strengths_of
from srcid.inverse.fitting.problem import Fits, Problem
from srcid.inverse.fitting.region import joint_covariance, own_blocks, region_of
from srcid.inverse.solution import ALTERNATIVES, POOR_FIT, Note, Sources
from srcid.model.low_rank import LowRank
from srcid.model.table_model import TableModel

_FAR_ABOVE = 1.5  # times the stated deviation
_LIMITS = 4  # an error limits the answer if the variance is this many times what it is without


class Barred(NamedTuple):
    sources: Sources  # their strengths are left at 0: see `with_strengths`
    strengths: Floats  # (count, width)
    covariance: Floats  # of all of those
    variance: float  # of the noise, as the bars take it
    notes: Note


def with_error_bars(choice: Choice) -> Barred:
    problem, notes = _at_its_noise(choice)
    model, (count, dim) = problem.model, choice.fit.positions.shape
    if not count:
        return Barred(_none(dim), choice.fit.strengths, np.empty((0, 0)), problem.variance, notes)
    optima = problem.at(choice.optima.positions)
    fit = optima[0]
    joint = joint_covariance(problem, fit)
    factor, of_strengths = strengths_of(problem, fit, joint, choice.lag)
    free = problem.at(choice.free.positions[None])[0] if model.discrete else fit
    region = region_of(problem, free, optima[1:])
    between = np.zeros_like(region.covariance)
    if isinstance(model, TableModel):  # the source may lie anywhere between the given positions
        pitch = model.pitch[model.tree.query(fit.positions)[1]]
        shifts = free.positions - fit.positions
        between = (
            pitch[:, None, None] ** 2 / 12 * np.eye(dim) + shifts[:, :, None] * shifts[:, None]
        )
    region = region._replace(covariance=region.covariance + between)
    variances = np.einsum("sii->s", own_blocks(joint, count) + between)
    sources = Sources(
        np.zeros(count, int),
        fit.positions,
        np.zeros(count),
        np.zeros(count, bool),
        unresolved=_unresolved(fit.positions, joint.reshape(count, dim, count, dim)),
        mesh_limited=_mesh_limited(problem, fit, variances),
        noise_share=_noise_share(problem, fit, variances),
        **region._asdict(),
    )
    flags = {
        Note.UNRESOLVED: sources.unresolved,
        Note.RIVAL: np.isfinite(region.rival),
        Note.ARC: region.arc,
        Note.MESH_LIMITS: sources.mesh_limited,
        Note.EXCUSED: _is_excused(choice),
    }
    notes = Note(notes | sum(note for note, marks in flags.items() if np.any(marks)))
    return Barred(sources, factor * choice.fit.strengths, of_strengths, problem.variance, notes)


def with_strengths(sources: Sources, strengths: Floats, covariances: Floats) -> Sources:
    """From each one's components, (sources, c), and their covariance, (sources, c, c)."""
    if strengths.shape[1] == 1:
        strength, variances, moment = strengths[:, 0], covariances[:, 0, 0], None
    else:
        strength, moment = np.linalg.norm(strengths, axis=1), strengths
        axes = strengths / np.maximum(strength, 1e-300)[:, None]
        variances = np.einsum("si,sij,sj->s", axes, covariances, axes)
    sd = np.sqrt(np.maximum(variances, 0))
    return replace(sources, strength=strength, sd_strength=sd, moment=moment)


def _none(dim: int) -> Sources:
    """With the same columns as any other fit has."""
    numbers, marks, places = np.empty(0), np.empty(0, bool), np.empty((0, dim))
    return Sources(
        np.empty(0, int),
        places,
        numbers,
        marks,
        covariance=np.empty((0, dim, dim)),
        unresolved=marks,
        alternatives=np.empty((0, ALTERNATIVES, dim)),
        rival=places,
        arc=marks,
        mesh_limited=marks,
        noise_share=numbers,
    )


def _at_its_noise(choice: Choice) -> tuple[Problem, Note]:
    """The stated noise, unless the misfit refutes it."""
    problem = choice.problem
    variance, notes = choice.seen_variance, Note.NONE
    if problem.stated_sd is None:
        notes = Note.NOISE_FROM_MISFIT if choice.count else Note.NONE
    elif choice.explains:
        variance = problem.least_variance
    elif variance > _FAR_ABOVE**2 * problem.least_variance:
        notes = Note.MODEL_ERROR
    assert problem.errors is not None
    return problem.under(variance + problem.errors.aimed), notes


def _is_excused(choice: Choice) -> bool:
    """Whether the errors of the model account for a misfit too large for their first order."""
    problem = choice.problem
    left = problem.less(problem.readings - best_predicted(choice), problem.free)
    if problem.robust_weights is not None:
        left = left * problem.robust_weights
    if problem.filled is not None:  # what stands in a gap is no misfit
        left = LowRank.of_rows(problem.filled).power(choice.residual, choice.seen_variance, -0.5)
    poor = POOR_FIT**2 * problem.signal @ problem.signal
    noise = problem.noise_in(choice.seen_variance)
    return bool(left @ left > max(poor, LEANS * problem.dof * noise))


def _mesh_limited(problem: Problem, fit: Fits, variances: Floats) -> Bools:
    """Which sources would be placed twice as well on a perfect mesh."""
    assert problem.errors is not None
    if problem.model.discrete:  # its bars are those of the spacing of its positions
        return np.zeros(len(variances), bool)
    mesh = problem.model.mesh_errors(fit.positions, fit.strengths)
    rest = problem.errors.rows[len(mesh.rows) :]
    return variances > _LIMITS * _variances_under(problem, fit, rest, mesh.white)


def _noise_share(problem: Problem, fit: Fits, variances: Floats) -> Floats:
    """Of each position's variance, what a perfect model would leave."""
    errors = problem.errors
    assert errors is not None
    gaps = errors.rows[:0] if problem.filled is None else problem.filled
    left = _variances_under(problem, fit, gaps, errors.white + errors.aimed)
    return np.minimum(left / np.maximum(variances, np.finfo(float).tiny), 1)


def _variances_under(problem: Problem, fit: Fits, rows: Floats, less_white: float) -> Floats:
    """Of each position, with only these rows of the errors, and so much less white variance."""
    assert problem.errors is not None
    variance = max(problem.variance - less_white, 1e-6 * problem.variance)
    better = replace(problem, errors=problem.errors._replace(rows=rows), variance=variance)
    joint = joint_covariance(better, better.at(fit.positions[None])[0])
    return np.einsum("sii->s", own_blocks(joint, len(fit.positions)))


def _unresolved(positions: Floats, blocks: Floats) -> Bools:
    """The sources whose offset d from another lies within its own 95% region, d^T C_d^-1 d."""
    unresolved = np.zeros(len(positions), bool)
    for i, j in combinations(range(len(positions)), 2):
        apart = positions[i] - positions[j]
        spread = blocks[i, :, i] + blocks[j, :, j] - blocks[i, :, j] - blocks[j, :, i]
        if apart @ np.linalg.lstsq(spread, apart)[0] < ellipse_95(len(apart)):
            unresolved[[i, j]] = True
    return unresolved
