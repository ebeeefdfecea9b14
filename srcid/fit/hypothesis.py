"""One account of a frame: so many sources, near some places, with these readings faulty.

Its errors depend on its own sources, so it is weighed under its own covariance. The deviance is -2
times the logarithm of its evidence and its prior odds, so the least is the most probable.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import lgamma
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from srcid.common.arrays import Floats
from srcid.fit.evidence import CONDITION, Evidence, Mode, most_probable
from srcid.fit.problem import Fits, Problem
from srcid.fit.region import joint_covariance, matching
from srcid.fit.search import refitted
from srcid.inverse.chi_square import chance_bound
from srcid.inverse.solution import MOST_LEFT_OUT
from srcid.model import priors as odds
from srcid.model.extended_model import ExtendedModel
from srcid.model.low_rank import LowRank
from srcid.model.priors import KNOWN, Priors, Range, Size, narrowed, penalty_of, priors_of
from srcid.model.reading_map import basis_of, without
from srcid.model.source_models import Term
from srcid.model.terms import Sample, covariance_of, terms_of, without_gain
from srcid.model.uncertainty import Uncertainty

ROUNDS = 5  # A hypothesis is weighed at most so often, while its sources keep moving.
_FAR = 0.08  # of the region's size: a source that moves so far has wholly different errors
_SMALL = 0.01  # of the signal, or of the region's size
_WORTH_READING = 10  # times the noise: sources are expected to give at least so much
_SETTLED = 0.15  # Errors that have changed by less than this share are kept.
_STEADY = "noise", "offset", "rest", "background"  # They do not follow the sources.
_RULED_OUT = 100  # in deviance
_A_SPIKE = 0.6  # A source that explains one reading by this share may stand in for a fault.
_MEDIAN_SQUARE = 0.455  # of a standard normal variable


@dataclass(frozen=True, eq=False)
class Assumptions:
    """What is the same for all frames of a case."""

    stated: Uncertainty
    sizes: Mapping[str, Size] = field(default_factory=dict)  # if the frames have been pooled
    count: int | None = None
    max_count: int = 20
    robust: bool = False
    total: float | None = None  # of the strengths, in each frame
    usual_count: int = 0  # of the case's frames. One that has fewer must show that clearly.
    # A frame may have so many hypotheses weighed for each source, and for two more. With 0, it is
    # searched only if the errors that were known beforehand cannot explain it.
    effort: int = 10

    def priors(self, problem: Problem) -> Priors:
        model, is_stated = problem.model, bool(problem.stated_sd)
        level = float(np.linalg.norm(problem.signal) / np.linalg.norm(model.constant))
        signal = 0 if is_stated else problem.spread + problem.rounding**0.5
        priors = priors_of(self.stated, signal, level * problem.has_level, model.extent)
        if (
            model.noise.correlation and is_stated
        ):  # It was measured, in a way that errs on the safe side.
            priors["noise"] = KNOWN
        if model.is_ground:
            inferred = priors.keys() - self.stated.sizes.keys()
            priors |= {name: own for name, own in odds.IN_THE_GROUND.items() if name in inferred}
        if model.has_a_base and "offset" in priors:
            priors["offset"] = Range(*(level * end for end in odds.OFFSET_ON_THE_GROUND))
        return narrowed(priors, self.sizes)

    def sample(self, problem: Problem) -> Sample:
        signal = problem.spread**2
        if self.stated.share:  # It is a share of the whole norm, in the strongest sample.
            energy = np.square(problem.signal).reshape(problem.samples, -1).sum(axis=1).max()
            signal = float(energy) * problem.samples / problem.dof
        return Sample((problem.stated_sd or 1) ** 2, signal)


class Proposal(NamedTuple):
    problem: Problem  # Its covariance is that which the optima were found under.
    optima: Fits
    sizes: Mapping[str, float] = {}  # to start from
    penalty: float = 0.0  # for prior odds that the problem and the fit do not show
    rounds: int = 0  # how often it has been weighed before
    lacks: str = ""  # a term that is kept to the lower half of its prior


class Errors(NamedTuple):
    """A hypothesis's errors, at the fit that it was proposed with."""

    terms: dict[str, Term]  # The lump is one Gaussian term here, of size 1.
    priors: Priors
    evidence: Evidence
    mode: Mode
    predicted: Floats  # (samples, m)
    usual: dict[str, float] | None  # the sizes that were known beforehand, if the noise's was


@dataclass(eq=False)
class Hypothesis:
    problem: Problem  # under its own covariance
    optima: Fits  # the best first
    sizes: dict[str, float]
    deviance: float
    doubt: float  # If its sources moved far, the deviance may be lower by so much once they settle.
    start: Fits  # the fit that its errors were formed for
    penalty: float  # These three are as in `Proposal`.
    rounds: int
    lacks: str
    errors: Errors | None  # They are large, so only a frame's best hypothesis keeps them.

    @property
    def fit(self) -> Fits:
        return self.optima[0]

    @property
    def count(self) -> int:
        return int(self.optima.positions.shape[1])

    @property
    def hope(self) -> float:
        """The deviance that it would have if its errors stayed as they are."""
        return self.deviance - self.doubt

    @cached_property
    def is_plain(self) -> bool:
        """Whether the errors that were known beforehand could leave its residual by themselves."""
        problem, errors = self.problem, self.errors
        if errors is None or errors.usual is None or np.isinf(self.deviance):
            return False
        misfit = errors.evidence.chi_square(errors.evidence.at(errors.usual))
        return misfit <= chance_bound(problem.dof - problem.unknowns(self.count))

    @property
    def is_mostly_offset(self) -> bool:
        offset = self.sizes.get("offset", 0) * np.linalg.norm(self.problem.model.constant)
        return bool(offset * self.problem.samples**0.5 > np.linalg.norm(self.problem.signal) / 2)

    @property
    def leans_on(self) -> str:
        """The inferred term that takes up most of its residual, if any takes up much."""
        if self.errors is None:
            return ""
        evidence, priors, (solved,) = (
            self.errors.evidence,
            self.errors.priors,
            self.errors.mode.solved,
        )
        taken = dict(zip(evidence.names, solved.expected, strict=True)) | {
            "lump": 2 * solved.chance
        }
        inferred = [n for n in taken if n == "lump" or priors[n].low < priors[n].high]
        name = max(
            set(inferred) - {"noise", "rest", "regions", "extent", "shape"},
            key=lambda n: (taken[n], n),
            default="",
        )
        return name if name and taken[name] > 0.9 else ""

    @cached_property
    def floor(self) -> float:
        """The white variance that a hypothesis with one more source must allow for.

        If the error of the mesh or of a matrix's slopes could leave this residual, a further source
        might only mimic that.
        """
        problem, errors = self.problem, self.errors
        if errors is None:
            return problem.floor
        own = {"mesh": 1.0, "shape": float(problem.model.discrete)}
        if not (white := covariance_of(errors.terms, own).white):
            return problem.floor
        sizes = dict.fromkeys(errors.priors, 0.0) | own | {"noise": bool(problem.stated_sd)}
        misfit = errors.evidence.chi_square(errors.evidence.at(sizes))
        is_enough = misfit <= chance_bound(problem.dof - problem.unknowns(self.count))
        # A misplaced source can be huge, with errors that would excuse any residual.
        is_small = problem.model.discrete or white < (_SMALL * problem.spread) ** 2
        return max(problem.floor, white * (is_enough and is_small))

    def likely_faults(self, given: Assumptions) -> tuple[int, ...]:
        """A fault can make the errors so large that they hide it, so white noise is tried too."""
        problem, places = self.problem, self.fit.positions[None]
        if (faults := _likely_faults(problem, self.fit, given)) or self.is_plain or not self.count:
            return faults
        misfit = problem.under(1, None).at(places).misfit[0]
        white = problem.under(misfit / problem.dof + problem.rounding, None)
        return _likely_faults(white, white.at(places)[0], given)

    def forget(self) -> None:
        """Drop the errors, once all that follows from them is known."""
        _, _, self.errors = self.is_plain, self.floor, None

    def fall_back(self) -> None:
        """Keep this hypothesis, once weighing it again has made it worse, and weigh it no more.

        Its deviance holds for the places that its errors were formed at, so sources that have
        moved far from those go back.
        """
        if _moved(self.problem, self.start, self.fit) > 2 * _FAR:
            self.optima = self.problem.at(self.start.positions[None])
        self.rounds = ROUNDS

    def again(self) -> Proposal:
        """To be weighed anew. Sources and errors can chase each other, so it may go halfway."""
        optima = self.optima
        if self.rounds > 2:
            optima = self.problem.at((self.start.positions + self.fit.positions)[None] / 2) + optima
            optima.strengths[0] = (self.start.strengths + self.fit.strengths) / 2
        return Proposal(self.problem, optima, self.sizes, self.penalty, self.rounds, self.lacks)


def weighed(proposals: Sequence[Proposal], given: Assumptions) -> list[Hypothesis]:
    """Infer each one's sizes, and fit it again under the covariance that they give."""
    errors = [errors_of(each, given) for each in proposals]
    problems = [
        under(each.problem, own, own.mode.sizes)
        for each, own in zip(proposals, errors, strict=True)
    ]
    found = refitted(problems, [each.optima.positions for each in proposals])
    result = []
    for proposal, own, problem, optima in zip(proposals, errors, problems, found, strict=True):
        deviances = np.array(
            [_deviance(problem, optima[k], given) for k in range(len(optima.misfit))]
        )
        optima, before = optima[np.argsort(deviances, kind="stable")], proposal.optima[0]
        if (order := matching(before, optima[0], problem.model.size)).tolist() != sorted(order):
            optima[0] = problem.at(optima.positions[:1, order])[0]
        # The fit took the lumps for a Gaussian term. The mixture's own deviance is put back.
        (solved,), sizes = own.mode.solved, own.mode.sizes
        gaussian = own.evidence.with_lump_as_term(solved).at(sizes | {"lump": 1.0})
        deviance = -2 * np.logaddexp.reduce(-deviances / 2) + solved.deviance - gaussian.deviance
        deviance += (
            own.mode.penalty
            + proposal.penalty
            + (proposal.lacks == "lump") * penalty_of(1 / (1 + odds.A_LUMP))
        )
        doubt = _doubt(problem, before, optima[0], own)
        more = doubt, before, proposal.penalty, proposal.rounds + 1, proposal.lacks, own
        result.append(Hypothesis(problem, optima, sizes, float(deviance) + doubt, *more))
    return result


def _moved(problem: Problem, start: Fits, end: Fits) -> float:
    return float(np.abs(end.positions - start.positions).max(initial=0) / problem.model.size)


def _doubt(problem: Problem, start: Fits, end: Fits, errors: Errors) -> float:
    """How much too low a deviance may be, since its errors are those of the `start`.

    It is at most what the fit has gained, since the start itself was weighed fairly. And it goes
    with how far the errors have changed, times the degrees of freedom that they take up.
    """
    moved = _moved(problem, start, end)
    grown = np.abs(end.strengths - start.strengths).max(initial=0)
    change = max(moved / _FAR, grown / (np.abs(start.strengths).max(initial=0) or 1))
    (solved,) = errors.mode.solved
    pairs = zip(errors.evidence.names, solved.expected, strict=True)
    taken = sum(dof for name, dof in pairs if name not in _STEADY) + solved.chance
    left = problem.weighted(problem.readings - errors.predicted.ravel())
    doubt = min(left @ left - end.misfit, 4 * taken * change)
    # A source's errors may explain a reading that the source has left, so it is weighed again.
    if moved > 2 * _FAR:
        return max(float(doubt), 1.0)
    return float(doubt) if change > _SETTLED and doubt > 1 else 0.0


def errors_of(proposal: Proposal, given: Assumptions) -> Errors:
    problem, fit = proposal.problem, proposal.optima[0]
    priors = dict(given.priors(problem))
    if (own := priors.get(proposal.lacks)) and proposal.lacks == "lump":
        priors["lump"] = Range(0, 0)
    elif own:
        priors[proposal.lacks] = own._replace(most=(own.low * own.high) ** 0.5)
    predicted = problem.predicted(fit)
    terms = terms_at(problem, fit, given, priors)
    residual = problem.less(problem.readings - predicted, problem.free)
    evidence = evidence_of(problem, fit, terms, residual)
    mode = most_probable([evidence], priors, proposal.sizes)
    if "lump" in terms:
        weights = np.sqrt(mode.solved[0].lumps)
        rows = weights[:, None] * terms["lump"].rows
        terms["lump"] = Term(rows[weights > 1e-3 * weights.max()])
    usual = {name: own.low * (own.low == own.high) for name, own in priors.items()}
    usual |= {"noise": min(mode.sizes["noise"], 1)} | {
        n: own.size for n, own in given.sizes.items() if n in priors and not usual[n]
    }
    is_known = problem.stated_sd or given.sizes
    return Errors(
        terms,
        priors,
        evidence,
        mode,
        predicted.reshape(problem.samples, -1),
        usual | {"lump": 0} if is_known else None,
    )


def terms_at(problem: Problem, fit: Fits, given: Assumptions, priors: Priors) -> dict[str, Term]:
    sample = given.sample(problem)
    terms = terms_of(problem.model, fit.positions, fit.strengths, sample, given.stated, priors)
    terms["mesh"] = terms["mesh"]._replace(white=max(terms["mesh"].white, problem.floor))
    if problem.filled is not None:  # It is known as well as the mesh's error is.
        terms["mesh"] = terms["mesh"]._replace(rows=np.vstack([terms["mesh"].rows, problem.filled]))
    return terms


def evidence_of(
    problem: Problem, fit: Fits, terms: Mapping[str, Term], residual: Floats
) -> Evidence:
    jacobian = prior_root(problem, fit, held=True).T @ problem.jacobian(fit)
    return Evidence(
        residual, jacobian, problem.in_each_sample(problem.free), terms, problem.rounding
    )


def under(problem: Problem, errors: Errors, sizes: Mapping[str, float]) -> Problem:
    rows, white = split_errors(problem, errors, sizes)[0]
    white = max(white + problem.rounding, CONDITION * float(np.square(rows).sum()))
    return problem.under(white, LowRank.of_rows(rows))


def split_errors(
    problem: Problem, errors: Errors, sizes: Mapping[str, float]
) -> tuple[Term, Floats]:
    """As `without_gain`. Strengths with a given total take up no factor, so then C is whole."""
    signal = errors.predicted * (not problem.has_net_total)
    return without_gain(errors.terms, {**sizes, "lump": 1.0}, signal, problem.model.constant)


def _scales(problem: Problem, fit: Fits) -> Floats:
    """(count,): the strengths' prior scale. The best seen would give its share of the signal."""
    values, squares = problem.model.evaluate(fit.positions)[1][:, 0], []
    for basis, signal, typical in problem.yardsticks:
        # A place that is hardly seen does not make a huge source likely.
        own = np.maximum(np.square(without(values, basis)).sum(axis=(1, 2)), typical / 10)
        # Nor does a frame of noise make a source likely that is no stronger than the noise.
        squares.append(
            max(signal, _WORTH_READING**2 * problem.variance * len(basis.T)) / (own + 1e-300)
        )
    totals = 0 if problem.total is None else np.square(problem.total).mean()
    square = max(np.max(squares, axis=0).min(initial=np.inf), totals) / max(len(values), 1)
    return np.full(len(values), np.sqrt(square + 1e-300))


def prior_root(problem: Problem, fit: Fits, held: bool = False) -> Floats:
    """R, for the prior covariance R R^T of the strengths and then the coordinates.

    With `held`, what a sign or the region's surface has stopped stays where it is.
    """
    scales = np.hypot(_scales(problem, fit), fit.sizes / problem.width**0.5)
    if held and problem.direction:
        scales = scales * (fit.sizes > 0)
    of_strengths = np.diag(scales.repeat(problem.width))
    if problem.total is not None and len(scales):
        sums = np.tile(np.eye(problem.samples), len(scales))
        of_strengths = of_strengths @ null_space(sums * of_strengths.diagonal() / scales.max())
    root, normals = np.linalg.cholesky(problem.model.spread), fit.pressed * held
    (rows, columns), (count, dim) = of_strengths.shape, normals.shape
    whole = np.zeros((rows + count * dim, columns + count * dim))
    whole[:rows, :columns] = of_strengths
    blocks = root - normals[:, :, None] * (normals @ root)[:, None]
    whole[rows:, columns:] = np.einsum("st,sij->sitj", np.eye(count), blocks).reshape(
        count * dim, count * dim
    )
    return whole


def _deviance(problem: Problem, fit: Fits, given: Assumptions) -> float:
    """Laplace's, for one optimum under the problem's covariance."""
    count, shared = len(fit.positions), problem.shared
    if not count and problem.has_net_total:
        return np.inf
    assert shared is not None
    seen = problem.weighted(prior_root(problem, fit).T @ problem.jacobian(fit))
    value = fit.misfit + np.log1p(np.linalg.svd(seen, compute_uv=False) ** 2).sum()
    value += (lone_reading(problem, fit) is not None) * penalty_of(odds.A_LONE_READING)
    value += len(problem.readings) * np.log(problem.variance)
    value += np.log1p(shared.variances / problem.variance).sum()
    value += _bends(problem, fit)
    flat = problem.whitened(problem.in_each_sample(problem.free))
    value += 2 * np.log(np.abs(np.linalg.qr(flat.T, "r").diagonal())).sum()
    # The strengths' priors are Gaussians that widen to hold them, which makes their tails heavy.
    value += np.log1p(np.square(fit.sizes / _scales(problem, fit)) / problem.width).sum()
    value += count * penalty_of(odds.ANOTHER_SOURCE) - 2 * lgamma(count + 1)
    value += max(given.usual_count - count, 0) * penalty_of(odds.A_SOURCE_FEWER)
    if problem.width == 1 and problem.total is None and not problem.direction:
        value += odds.penalty_of_signs(*(int((sign * fit.strengths > 0).sum()) for sign in (1, -1)))
    if problem.total is not None and given.total is None and not problem.model.is_insulated:
        value += penalty_of(odds.A_ZERO_SUM)
    if isinstance(problem.model, ExtendedModel):
        radii, usual = fit.positions[:, -1], odds.USUAL_RADIUS * problem.model.size
        # Their prior is exponential, where the Gaussian above stood for a uniform one.
        own = odds.AN_EXTENT * problem.model.largest / usual
        value += np.count_nonzero(radii) * penalty_of(own) + 2 * radii.sum() / usual
    value += _RULED_OUT * np.count_nonzero(fit.sizes == 0)  # The given sign has set these to 0.
    if problem.model.discrete:  # Two sources at one of its positions are one.
        value += _RULED_OUT * (count - len(set(problem.model.tree.query(fit.positions)[1])))
    if problem.faults:
        inverse = np.linalg.pinv(flat)
        left = problem.whitened(problem.readings - problem.predicted(fit))
        faults, variances = (
            each.reshape(problem.samples, -1).T[len(problem.constants) :]
            for each in (left @ inverse, np.square(inverse).sum(axis=0))
        )
        value += _fault_penalties(problem, faults, variances, given).sum()
    return float(value)


def lone_reading(problem: Problem, fit: Fits) -> int | None:
    """The channel whose fault the weakest source may be standing in for, if there is one.

    It holds most of that source's signal, less what the other sources could explain.
    """
    if (count := len(fit.positions)) < 2:
        return None
    weakest, white = int(fit.sizes.argmin()), problem.under(1, None)
    owners = np.concatenate(
        [np.arange(count).repeat(n) for n in (problem.width, len(fit.positions.T))]
    )
    tangents = white.weighted(problem.jacobian(fit))
    own = fit.strengths[weakest] @ tangents[owners == weakest][: problem.width]
    own = without(own, basis_of(tangents[owners != weakest])).reshape(problem.samples, -1)
    squares = np.square(own).sum(axis=0)
    return int(squares.argmax()) if squares.max() > _A_SPIKE * squares.sum() else None


def _bends(problem: Problem, fit: Fits) -> float:
    """What Laplace's method misses at the region's surface, and along axes with little slope.

    Of a source that is pressed against the surface, only a tail of the Gaussian lies inside.
    Across a plane of sensors, say, the misfit has no slope, and yet rises with the fourth power.
    """
    variances, axes = np.linalg.eigh(joint := joint_covariance(problem, fit))
    normals = np.einsum("st,sd->std", np.eye(len(fit.positions)), fit.pressed).reshape(
        len(fit.positions), len(joint)
    )
    beyond = (
        normals
        @ fit.descent
        * np.sqrt(np.maximum(np.einsum("si,ij,sj->s", normals, joint, normals), 0))
    )
    tails = 2 * float(np.log(2 + np.sqrt(2 * np.pi) * beyond[normals.any(axis=1)]).sum())
    steps = (axes * np.sqrt(np.maximum(variances, 0))).T[
        variances > (_SMALL * problem.model.size) ** 2
    ]
    if not len(steps) or problem.model.discrete:
        return tails
    ends = fit.positions + np.vstack([steps, -steps]).reshape(-1, *fit.positions.shape)
    rises = (problem.at(ends).misfit - fit.misfit).reshape(2, -1).mean(axis=0)
    return tails + float(np.log(np.maximum(rises, 1)).sum() / 2)


def _fault_penalties(
    problem: Problem, faults: Floats, variances: Floats, given: Assumptions
) -> Floats:
    """For estimates of faults (channels, samples), and those estimates' variances.

    Each is Gaussian, with a width whose logarithm has a uniform prior.
    """
    least = odds.LEAST_FAULT**2 * variances + (problem.spread / odds.FAULTS_SPAN) ** 2
    widths = np.log(least + np.square(faults).mean(axis=1, keepdims=True)) + 1
    decades = 2 * np.log(np.log(odds.FAULTS_SPAN) / np.sqrt(np.pi / problem.samples))
    return widths.sum(axis=1) + decades + _fault_odds(given)


def _fault_odds(given: Assumptions) -> float:
    return penalty_of(odds.A_FAULT_IF_ROBUST if given.robust else odds.A_FAULT)


def _likely_faults(problem: Problem, fit: Fits, given: Assumptions) -> tuple[int, ...]:
    """The channels whose leaving out would lower the deviance, under the problem's covariance."""
    whole, channels = replace(problem, faults=()), problem.constants.shape[1]
    basis = basis_of(whole.weighted(prior_root(problem, fit, True).T @ problem.jacobian(fit)))
    spikes = whole.weighted(whole.in_each_sample(whole.spikes(range(channels))))
    least = 1e-3 * np.square(spikes).sum(axis=1).reshape(-1, channels).T + 1e-300
    spikes = without(spikes, basis)
    left = without(whole.weighted(problem.readings - problem.predicted(fit)), basis)
    spare = (whole.dof - whole.unknowns(len(fit.positions))) // problem.samples
    found: list[int] = []
    least_scale = (
        1e-6 if left @ left > spare / 4 else 1
    )  # A residual that is far too small has none.
    while len(found) < min(MOST_LEFT_OUT, spare // 4):
        seen = np.square(spikes).sum(axis=1).reshape(-1, channels).T + least
        faults = (spikes @ left).reshape(-1, channels).T / seen
        squares = faults**2 * seen
        # Many faults pass for noise and hide each other. The median shows the noise without them.
        scale = np.clip(2 * np.median(squares) / _MEDIAN_SQUARE, least_scale, 1)
        penalties = _fault_penalties(problem, faults, scale / seen, given)
        penalties += np.log(seen / scale).sum(axis=1)
        gains = squares.sum(axis=1) / scale - np.maximum(penalties, _fault_odds(given))
        gains[found] = 0
        if gains.max() <= 0:
            break
        found.append(int(gains.argmax()))
        gone = basis_of(spikes[found[-1] :: channels])
        spikes, left = without(spikes, gone), without(left, gone)
    return tuple(sorted(found))
