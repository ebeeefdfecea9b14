"""What a frame's hypotheses say together: the sources, their probabilities and their error bars."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Floats
from srcid.fit.evidence import Spread, spreads
from srcid.fit.exploration import Frame
from srcid.fit.hypothesis import Hypothesis, prior_root
from srcid.fit.problem import Fits, Problem
from srcid.fit.region import matching, own_blocks, region_of
from srcid.fit.search import on_grid, with_one_more
from srcid.inverse.chi_square import chance_bound, ellipse_95
from srcid.inverse.solution import ALTERNATIVES, POOR_FIT, Note, Sources
from srcid.model.extended_model import ExtendedModel
from srcid.model.reading_map import basis_of, without
from srcid.model.table_model import TableModel
from srcid.model.terms import covariance_of

CLEAR = 12  # A term is shown if the deviance would be this much larger without it.
_FAR_ABOVE = 1.5  # times the stated deviation
_LIMITS = 0.75  # A term limits the answer if it makes this share of a position's variance.
_MOST_GAIN = 0.9  # A gain this near to 1 would take away the whole source, or its sign.


class Posterior(NamedTuple):
    sources: Sources  # Their strengths are left at 0: see `with_strengths`.
    places: Floats  # the positions, as the problem's model takes them
    strengths: Floats  # (count, width)
    covariance: Floats  # of all of those
    predicted: Floats  # the whitened readings that come closest, of those that the sources allow
    problem: Problem
    shares: dict[str, float]  # of each term in the positions' variance
    notes: Note


def posterior_of(frame: Frame) -> Posterior:
    best = frame.best
    assert best.errors is not None
    problem, fit, errors = best.problem, best.fit, best.errors
    spread = spreads([errors.evidence], errors.priors, errors.mode)
    has_offset = "offset" in spread and spread["offset"].need > CLEAR
    if not best.count:
        notes = _notes_on_none(frame, has_offset) | _notes_on_count(frame)
        nothing = np.empty((0, 0)), 0 * problem.readings, problem, {}
        dim = frame.problem.model.candidates.shape[1]
        return Posterior(_none(dim), fit.positions, fit.strengths, *nothing, notes)

    factor, by_term, local = _covariances(best, spread, frame.given.stated.share)
    whole, split = sum(by_term.values()), fit.strengths.size
    shape = fit.positions.shape * 2
    dim = frame.problem.model.candidates.shape[1]
    blocks = {
        name: own_blocks(own[split:, split:], best.count)[:, :dim, :dim]
        for name, own in by_term.items()
    }
    variances = {name: np.einsum("sii->s", own) for name, own in blocks.items()}
    total = sum(variances.values())
    # The misfit's own shape is followed under the most probable sizes, and their spread is added.
    region = region_of(problem, fit, best.optima[1:], dim)
    excess = sum(blocks.values()) - own_blocks(local[split:, split:], best.count)[:, :dim, :dim]
    probability, scatter = _among_hypotheses(frame, dim)
    covariance = region.covariance + _positive(excess) + scatter

    model, positions, strengths = problem.model, fit.positions[:, :dim], fit.strengths
    places, extent = fit.positions, np.full(best.count, np.nan)
    if isinstance(model, ExtendedModel):
        positions, extent = map(np.array, zip(*map(model.moments, places), strict=True))
    if isinstance(model, TableModel):  # The source may lie anywhere between the given positions.
        snapped = on_grid(problem, places[None])[0]
        snapped = (
            snapped.positions[order := matching(fit, snapped, model.size)],
            snapped.strengths[order],
        )
        pitch, shifts = model.pitch[model.tree.query(snapped[0])[1]], positions - snapped[0]
        between = (
            pitch[:, None, None] ** 2 / 12 * np.eye(dim) + shifts[:, :, None] * shifts[:, None]
        )
        covariance, total = covariance + between, total + np.einsum("sii->s", between)
        places = positions = snapped[0]
        strengths = snapped[1]
    joint = whole[split:, split:].reshape(shape)[:, :dim, :, :dim]
    unresolved, paired = _unresolved(fit, joint)
    searched = frame.problem.model
    sources = Sources(
        np.zeros(best.count, int),
        positions,
        np.zeros(best.count),
        np.zeros(best.count, bool),
        **region._replace(covariance=covariance)._asdict(),
        unresolved=unresolved,
        mesh_limited=(variances["mesh"] > _LIMITS * total) & (not model.discrete),
        noise_share=variances["noise"] / total,
        paired=paired & (model.components == 1),
        probability=probability,
        extent=extent,
        outside=np.abs(searched.roughly(positions)[0] - positions).max(axis=1) > 1e-6 * model.size
        if best.penalty
        else np.zeros(best.count, bool),
    )
    predicted = _closest(problem, model.readings_of(places, strengths).ravel(), has_offset, factor)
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
    shares = {name: float((own / total).mean()) for name, own in variances.items()}
    of_strengths = whole[:split, :split]
    return Posterior(
        sources, places, factor * strengths, of_strengths, predicted, problem, shares, notes
    )


def _covariances(
    best: Hypothesis, spread: dict[str, Spread], share: float | None
) -> tuple[float, dict[str, Floats], Floats]:
    """Each term's part of the covariance of the strengths and coordinates, over all of its sizes.

    The fit left out the part of the errors that scales the signal, so it found q (1 + gain). The
    other errors go with that gain, so the residual may tell it: in a body that leaks, the mean
    reading gives the total strength whatever sigma is. The factor that takes it out comes first.
    Last comes the whole covariance at the most probable sizes.
    """
    problem, fit, errors = best.problem, best.fit, best.errors
    assert errors is not None
    root, jacobian = prior_root(problem, fit), problem.weighted(problem.jacobian(fit))
    # The priors are widened, so that they bound the bars only where the data say nothing.
    root = (
        root * np.r_[np.full(fit.strengths.size, 1e3), np.full(fit.positions.size, 2**0.5)][:, None]
    )
    sides, values, modes = np.linalg.svd(root.T @ jacobian, full_matrices=False)
    directions, left = root @ sides, 1 / (1 + values**2)
    estimator, q = (
        directions * (values * left) @ modes,
        np.r_[fit.strengths.ravel(), 0 * fit.positions.ravel()],
    )

    signal = errors.predicted.ravel()
    pattern = without(errors.predicted, basis_of(problem.model.constant[None])).ravel()
    to_gain = pattern / (pattern @ pattern or 1) * (not problem.has_net_total)
    rows = covariance_of(errors.terms, best.sizes | {"lump": 1.0}).rows
    gains = rows @ to_gain
    linked = problem.weighted(gains @ rows - gains @ gains * signal)
    linked -= linked @ modes.T * (1 - left) @ modes
    gain = float(linked @ problem.weighted(problem.readings - problem.predicted(fit)))
    gain, linked = (gain, linked) if gain < _MOST_GAIN else (0.0, 0 * linked)
    response = problem.whitened(estimator - np.outer(q, linked))

    by_term = {"prior": directions * left**2 @ directions.T}
    for name, (own, white) in errors.terms.items():
        moves, size = own @ response.T, 1 if name == "lump" else best.sizes[name]
        if name == "rest" and share:
            # A stated share may lie all in one pattern, which the 95% level must reach too.
            white *= 1 + problem.dof / problem.samples / ellipse_95(fit.positions.shape[1])
        by_term[name] = size**2 * (moves.T @ moves + white * response @ response.T)
        if name in spread:
            *_, changes, weights, (along,) = spread[name]
            by_term[name] += along.excess(response, changes, weights)
    # All that holds to first order. The second is the gain's square times the pattern, in any shape.
    second = gains @ gains * np.linalg.norm(pattern) / (np.linalg.norm(signal) or 1) * (1 - gain)
    by_term["prior"] += second**2 * np.outer(q, q)
    return 1 - gain, by_term, directions * left @ directions.T


def _positive(blocks: Floats) -> Floats:
    values, axes = np.linalg.eigh(blocks)
    return axes * np.maximum(values, 0)[:, None] @ axes.mT


def _among_hypotheses(frame: Frame, dim: int) -> tuple[Floats, Floats]:
    """For each source of the best: the probability that it exists, and its scatter if it does."""
    best, deviances = frame.best, np.array([each.deviance for each in frame.hypotheses])
    weights = np.exp((deviances.min() - deviances) / 2)
    ours, size = _in_space(best.fit, dim), best.problem.model.size
    probability, scatter = np.zeros(best.count), np.zeros((best.count, dim, dim))
    for other, weight in zip(frame.hypotheses, weights / weights.sum(), strict=True):
        theirs = _in_space(other.fit, dim)
        if other.count < best.count:
            own, partners = matching(theirs, ours, size), np.arange(other.count)
        else:
            own, partners = np.arange(best.count), matching(ours, theirs, size)
        shifts = theirs.positions[partners] - ours.positions[own]
        probability[own] += weight
        if frame.given.count in (None, other.count):
            scatter[own] += weight * shifts[:, :, None] * shifts[:, None]
    return np.minimum(probability, 1), scatter / np.maximum(probability, 1e-300)[:, None, None]


def _in_space(fit: Fits, dim: int) -> Fits:
    """Without any radii."""
    return replace(fit, positions=fit.positions[:, :dim])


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
    if (
        frame.numbers < 3 * problem.unknowns(2) // 2 + 1
    ):  # Two or three sources could pass for noise.
        return Note.TOO_FEW
    if problem.direction or problem.total is not None or frame.given.count == 0:
        free = replace(
            frame.problem, direction=0, total=None, variance=problem.spread**2 + problem.rounding
        )
        (one,) = with_one_more([free], [problem.model.candidates[:0]])
        if problem.dof * np.log(free.data @ free.data / one.misfit[0]) > 3 * CLEAR:
            return Note.UNEXPLAINED
    is_loud = problem.stated_sd and problem.spread > _FAR_ABOVE * problem.stated_sd
    return Note.NO_MODEL if is_loud or has_offset else Note.ONLY_NOISE


def _notes_on_misfit(frame: Frame, predicted: Floats) -> Note:
    best, problem = frame.best, frame.best.problem
    assert best.errors is not None
    terms, sd = best.errors.terms, problem.stated_sd
    white = sum(
        best.sizes[name] ** 2 * terms[name].white for name in ("noise", "rest") if name in terms
    )
    left, poor = problem.less(problem.readings - predicted, problem.free), POOR_FIT * problem.spread
    notes = Note.NONE if sd else Note.NOISE_FROM_MISFIT
    if sd and white > (_FAR_ABOVE * sd) ** 2 and not frame.given.stated.share:
        notes = Note.NO_MODEL if white - sd**2 > poor**2 else Note.MODEL_ERROR
    # The terms are first derivatives, so they cannot be trusted with so large a misfit.
    is_excused = left @ left > max(
        POOR_FIT**2 * problem.signal @ problem.signal, 9 * problem.dof * white
    )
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
