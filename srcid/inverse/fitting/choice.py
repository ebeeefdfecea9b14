"""A fit together with the errors that it is judged under, which depend on its own sources."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.chi_square import chance_bound, ellipse_95
from srcid.inverse.fitting.problem import Fits, Problem
from srcid.inverse.fitting.robust import clipped_residual, reweighted
from srcid.inverse.fitting.search import off_grid, refitted
from srcid.model.low_rank import LowRank
from srcid.model.source_models import Errors
from srcid.model.uncertainty import Uncertainty

# A small epsilon leaves a huge constant in the potential, which no solver gets right to all digits.
_OF_THE_CONSTANT = 1e-5
_STEP = 1.05  # between the variances that are tried
_ADRIFT = 1.5  # a `Choice.lag` past this factor, either way, means errors that have not settled
LEANS = 9  # times the noise's variance: a larger residual leans on the errors of the model


@dataclass(frozen=True, eq=False)
class Choice:
    problem: Problem
    optima: Fits  # of one count, the best first
    lag: float = 1.0  # the problem's errors were formed for sources this many times as strong

    @property
    def fit(self) -> Fits:
        return self.optima[0]

    @property
    def count(self) -> int:
        return int(self.optima.positions.shape[1])

    @cached_property
    def free(self) -> Fits:
        """Off the grid, or one source between a matrix's positions would be counted as two."""
        return off_grid(self.problem, self.fit)

    @cached_property
    def residual(self) -> Floats:
        if self.problem.robust_weights is None:
            return self.problem.residual(self.free)
        return clipped_residual(self.problem, self.free)

    @cached_property
    def _shared(self) -> LowRank:
        """Unweighted, so that fits with different robust weights can be compared."""
        if self.problem.robust_weights is None:
            return self.problem.shared
        return replace(self.problem, robust_weights=None).shared

    @cached_property
    def _likeliest(self) -> tuple[float, float]:
        """The variance under which the residual is likeliest, and the deviance then."""
        least = self.problem.least_variance
        steps = np.log(max(self.residual @ self.residual / least, 1)) / np.log(_STEP)
        variances = least * _STEP ** np.arange(steps + 1)
        deviances = self._shared.deviance(self.residual, variances)
        return float(variances[deviances.argmin()]), float(deviances.min())

    @property
    def seen_variance(self) -> float:
        """As the residual shows it, allowing for the part of the noise that was fitted."""
        problem = self.problem
        fitted = len(problem.readings) / max(problem.dof - problem.unknowns(self.count), 1)
        variance = self._likeliest[0]
        if variance <= problem.least_variance:  # so the likeliest may lie below it
            variance *= min(self.chi_square / len(problem.readings), 1)
        return max(variance * fitted, problem.least_variance)

    @cached_property
    def chi_square(self) -> float:
        """Under the stated noise and the errors of the model."""
        least = self.problem.least_variance
        return float(np.square(self._shared.power(self.residual, least, -0.5)).sum() / least)

    @property
    def explains(self) -> bool:
        """Whether those alone could leave this residual."""
        return self.chi_square <= chance_bound(self.problem.dof - self.problem.unknowns(self.count))

    @property
    def criterion(self) -> float:
        """Schwarz's: -2 log likelihood, plus a penalty.

        AICc's term is added for where readings are few.
        """
        problem = self.problem
        if self.count == 0 and problem.has_net_total:
            return np.inf
        unknowns = problem.unknowns(self.count)
        penalty = self.count * source_price(problem)
        penalty += 2 * unknowns * (unknowns + 1) / max(problem.dof - unknowns - 1, 1)
        return self._likeliest[1] + penalty

    def under(self, problem: Problem) -> "Choice":
        """The same optima, fitted again. A robust fit's weights follow."""
        optima = refitted(problem, self.optima.positions)
        return weighed(Choice(problem, optima))


def charge(problem: Problem) -> float:
    """What the criterion asks of one more unknown."""
    return float(np.log(max(len(problem.readings), 20)))


def source_price(problem: Problem) -> float:
    """For one unknown more than it has: a search finds more in noise than a fixed model does."""
    return (problem.model.candidates.shape[1] + problem.width + 1) * charge(problem)


def weighed(choice: Choice) -> Choice:
    """With the weights that a robust fit settles on; any other fit as it is."""
    if choice.problem.robust_weights is None:
        return choice
    problem, fit = reweighted(choice.problem, choice.fit)
    optima = problem.at(choice.optima.positions)
    optima[0] = fit
    return Choice(problem, optima)


def errors_of(choice: Choice, stated: Uncertainty) -> tuple[Errors, Errors]:
    """Those of the mesh, and all the others, for these sources."""
    problem, fit = choice.problem, choice.fit
    model = problem.model
    others = model.stated_errors(fit.positions, fit.strengths, stated)
    ones, values = model.constant, model.evaluate(fit.positions)[1][:, 0]
    amounts = np.einsum("ktc,kc->t", np.abs(model.by_sample(fit.strengths)), np.abs(values @ ones))
    rows = (
        problem.in_each_sample(ones[None]) * (_OF_THE_CONSTANT * amounts / (ones @ ones))[:, None]
    )
    rows = rows if problem.filled is None else np.vstack([rows, problem.filled])
    if problem.has_net_total:  # then the strengths cannot take up a factor
        scaled = others.gain**0.5 * problem.predicted(fit)
        others = Errors(np.vstack([others.rows, scaled]), others.white)
    signal = problem.signal
    if problem.robust_weights is not None:
        signal = signal * problem.robust_weights
    # A share may be spread like noise, or all in one pattern: the 95% level must reach that too.
    energy = float(np.square(signal).reshape(problem.samples, -1).sum(axis=1).max())
    share = (stated.share or 0) ** 2 * energy
    aimed = share / ellipse_95(fit.positions.shape[1])
    white = share * problem.samples / problem.dof
    mesh = model.mesh_errors(choice.free.positions, choice.free.strengths)
    return mesh, others.joined(Errors(rows, white, aimed=aimed))


def settled(choice: Choice, stated: Uncertainty) -> Choice:
    """Under the errors of its own sources, and the noise that it leaves.

    The errors follow the sources only weakly, so they are found again only if those moved far.
    """
    for _ in range(3):
        problem = replace(choice.problem, errors=Errors.joined(*errors_of(choice, stated)))
        before = choice.fit
        choice = choice.under(problem.under(Choice(problem, choice.optima).seen_variance))
        if not choice.count:
            return choice
        moved = np.abs(choice.fit.positions - before.positions).max() / problem.model.size
        grown = np.abs(choice.fit.strengths - before.strengths).max()
        if moved < 0.005 and grown <= 0.1 * np.abs(before.strengths).max():
            break
    sizes = [float(np.linalg.norm(each.strengths)) or 1e-300 for each in (before, choice.fit)]
    return replace(choice, lag=sizes[0] / sizes[1])


def own_criterion(choice: Choice, stated: Uncertainty) -> float:
    """Of a settled fit. Two poor fits can take turns, each excused by the other's errors."""
    if 1 / _ADRIFT < choice.lag < _ADRIFT:
        return choice.criterion
    problem = replace(choice.problem, errors=Errors.joined(*errors_of(choice, stated)))
    return Choice(problem, choice.optima).criterion
