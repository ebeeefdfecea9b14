"""Other things than sources that might explain a frame: a faulty reading, a constant, or sigma."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.inverse.fitting.choice import LEANS, Choice, charge, source_price, weighed
from srcid.inverse.fitting.count import Counted, Counter
from srcid.inverse.fitting.problem import Fits, Problem
from srcid.inverse.fitting.region import joint_covariance, matching, own_blocks
from srcid.inverse.fitting.robust import own_errors
from srcid.inverse.fitting.scan import Scan
from srcid.inverse.fitting.search import FEW_STEPS, refitted
from srcid.inverse.solution import MOST_LEFT_OUT, TRIAL_FACTOR
from srcid.model.field_model import FieldModel
from srcid.model.fields import AdjointFields
from srcid.model.reading_map import ReadingMap, basis_of, without
from srcid.model.source_models import Errors
from srcid.model.uncertainty import Uncertainty

_STANDS_OUT = 4.5  # deviations
_LEVERAGE = 0.8  # the share of a spike in one reading that the sources could mimic
_READINGS_EACH = 8  # at most one in so many is left out
_TRIAL = Uncertainty(sigma=TRIAL_FACTOR)


def without_faults(counter: Counter, problem: Problem) -> tuple[Counted, list[int]]:
    """The fit, and the readings that it does without.

    A reading is left out if that explains the frame better than sources do, at a source's price.
    """
    counted = counter.choose(problem)
    left_out: list[int] = []
    most = min(MOST_LEFT_OUT, problem.dof // problem.samples // _READINGS_EACH)
    if problem.robust_weights is not None:  # its weights deal with faults
        most = 0
    while len(left_out) < most and (suspect := _worth_a_search(counted)) is not None:
        fewer, price = (
            _freed(problem, _spikes(problem, np.array([suspect]))[0]),
            source_price(problem),
        )
        if fewer.dof <= fewer.unknowns(counter.count or 1) + 1:
            break
        trial = counter.choose(fewer)
        kept = counted.choice.under(replace(trial.choice.problem, free=problem.free))
        if trial.choice.criterion + price >= kept.criterion:
            break
        problem, counted = fewer, trial
        left_out.append(suspect)
    for reading in left_out[:-1]:  # it may have stood out only beside one that was found later
        row = len(problem.free) - len(left_out) + left_out.index(reading)
        more = replace(problem, free=np.delete(problem.free, row, axis=0))
        kept = counted.choice.under(replace(counted.choice.problem, free=more.free))
        if kept.criterion <= counted.choice.criterion + source_price(problem):
            problem, counted = more, counter.choose(more)
            left_out.remove(reading)
    return counted, left_out


def _worth_a_search(counted: Counted) -> int | None:
    """A suspect that does as well as a source. Asking that spares most frames a second search."""
    chain = [*counted.fewer, counted.choice]
    rivals = [(counted.choice, counted.choice)]
    if counted.choice.problem.model.noise.correlation:
        # Whitening makes a fault so large that several sources gather to mimic it.
        rivals = [*pairwise(chain), *rivals]
    for choice, rival in rivals:
        if (suspect := _suspect(choice)) is not None:
            spike = _spikes(choice.problem, np.array([suspect]))[0]
            if (
                _least_criterion(choice, spike)
                <= rival.criterion - source_price(choice.problem) / 2
            ):
                return suspect
    return None


def _spikes(problem: Problem, readings: Ints) -> Floats:
    """(readings, m): a fault in each alone, whitened and of length 1."""
    spikes = problem.model.noise.whiten(
        1.0 * (readings[:, None] == np.arange(problem.free.shape[1]))
    )
    return spikes / np.linalg.norm(spikes, axis=1, keepdims=True)


def _least_criterion(choice: Choice, pattern: Floats) -> float:
    """With this pattern free: of the same sources, and of all but any one of them."""
    problem, positions = _freed(choice.problem, pattern), choice.fit.positions
    starts = [positions[None]]
    if choice.count:
        starts.append(np.array([np.delete(positions, k, axis=0) for k in range(choice.count)]))
    return min(Choice(problem, refitted(problem, each, FEW_STEPS)).criterion for each in starts)


def _suspect(choice: Choice) -> int | None:
    """A reading that stands out from the fit, or one that sources have gathered to mimic."""
    problem, fit = choice.problem, choice.free
    if not problem.signal.any():
        return None
    width = problem.free.shape[1]
    own, scale = own_errors(problem, fit)
    own, shown = (each.reshape(-1, width) for each in (own, problem.own_errors(own)[1]))
    free, basis = basis_of(problem.free), problem.free[:0]
    if choice.count:
        basis = basis_of(without(problem.model.tangents(fit.positions, fit.strengths), free))
    if problem.model.noise.correlation:  # whitening has spread each reading over the others
        spikes = _spikes(problem, np.arange(width)).T
        own, free, basis = own @ spikes, free @ spikes, basis @ spikes
        shown = np.sqrt(shown**2 @ spikes**2)
    leverage = np.square(basis).sum(axis=0)
    shown = shown * np.sqrt(np.maximum(1 - leverage, 0.05))
    deviations = (np.abs(own) / shown / scale).max(axis=0) * (np.square(free).sum(axis=0) <= 0.999)
    if leverage.max() > _LEVERAGE and (choice.count > 1 or deviations.max() < _STANDS_OUT):
        return int(leverage.argmax())
    return int(deviations.argmax()) if deviations.max() > _STANDS_OUT else None


def suggests_offset(counted: Counted) -> bool:
    """Whether one unknown constant would do as well as a source, or would mend the misfit."""
    choice = counted.choice
    problem, ones = choice.problem, choice.problem.model.constant
    is_free = np.linalg.norm(without(ones, basis_of(problem.free))) < 1e-6 * np.linalg.norm(ones)
    if is_free or problem.dof <= problem.unknowns(choice.count) + 2 or not problem.signal.any():
        return False
    shifted = _freed(problem, ones)
    # With as many sources, the constant must be as clear as a further source would have to be.
    same = Choice(shifted, choice.optima[:1]).under(shifted)
    if same.criterion + source_price(problem) < choice.criterion:
        return True
    # Wide errors of the model let nearly anything pass, so fewer sources must come as close too.
    close = LEANS * max(
        choice.residual @ choice.residual, problem.dof * (problem.stated_sd or 0) ** 2
    )
    fewer = [each for each in _fewer(shifted, counted) if each.residual @ each.residual < close]
    return any(
        each.criterion + problem.samples * charge(problem) < choice.criterion for each in fewer
    )


def under_a_wrong_sigma(counted: Counted) -> tuple[Floats, Bools]:
    """How far an error of `TRIAL_FACTOR` would move each source, and which it explains away."""
    choice = counted.choice
    problem, fit = choice.problem, choice.fit
    assert problem.errors is not None
    trial = problem.model.stated_errors(fit.positions, fit.strengths, _TRIAL)
    shifts = _shifts_by(problem, fit, trial)
    doubting = replace(problem, errors=problem.errors.joined(trial))
    away = np.zeros(choice.count, bool)
    if fewer := [each for each in _fewer(doubting, counted) if each.count]:
        best = min(fewer, key=lambda each: each.criterion)
        if best.criterion < choice.under(doubting).criterion:
            away[:] = True
            away[matching(best.fit, fit, problem.model.size)] = False
    return shifts, away


def shifts_at(
    positions: Floats,
    fields: AdjointFields,
    reading_map: ReadingMap,
    readings: Floats,
    dipoles: bool,
) -> Floats:
    """How far that error would move point sources that stand where a map or a ball puts them."""
    model, whitened = FieldModel(fields, reading_map, dipoles), reading_map.noise.whiten(readings)
    problem = Problem(model, whitened, reading_map.constants, 0, None, None)
    problem = problem.under(Choice(problem, problem.at(positions[None])).seen_variance)
    fit = problem.at(positions[None])[0]
    trial = model.stated_errors(fit.positions, fit.strengths, _TRIAL)
    return _shifts_by(problem, fit, trial)


def _shifts_by(problem: Problem, fit: Fits, errors: Errors) -> Floats:
    """(count,): the RMS distance that errors which the fit leaves out would move each source."""
    slopes = problem.jacobian(fit)[1]
    moves = joint_covariance(problem, fit) @ slopes @ problem.weighted(errors.rows).T
    return np.sqrt(np.einsum("sii->s", own_blocks(moves @ moves.T, len(fit.positions))))


def _fewer(problem: Problem, counted: Counted) -> list[Choice]:
    """A fit of each lower count to another problem, from the fits that there are."""
    positions, result = counted.choice.fit.positions, []
    strongest = positions[np.argsort(-counted.choice.fit.sizes)]
    for choice in counted.fewer:
        starts = [choice.fit.positions, strongest[: choice.count]]
        if choice.count == 1:
            starts += Scan(problem, positions[:0], loose=False).singles(1)
        starts = starts if choice.count else starts[:1]
        result.append(weighed(Choice(problem, refitted(problem, np.array(starts), FEW_STEPS))))
    return result


def _freed(problem: Problem, pattern: Floats) -> Problem:
    return replace(problem, free=np.vstack([problem.free, pattern]))
