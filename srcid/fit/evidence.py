"""How probable the readings are for each size of the errors, with the sources integrated out.

Near a fit the model is linear: r = J x + e, with a Gaussian prior on the sources' own numbers x,
and errors e of covariance C = sum of s_j^2 K_j. With P = (C + J J^T)^-1 for x of unit variance,

    deviance = -2 log Z = r^T P r + log det C + log det(I + J^T C^-1 J).

At most one lump is there. Each candidate changes P by rank one, so Z sums over them exactly.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from srcid.common.arrays import Floats
from srcid.model.priors import A_LUMP, LUMPS_DIFFER, Priors, log_prior
from srcid.model.source_models import Term

Sizes = dict[str, float]

_STEPS, _LONGEST_STEP, _CLOSE = 30, 2.0, 0.1  # Newton's steps: in log size, and in deviance
_LUMPS = 100
_TOO_LARGE = 2  # times the variance that is expected
_SEEN = 4  # A term is seen if it takes up so many degrees of freedom of a frame.
CONDITION = 1e-14  # The white variance is kept above this share of the trace of C.
_GRID = np.sinh(np.linspace(-1, 1, 121) * np.arcsinh(4000)) / 250  # in log size, from the mode


class Solved(NamedTuple):
    """At one set of sizes."""

    deviance: float
    root: Floats  # of P, without any lump
    white: float
    chance: float  # that there is a lump
    lumps: Floats  # For each candidate: its probability times the mean square of its contrast.
    # For each term at its size: tr(P K) and r^T P K P r. They are equal where its size is right.
    expected: Floats
    seen: Floats
    information: Floats  # (terms, terms): the average information, r^T P K_i P K_j P r


class Evidence:
    """For one frame. Where the errors span few patterns, it works in a basis of those."""

    def __init__(
        self,
        residual: Floats,
        jacobian: Floats,
        free: Floats,
        terms: Mapping[str, Term],
        floor: float,
    ) -> None:
        """`free` patterns have a flat prior. `floor` is a white variance that is always there."""
        self.names = [name for name in terms if name != "lump"]
        rows = [terms[name].rows for name in self.names]
        lumps = terms["lump"].rows if "lump" in terms else free[:0]
        blocks = [residual[None], np.vstack([free, jacobian]), lumps, *rows]
        self._basis = None
        if sum(map(len, blocks)) < len(residual):
            self._basis = np.linalg.qr(np.vstack(blocks).T)[0]
            blocks = [block @ self._basis for block in blocks]
        (self._residual,), self._jacobian, self._lumps, *rows = blocks
        self._grams = np.array([(own.T @ own).ravel() for own in rows])
        self._whites, self._floor = np.array([terms[name].white for name in self.names]), floor
        self._others = len(residual) - len(self._residual)  # dimensions with white noise alone
        self._unit = float(np.abs(self._lumps).max(initial=1e-300))
        self._single_lumps = (self._lumps / self._unit).astype(np.float32)
        self._prior = np.eye(len(self._jacobian))[len(free) :]

    def with_lump_as_term(self, solved: Solved) -> "Evidence":
        """With the lumps' second moment as a Gaussian term of size 1, in place of the mixture."""
        other = copy(self)
        if len(self._lumps):
            moment = (self._lumps.T * solved.lumps @ self._lumps).ravel()
            other.names, other._lumps = [*self.names, "lump"], self._lumps[:0]
            other._grams, other._whites = np.vstack([self._grams, moment]), np.r_[self._whites, 0]
        return other

    def at(self, sizes: Mapping[str, float]) -> Solved:
        variances, count = (
            np.square([sizes.get(name, 0) for name in self.names]),
            len(self._residual),
        )
        covariance = (variances @ self._grams).reshape(count, count)
        white = max(variances @ self._whites + self._floor, CONDITION * covariance.trace())
        covariance.flat[:: count + 1] += white
        whitening = dtrtri(dpotrf(covariance, lower=1, clean=1)[0], lower=1)[0]
        basis, triangle = np.linalg.qr(np.vstack([whitening @ self._jacobian.T, self._prior]))
        root = -basis @ (basis[:count].T @ whitening)
        root[:count] += whitening
        left, precision = root @ self._residual, root.T @ root
        logs = np.log(np.abs(triangle.diagonal())).sum() - np.log(whitening.diagonal()).sum()
        deviance, pull = left @ left + 2 * logs + self._others * np.log(white), left @ root
        pulls, chance, moments = np.outer(pull, pull), 0.0, np.zeros(len(self._lumps))

        if len(self._lumps) and sizes["lump"]:
            # A candidate's contrast is one of two Gaussians: more conductive, or less.
            usual, prior = (
                sizes["lump"] * np.array([[1], [-1]]),
                (LUMPS_DIFFER * sizes["lump"]) ** 2,
            )
            rooted = self._rooted_lumps(root)
            seen, along = np.einsum("lk,lk->l", rooted, rooted).astype(float), self._lumps @ pull
            variance = prior / (1 + prior * seen)
            means = variance * (along + usual / prior)
            logs = (means**2 / variance - usual**2 / prior - np.log1p(prior * seen)) / 2
            logs += np.log(A_LUMP / logs.size)
            total = np.logaddexp(0, logs.max() + np.log(np.exp(logs - logs.max()).sum()))
            deviance, both = deviance - 2 * (total - np.log1p(A_LUMP)), np.exp(logs - total)
            chances, firsts, seconds = ((both * means**power).sum(axis=0) for power in range(3))
            chance, moments = float(chances.sum()), seconds + chances * variance
            # The likeliest candidates are enough for the slopes.
            some = np.argpartition(chances, -min(_LUMPS, len(seen)))[-_LUMPS:]
            rows = rooted[some] @ root
            shift = firsts[some] @ rows
            precision = precision - rows.T * (chances * variance)[some] @ rows
            pulls = rows.T * seconds[some] @ rows - np.outer(shift, shift)
            pull = pull - shift
            pulls += np.outer(pull, pull)

        traces = precision.trace() + self._others / white, pulls.trace()
        expected, seen = (
            variances * (self._grams @ matrix.ravel() + self._whites * trace)
            for matrix, trace in zip((precision, pulls), traces, strict=True)
        )
        pushed = self._grams.reshape(-1, count, count) @ pull + np.outer(self._whites, pull)
        pushed *= variances[:, None]
        information = pushed @ precision @ pushed.T
        return Solved(float(deviance), root, white, chance, moments, expected, seen, information)

    def _rooted_lumps(self, root: Floats) -> Floats:
        """This is the largest product, and single precision is enough for it."""
        unit = np.abs(root).max()
        return (
            self._single_lumps @ (root.T / unit).astype(np.float32) * np.float32(unit * self._unit)
        )

    def chi_square(self, solved: Solved) -> float:
        return float(np.square(solved.root @ self._residual).sum())

    def excess(self, solved: Solved) -> float:
        """The chi-square for each degree of freedom."""
        return self.chi_square(solved) / max(
            len(self._residual) + self._others - len(self._jacobian), 1
        )

    def white_of(self, name: str) -> float:
        return float(self._whites[self.names.index(name)]) or np.inf

    def along(self, solved: Solved, name: str) -> "Along":
        """It takes no lumps."""
        index, count = self.names.index(name), len(self._residual)
        gram = self._grams[index].reshape(count, count) + self._whites[index] * np.eye(count)
        values, modes = np.linalg.eigh((seen := solved.root @ gram) @ solved.root.T)
        others = self._others, self._whites[index] / solved.white
        left = solved.root @ self._residual @ modes
        return Along(gram, np.maximum(values, 0), left, modes.T @ seen, *others, self._basis)


class Along(NamedTuple):
    """How the posterior follows a change d in one term's variance, in the eigenbasis of P K."""

    gram: Floats  # K
    values: Floats
    residual: Floats
    patterns: Floats  # of the term's error, for each mode
    others: int  # dimensions outside the basis, which all have the next eigenvalue
    other_value: float
    basis: Floats | None

    def rise(self, changes: Floats) -> Floats:
        """Of the deviance, for each d."""
        factors = np.maximum(1 + np.outer(changes, self.values), 1e-12)
        rest = self.others * np.log(np.maximum(1 + changes * self.other_value, 1e-12))
        return (np.log(factors) + self.residual**2 * (1 / factors - 1)).sum(axis=1) + rest

    def excess(self, response: Floats, changes: Floats, weights: Floats) -> Floats:
        """What the mixture over d adds to the mean square error of the estimate `response` @ r."""
        response = response if self.basis is None else response @ self.basis
        shares = changes[:, None] / np.maximum(1 + np.outer(changes, self.values), 1e-12)
        moves, means = self.patterns @ response.T, shares * self.residual
        inner = means.T * weights @ means - np.diag(weights * changes @ shares)
        return weights @ changes * response @ self.gram @ response.T + moves.T @ inner @ moves


class Mode(NamedTuple):
    sizes: Sizes  # the most probable
    penalty: float  # what the integral over the sizes adds to the deviance there, after Laplace
    solved: list[Solved]  # for each frame

    @property
    def deviance(self) -> float:
        return sum(own.deviance for own in self.solved) + self.penalty


def most_probable(frames: Sequence[Evidence], priors: Priors, start: Mapping[str, float]) -> Mode:
    """The sizes that these frames share. Terms compete for the same residual, so there are modes.

    A term that is too small to be seen has no slope to follow. So where the noise cannot explain
    the residual, all terms start large enough to be seen, and those that are not needed fade.
    """
    middles = {name: (own.low * own.high) ** 0.5 for name, own in priors.items()}
    sizes = middles | {
        n: size for n, size in start.items() if n in priors and priors[n].low < priors[n].high
    }
    solved = [frame.at(sizes) for frame in frames]
    excess = np.median([frame.excess(own) for frame, own in zip(frames, solved, strict=True)])
    # A slight excess may be chance, so then the start is tried as it is too.
    others = [dict(sizes)] if _TOO_LARGE < excess < 2 * _TOO_LARGE else []
    if excess > _TOO_LARGE:
        name = max(
            {"noise", "rest"} & priors.keys(),
            key=lambda n: (priors[n].high > 100 * priors[n].low, n == "noise"),
        )
        whites = [s.white / f.white_of(name) for f, s in zip(frames, solved, strict=True)]
        if priors[name].low < priors[name].high:
            sizes[name] = max(float(excess * np.median(whites)) ** 0.5, sizes[name])
        sizes |= _raised(frames, priors, sizes, [frame.at(sizes) for frame in frames], 0)
    mode = _descended(frames, priors, sizes, None if excess > _TOO_LARGE else solved)
    others.append(_raised(frames, priors, mode.sizes, mode.solved, _TOO_LARGE))
    fields = [
        n for n in ("sigma", "sigma_smooth") if mode.sizes.get(n, 0) > 3 * middles.get(n, np.inf)
    ]
    if "lump" in priors:  # One may do in place of a field.
        others.append({name: mode.sizes[name] / 10 for name in fields})
    tried = [_descended(frames, priors, mode.sizes | other) for other in others if other]
    return min([mode, *tried], key=lambda each: each.deviance)


def _raised(
    frames: Sequence[Evidence], priors: Priors, sizes: Sizes, solved: list[Solved], least: float
) -> Sizes:
    """Sizes at which the unseen terms are seen: those that the residual has `least` times over."""
    traces: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
    for frame, own in zip(frames, solved, strict=True):
        for name, *both in zip(frame.names, own.expected, own.seen, strict=True):
            if name in priors:
                traces[name] += np.array(both) / len(frames)
    return {
        name: min(sizes[name] * (_SEEN / expected) ** 0.5, priors[name].high)
        for name, (expected, seen) in traces.items()
        if priors[name].low < priors[name].high
        and 0 < expected < _SEEN / 4
        and seen > least * expected
    }


def _descended(
    frames: Sequence[Evidence], priors: Priors, start: Sizes, solved: list[Solved] | None = None
) -> Mode:
    """By Newton's method on the sizes' logarithms."""
    names = [name for name, own in priors.items() if own.low < own.high]
    places = [
        np.array([(names.index(n), k) for k, n in enumerate(frame.names) if n in names], int)
        .reshape(-1, 2).T
        for frame in frames
    ]  # fmt: skip

    def at(logs: Floats, solved: list[Solved] | None = None) -> tuple[float, Floats, Floats, Mode]:
        sizes = start | dict(zip(names, np.exp(logs).tolist(), strict=True))
        solved = solved or [frame.at(sizes) for frame in frames]
        expected, seen = np.full((2, len(names)), 1e-300)
        hessian = np.zeros((len(names), len(names)))
        for (ours, theirs), own in zip(places, solved, strict=True):
            expected[ours] += np.maximum(own.expected[theirs], 0)
            seen[ours] += np.maximum(own.seen[theirs], 0)
            hessian[np.ix_(ours, ours)] += 4 * own.information[np.ix_(theirs, theirs)]
        # Far from the mode, a term's deviance is like an exponential in its log size. The
        # logarithmic mean of the two traces gives the curvature that leads there in one step.
        ratio = np.log(seen) - np.log(expected) + 1e-9
        mean = (seen - expected * np.exp(-1e-9)) / ratio
        scale = np.sqrt(np.clip(mean / seen, 0, 1))
        prior, slope, curvature = log_prior(priors, names, logs)
        hessian = hessian * np.outer(scale, scale) + np.diag(
            curvature + 4 * np.maximum(mean - seen, 0)
        )
        penalty = prior.sum() + np.linalg.slogdet(hessian / (4 * np.pi))[1]
        value = sum(own.deviance for own in solved) + prior.sum()
        return value, 2 * (expected - seen) + slope, hessian, Mode(sizes, float(penalty), solved)

    logs = np.log([start[name] for name in names])
    value, gradient, hessian, mode = at(logs, solved)
    reach = _LONGEST_STEP
    for _ in range(_STEPS if names else 0):
        step = -np.linalg.solve(hessian, gradient)
        if -step @ gradient < 2 * _CLOSE:
            break
        step /= max(np.abs(step).max() / reach, 1)
        if (trial := at(logs + step))[0] < value:
            logs, reach = logs + step, min(2 * reach, _LONGEST_STEP)
            value, gradient, hessian, mode = trial
        else:
            reach = np.abs(step).max() / 3
    return mode


class Spread(NamedTuple):
    """The posterior of one size, with the others at their mode."""

    low: float  # the central 95%
    high: float
    need: float  # how much the deviance would rise without the term
    changes: Floats  # of its variance from the mode, with their probabilities
    weights: Floats
    frames: list[Along]


def spreads(frames: Sequence[Evidence], priors: Priors, mode: Mode) -> dict[str, Spread]:
    """Of each inferred size whose term some frame has."""
    sizes = mode.sizes | {"lump": 1.0}
    frames = [f.with_lump_as_term(own) for f, own in zip(frames, mode.solved, strict=True)]
    solved, result = [frame.at(sizes) for frame in frames], {}
    for name, (low, high, _) in priors.items():
        along = [
            f.along(own, name)
            for f, own in zip(frames, solved, strict=True)
            if low < high and name in f.names
        ]
        if not along:
            continue
        # The prior's tail has no finite variance, so it ends where its range or the data do.
        size = sizes[name]
        logs = np.log(size) + _GRID[max(np.log(high / size), 1) >= _GRID]
        changes = np.r_[0, np.exp(2 * logs)] - size**2
        rise = np.sum([own.rise(changes) for own in along], axis=0)
        deviance = rise[1:] + log_prior(priors, [name], logs)[0]
        weights = np.exp((deviance.min() - deviance) / 2) * np.gradient(logs)
        weights /= weights.sum()
        ends = np.exp(np.interp([0.025, 0.975], weights.cumsum() - weights / 2, logs))
        result[name] = Spread(
            min(ends[0], size), max(ends[1], size), rise[0], changes[1:], weights, along
        )
    return result
