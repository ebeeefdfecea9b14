"""What a frame's hypotheses say together: the sources, their probabilities and their error bars."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.fit.bars import Estimate, estimate_of
from srcid.fit.evidence import spreads
from srcid.fit.exploration import Frame
from srcid.fit.hypothesis import Hypothesis
from srcid.fit.problem import Fits, Problem
from srcid.fit.region import matching, positive_part, region_of
from srcid.fit.search import on_grid, with_one_more
from srcid.inverse.chi_square import chance_bound, ellipse_95
from srcid.inverse.solution import ALTERNATIVES, POOR_FIT, Note, Sources
from srcid.model.reading_map import without
from srcid.model.source_models import SourceModel
from srcid.model.table_model import TableModel

CLEAR = 12  # The data clearly need a term if the deviance would be this much larger without it.
_FAR_ABOVE = 1.5  # times the stated deviation
_LIMITS = 0.75  # A term limits the answer if it makes this share of a position's variance.
_VAGUE = 0.1  # of the region's size: wider bars are checked against the whole region
_BLUNT = 2
_SLIGHT = 0.005  # A hypothesis with less probability than this does not widen the bars.


class Posterior(NamedTuple):
    sources: Sources  # Their strengths are left at 0: see `with_strengths`.
    places: Floats  # the best hypothesis's positions, as its problem's model takes them
    strengths: Floats  # (count, width)
    covariances: Floats  # (count, width, width), of each source's strengths
    predicted: Floats  # the whitened readings that come closest, of those that the sources allow
    problem: Problem
    shares: dict[str, float]  # of each term in the positions' variance
    notes: Note


def posterior_of(frame: Frame) -> Posterior:
    best, searched = frame.best, frame.problem.model
    problem, fit, errors, dim = best.problem, best.fit, best.errors, searched.candidates.shape[1]
    assert errors is not None
    spread = spreads([errors.evidence], errors.priors, errors.mode)
    has_offset = "offset" in spread and spread["offset"].need > CLEAR
    if not best.count:
        notes = _notes_on_none(frame, has_offset) | _notes_on_count(frame)
        nothing = np.empty((0, problem.width, problem.width)), 0 * problem.readings
        return Posterior(_none(dim), fit.positions, fit.strengths, *nothing, problem, {}, notes)

    own = estimate_of(best, spread, frame.given.stated.share, dim)
    region, places, strengths = (
        region_of(problem, fit, best.optima[1:], dim),
        fit.positions,
        fit.strengths,
    )
    # The misfit's own shape was followed at the most probable sizes. Their spread comes on top.
    own.covariances[:, :dim, :dim] = region.covariance + own.beyond_mode
    probability, means, covariances = _mixture(frame, own)
    covariances[:, :dim, :dim] += _added_if_faint(best, means[:, :dim], covariances[:, :dim, :dim])
    total = sum(own.variances.values())
    if isinstance(model := problem.model, TableModel):
        snapped = on_grid(problem, places[None])[0]
        order = matching(fit, snapped, model.size)
        places, strengths = snapped.positions[order], snapped.strengths[order]
        # The source may lie anywhere between the given positions.
        pitch = model.pitch[model.tree.query(places)[1]]
        unsnapped, means = means, np.hstack([places, own.factor * strengths])
        shifts = unsnapped - means
        between = shifts[:, :, None] * shifts[:, None]
        between[:, :dim, :dim] += pitch[:, None, None] ** 2 / 12 * np.eye(dim)
        covariances += between
        total = total + np.einsum("sii->s", between[:, :dim, :dim])
    positions, (unresolved, paired) = means[:, :dim], _unresolved(fit, own.joint)
    sources = Sources(
        np.zeros(best.count, int),
        positions,
        np.zeros(best.count),
        np.zeros(best.count, bool),
        **region._replace(covariance=covariances[:, :dim, :dim])._asdict(),
        unresolved=unresolved,
        mesh_limited=(own.variances["mesh"] > _LIMITS * total) & (not model.discrete),
        noise_share=own.variances["noise"] / total,
        paired=paired & (model.components == 1),
        probability=probability,
        extent=own.extents,
        outside=_outside(best, searched, positions),
    )
    predicted = _closest(
        problem, model.readings_of(places, strengths).ravel(), has_offset, own.factor
    )
    flags = {
        Note.UNRESOLVED: unresolved,
        Note.DIPOLE: sources.paired,
        Note.RIVAL: np.isfinite(region.rival),
        Note.ARC: region.arc,
        Note.MESH_LIMITS: sources.mesh_limited,
        Note.OUTSIDE: sources.outside,
        Note.OFFSET: has_offset,
    }
    notes = Note(sum(note for note, marks in flags.items() if np.any(marks)))
    notes |= _notes_on_misfit(frame, predicted) | _notes_on_count(frame)
    shares = {name: float((each / total).mean()) for name, each in own.variances.items()}
    of_strengths = means[:, dim:], covariances[:, dim:, dim:]
    return Posterior(sources, places, *of_strengths, predicted, problem, shares, notes)


def _added_if_faint(best: Hypothesis, means: Floats, covariances: Floats) -> Floats:
    """What to add to each covariance, so that it covers the posterior over the whole region.

    A faint source may be almost anywhere, which the curvature at its best place does not show.
    """
    problem, added, dim = best.problem, 0 * covariances, means.shape[1]
    places = problem.model.candidates[problem.model.few, :dim]
    for source in np.flatnonzero(
        np.einsum("sii->s", covariances) > (_VAGUE * problem.model.size) ** 2
    ):
        sets = np.repeat(best.fit.positions[None], len(places), axis=0)
        sets[:, source, :dim] = places
        rises = problem.at(sets, roughly=True).misfit - best.fit.misfit
        # The mode counts as one more place, since a narrow peak may lie between the others.
        weights, shifts = np.exp(-np.maximum(rises, 0) / 2), places - means[source]
        moments = shifts.T * weights @ shifts / (1 + weights.sum())
        added[source] = positive_part(moments - covariances[source])
    return added


def _outside(best: Hypothesis, searched: SourceModel, positions: Floats) -> Bools:
    """Which sources lie beyond the searched box, or would if it let them."""
    if not (unbounded := searched.unbounded):
        return np.zeros(best.count, bool)
    pushed = positions + 0.01 * searched.size * best.fit.pressed[:, : positions.shape[1]]
    within, anywhere = (model.roughly(pushed)[0] for model in (searched, unbounded))
    return np.asarray(np.abs(within - anywhere).max(axis=1) > 1e-6 * searched.size)


def _mixture(frame: Frame, ours: Estimate) -> tuple[Floats, Floats, Floats]:
    """For each source of the best: the probability that it exists; its mean and covariance if so.

    The mean of two separate places would be neither, so it is taken over those that overlap.
    """
    best, dim = frame.best, ours.beyond_mode.shape[1]
    deviances = np.array([each.deviance for each in frame.hypotheses])
    weights = np.exp((deviances.min() - deviances) / 2)
    probability, parts = np.zeros(best.count), []
    # Where the model's errors are large, a deviance is good to a few units only.
    blunted = weights ** (1 if best.is_plain else 1 / _BLUNT)
    distinct = frame.distinct
    weights = weights * [each in distinct for each in frame.hypotheses]
    for other, chance, weight in zip(
        frame.hypotheses, weights / weights.sum(), blunted / blunted.sum(), strict=True
    ):
        own, partners = _partners(best, other, dim)
        probability[own] += chance
        if other is best:
            parts.append((own, max(weight, _SLIGHT), ours.means, ours.covariances, True))
        elif (
            weight > _SLIGHT
            and other.errors
            and len(own)
            and frame.given.count in (None, other.count)
        ):
            theirs = estimate_of(other, {}, frame.given.stated.share, dim)
            means, covariances = theirs.means[partners], theirs.covariances[partners]
            if other.fit.positions.size > best.fit.positions.size:
                # It has numbers to spare, as where two of its sources share one of ours. Then each
                # alone is hardly known, which says nothing of ours.
                wider = covariances[:, :dim, :dim] - 9 * ours.covariances[own, :dim, :dim]
                is_split = np.einsum("sii->s", wider) > 0
                means[is_split, dim:] = ours.means[own[is_split], dim:]
                covariances[is_split] = ours.covariances[own[is_split]]
            shifts, both = (
                (means - ours.means[own])[:, :dim],
                (covariances + ours.covariances[own])[:, :dim, :dim],
            )
            apart = np.einsum("si,sij,sj->s", shifts, np.linalg.inv(both), shifts).max()
            overlaps = other.count == best.count and apart < ellipse_95(dim)
            parts.append((own, weight, means, covariances, overlaps))
    near = [
        (means[np.argsort(own)], weight) for own, weight, means, _, overlaps in parts if overlaps
    ]
    mean = np.average([means for means, _ in near], 0, [weight for _, weight in near])
    moments, totals = 0 * ours.covariances, np.zeros(best.count)
    for own, weight, means, covariances, _ in parts:
        shifts = means - mean[own]
        moments[own] += weight * (covariances + shifts[:, :, None] * shifts[:, None])
        totals[own] += weight
    return np.minimum(probability, 1), mean, moments / totals[:, None, None]


def _partners(best: Hypothesis, other: Hypothesis, dim: int) -> tuple[Ints, Ints]:
    """The sources of each that stand for one another."""
    ours, theirs = (
        replace(each.fit, positions=each.fit.positions[:, :dim]) for each in (best, other)
    )
    if other.count < best.count:
        return matching(theirs, ours, best.problem.model.size), np.arange(other.count)
    return np.arange(best.count), matching(ours, theirs, best.problem.model.size)


def _closest(problem: Problem, predicted: Floats, has_offset: bool, factor: float) -> Floats:
    """An error that scales the signal leaves its size open, so it takes the one that is closest."""
    offsets = problem.in_each_sample(problem.model.constant[None])[: has_offset * problem.samples]
    is_open = abs(factor - 1) > 1e-9 and not problem.has_net_total
    rows = np.vstack([offsets, predicted[None][: int(is_open)]])
    seen = np.array([problem.less(row, problem.free) for row in rows]).reshape(rows.shape)
    left = problem.less(problem.readings - predicted, problem.free)
    return predicted + np.linalg.lstsq(seen.T, left)[0] @ rows


def _unresolved(fit: Fits, blocks: Floats) -> tuple[Bools, Bools]:
    """The sources whose offset d from another lies within its own 95% region, d^T C_d^-1 d.

    If they have opposite signs, the data cannot tell them from one dipole.
    """
    unresolved, paired = np.zeros((2, len(blocks)), bool)
    for i, j in combinations(range(len(blocks)), 2):
        apart = (fit.positions[i] - fit.positions[j])[: blocks.shape[1]]
        spread = blocks[i, :, i] + blocks[j, :, j] - blocks[i, :, j] - blocks[j, :, i]
        if apart @ np.linalg.lstsq(spread, apart)[0] < ellipse_95(len(apart)):
            unresolved[[i, j]] = True
            paired[[i, j]] |= fit.strengths[i] @ fit.strengths[j] < 0
    return unresolved, paired


def _notes_on_count(frame: Frame) -> Note:
    best = frame.best
    notes = Note.OUTLIER if best.problem.faults else Note.NONE
    if frame.given.count is None:
        return notes | (Note.COUNT_AT_END if 0 < best.count == frame.most else Note.NONE)
    fewer = any(each.deviance < best.deviance for each in frame.hypotheses)
    return notes | (Note.FEWER_SUFFICE if fewer else Note.NONE)


def _notes_on_none(frame: Frame, has_offset: bool) -> Note:
    problem = frame.best.problem
    if not problem.signal.any():
        return Note.ONLY_NOISE
    if problem.stated_sd and problem.signal @ problem.signal <= problem.stated_sd**2 * chance_bound(
        problem.dof
    ):
        return Note.ONLY_NOISE
    if frame.has_too_few:
        return Note.TOO_FEW
    if _is_ruled_out(frame):
        return Note.UNEXPLAINED
    is_loud = problem.stated_sd and problem.spread > _FAR_ABOVE * problem.stated_sd
    return Note.NO_MODEL if is_loud or has_offset else Note.ONLY_NOISE


def _is_ruled_out(frame: Frame) -> bool:
    """Whether sources of any sign and total, and at least one, would leave far less."""
    given, best = frame.problem, frame.best
    if not (given.direction or given.total is not None or frame.given.count == 0):
        return False
    ours = replace(best.problem, variance=given.spread**2 + given.rounding, shared=None)
    free = replace(ours, direction=0, total=None)
    (theirs,) = with_one_more([free], [best.fit.positions[:-1]])
    ratio = ours.at(best.fit.positions[None]).misfit[0] / theirs.misfit[0]
    return bool(free.dof * np.log(ratio) > 3 * CLEAR and (ratio > 10 or not best.count))


def _notes_on_misfit(frame: Frame, predicted: Floats) -> Note:
    best, problem = frame.best, frame.best.problem
    assert best.errors is not None
    terms, sd = best.errors.terms, problem.stated_sd
    white = sum(
        best.sizes[name] ** 2 * terms[name].white for name in ("noise", "rest") if name in terms
    )
    left, poor = problem.less(problem.readings - predicted, problem.free), POOR_FIT * problem.spread
    notes = Note.NONE if sd else Note.NOISE_FROM_MISFIT
    if (
        sd
        and min(white, left @ left / problem.dof) > (_FAR_ABOVE * sd) ** 2
        and not (frame.given.stated.share or (best.is_plain and not frame.given.sizes))
    ):
        notes = Note.NO_MODEL if white - sd**2 > poor**2 else Note.MODEL_ERROR
    if (left @ left > poor**2 * problem.dof or notes & Note.NO_MODEL) and _is_ruled_out(frame):
        return Note.UNEXPLAINED
    # The terms are first derivatives, so they cannot be trusted with so large a misfit.
    pattern = without(left.reshape(problem.samples, -1), problem.yardsticks[1][0])
    is_excused = np.square(pattern).sum() > problem.dof * max(poor**2, 9 * white)
    return notes | (Note.EXCUSED if is_excused and problem.filled is None else Note.NONE)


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
        alternatives=np.empty((0, ALTERNATIVES, dim)),
        rival=places,
        **dict.fromkeys(("unresolved", "arc", "mesh_limited", "paired", "outside"), marks),
        **dict.fromkeys(("noise_share", "probability", "extent"), numbers),
    )
