"""Fit the errors that all frames share, and linearise again about the sigma that they give.

The shared unknowns x have the prior N(0, s_j^2) for each term j. Each frame's own numbers are
projected out, so a Gauss-Newton step has only x to solve for. MacKay's update gives each s_j.

A fit to a frame also fits some of that frame's own errors. So the sizes of those are inferred from
what the other frames predict of it. While the model is far off they stay large, which lets the
steps pass false minima. In a body that changes between frames they stay large for good.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.lapack import dtrtri

from srcid.common.arrays import Floats
from srcid.common.progress import track
from srcid.errors import InputError
from srcid.fit.evidence import Evidence, most_probable
from srcid.fit.exploration import Frame
from srcid.fit.frames import Fitter, Layout
from srcid.fit.hypothesis import evidence_of, prior_root, under
from srcid.fit.pooling import pooled_priors, shared_sizes, with_shares
from srcid.fit.posterior import CLEAR
from srcid.model.calibration import Calibration
from srcid.model.fields import AdjointFields
from srcid.model.priors import FIELDS, KNOWN, OF_SIGMA, Priors, Size
from srcid.model.reading_map import basis_of, without
from srcid.model.sigma_modes import SigmaModes
from srcid.model.source_models import Term
from srcid.model.uncertainty import Uncertainty

_FITTED = *FIELDS, "regions"
_ALLOWED_FOR = "sensors", "robin", "epsilon"
_MOST_STEPS = 12
_SETTLED = 0.3  # A step that gains less chi-square than this, for each unknown, is not taken.
_PATIENCE = 2  # It also ends once so many steps have not lowered the cross-validated deviance.
_CROSS_VALIDATED = 3  # That deviance is only trusted with at least so many frames.
_ROUGH = 0.5  # The size of `sigma` is at least this share of that of `sigma_smooth`.
_USUAL = 70  # This percentile of the frames' counts of sources is taken as the usual count.
_LONGEST_STEP = 1.0  # in log sigma, anywhere
_SHORT_STEP = 0.08  # the same, as an RMS: it changes neither the best optima nor the mesh's error


class Calibrated(NamedTuple):
    fields: AdjointFields
    left: SigmaModes  # what is still unknown
    summary: Calibration
    sizes: dict[str, Size]  # of the errors that are left in each frame


class _Step(NamedTuple):
    x: Floats
    scales: dict[str, float]  # the s_j for the next step
    root: Floats  # R, with R^T R the posterior covariance of x
    gain: float  # in chi-square, for each unknown that the data fix
    held_out: list[Evidence]  # of each frame, as the others predict it


def calibrate(
    first: AdjointFields,
    solve: Callable[[Floats, bool], AdjointFields],
    layouts: Callable[[AdjointFields], Sequence[Layout]],
    fitter: Fitter,
    frames: list[Frame],
    sizes: dict[str, Size],
) -> Calibrated | None:
    """None if the `frames`, which were fitted under the fields `first`, do not call for it.

    `solve` takes sigma on each cell, and whether degree 2 must be solved anew.
    """
    stated = fitter.given.stated
    if not (scales := _first_scales(frames, sizes, stated)):
        return None
    terms, fields, misfits, deviances = first.sigma_terms(stated), first, [], []
    modes = np.vstack([_dense(terms.modes[name]) for name in _FITTED if name in scales])
    counts = {name: terms.modes[name].shape[0] for name in _FITTED if name in scales}
    of_fields = sum(counts.get(name, 0) for name in FIELDS)
    # What was stated of sigma is about the part that the frames share.
    of_frames = stated.model_copy(update={"sigma": None})
    x = exact_at = np.zeros(len(modes))  # Degree 2 was last solved at the second.
    level = 0.0  # This is added to log sigma everywhere.
    may_solve_exactly = bool(first.quadratic)  # One step may solve degree 2, besides the last.
    # A fitted sigma could stand in for a source that a frame's fit lacks, whereas a false source
    # fades as sigma improves. So a frame with fewer sources than usual is searched again.
    found = [frame.best.count for frame in frames]
    fitter = fitter.quickly(0, usual_count=int(np.percentile(found, _USUAL, method="higher")))
    if min(found) < fitter.given.usual_count:
        frames = fitter.quickly(1, sizes=sizes).explored(layouts(first), frames)
    for number in track(range(_MOST_STEPS), "Calibrating sigma"):
        if not (fitted := [frame for frame in frames if frame.best.count]):
            return None
        misfits.append(_misfit(fitted))
        parts = [_linearised(frame, list(scales), counts, sizes, stated) for frame in fitted]
        step, priors = _step(fitted, parts, x, scales, stated), _priors_after(fitted, of_frames)
        mode = most_probable(step.held_out, priors, {name: own.size for name, own in sizes.items()})
        # A region that is far off bends the readings too much for this first step to tell.
        is_sure = number or stated.calibrate or ("regions" in sizes and sizes["regions"].shown)
        is_alone = len(fitted) == 1  # One frame cannot be cross-validated.
        if not is_sure and (is_alone or mode.deviance > _alone(fitted, sizes, of_frames) - CLEAR):
            return None
        change, scales = step.x[: len(x)] - x, step.scales
        deviances.append(mode.deviance)
        is_exact = not may_solve_exactly or _typical((x - exact_at) @ modes) < _SHORT_STEP
        since_best = number - int(np.argmin(deviances))
        is_stale = len(fitted) >= _CROSS_VALIDATED and since_best >= _PATIENCE
        is_settled = is_stale or (is_exact and step.gain < _SETTLED)
        if is_settled or number == _MOST_STEPS - 1:
            break
        taken = change / max(np.abs(change @ modes).max() / _LONGEST_STEP, 1)
        x = x + taken
        if first.body.hides_its_level:  # The level is chosen to keep the median frame's strengths.
            gains = [part.gains[:of_fields] @ taken[:of_fields] for part in parts]
            level += float(np.median(gains))
        if exactly := not is_exact and step.gain < 2 * _SETTLED:
            exact_at, may_solve_exactly = x, False
        fields = solve(first.body.sigma * np.exp(level + (x @ modes)[terms.patch]), exactly)
        sizes = {n: Size(n, s, s, s) for n, s in (mode.sizes | {"lump": 0}).items()}
        frames = fitter.quickly(0, stated=of_frames, sizes=sizes).explored(layouts(fields), frames)

    if first.quadratic and (x != exact_at).any():
        fields = solve(fields.body.sigma, True)
    # The step that was not taken is an error too.
    spread = np.vstack([step.root[:, : len(x)], change]) @ modes
    covariance = spread.T @ spread
    covariance.flat[:: len(covariance) + 1] += 1e-12 * covariance.trace()
    left = SigmaModes(terms.patch, cholesky(covariance, lower=True))
    fields, sizes = replace(fields, calibrated=left), shared_sizes(fitted, step.held_out, priors)
    if "sensors" in scales and not stated.sensors:  # Their errors are still in every frame.
        size, low, high = np.hypot(sizes["sensors"][1:4], scales["sensors"]).tolist()
        sizes["sensors"] = Size("sensors", size, low, high, shown=True)
    sigmas, own = (np.array(first.body.sigma), np.array(fields.body.sigma)), layouts(fields)
    factor = np.exp(left.on_cells(np.linalg.norm(spread, axis=0)))
    count = sum(len(layout.recording) for layout in own)
    summary = Calibration(*sigmas, factor, np.array(misfits), count, is_settled)
    return Calibrated(fields, left, summary, with_shares(sizes, fitter, own, frames))


def _first_scales(
    frames: list[Frame], sizes: Mapping[str, Size], stated: Uncertainty
) -> dict[str, float]:
    """The s_j to start from. There are none if a calibration is not worth trying."""
    if not any(frame.best.count for frame in frames):
        if not stated.calibrate:
            return {}
        raise InputError(
            "uncertainty.calibrate: no frame holds a source, so there is nothing to fit sigma to. "
            "Check the readings, the noise and any sign or total that you gave, or leave it out."
        )
    # Each starts at the top of what the frames allow, since one frame shows little of some.
    scales = {name: sizes[name].high for name in _FITTED if name in sizes}
    # So few unknowns cannot tell their own size, and would run away with it.
    if "regions" in scales:
        scales["regions"] = sizes["regions"].size
    shown = {name for name, own in sizes.items() if own.shown}
    # Sigma would take the blame for a loss that is plainly wrong.
    may_help = (shown - {"noise"} or "regions" in sizes or stated.of_sigma) and not shown & {
        "robin",
        "epsilon",
    }
    if not (scales and (stated.calibrate or may_help)):
        return {}
    # Unlike sigma, these are not put right, so they are only allowed for where they are known of.
    # Errors in the sensors' places can mimic those in sigma, so a plainly wrong sigma comes first.
    known = {*stated.sizes, *(shown & {"sensors"} if not shown & set(OF_SIGMA) else ())}
    return scales | {n: sizes[n].size for n in _ALLOWED_FOR if n in known and n in sizes}


def _priors_after(frames: list[Frame], stated: Uncertainty) -> Priors:
    """A region's sigma is seldom known, but it is no likelier than any other to change."""
    priors = pooled_priors(frames, stated) | {"calibration": KNOWN}
    return priors | ({"regions": priors["sigma"]} if "regions" in priors else {})


def _dense(modes: Floats) -> Floats:
    return modes if isinstance(modes, np.ndarray) else modes.toarray()


def _typical(changes: Floats) -> float:
    return float(np.sqrt(np.square(changes).mean()))


def _misfit(frames: list[Frame]) -> float:
    """The median of the least relative misfit that each frame's sources can give where they are."""
    shares = []
    for frame in frames:
        white = frame.best.problem.under(1, None)
        shares.append(
            white.at(frame.best.fit.positions[None]).misfit[0] / (white.data @ white.data)
        )
    return float(np.sqrt(np.median(shares)))


def _alone(frames: list[Frame], sizes: Mapping[str, Size], stated: Uncertainty) -> float:
    """The deviance if the frames share their errors' sizes, and nothing else."""
    evidences = [frame.best.errors.evidence for frame in frames if frame.best.errors]
    start = {name: own.size for name, own in sizes.items()}
    return most_probable(evidences, pooled_priors(frames, stated), start).deviance


def _step(
    frames: list[Frame],
    parts: list["_Linearised"],
    x: Floats,
    scales: dict[str, float],
    stated: Uncertainty,
) -> _Step:
    counts = parts[0].counts
    known, x = len(x), np.pad(x, (0, sum(counts.values()) - len(x)))
    scale = np.repeat([scales[name] for name in counts], list(counts.values()))
    rows = np.hstack([part.rows for part in parts])
    data = np.concatenate([part.residual for part in parts]) + x @ rows
    rows *= scale[:, None]
    lower = cholesky(
        rows @ rows.T + np.eye(len(x)), lower=True, overwrite_a=True, check_finite=False
    )
    seen = solve_triangular(lower, rows, lower=True, check_finite=False)
    inverse = dtrtri(lower, lower=1)[0]
    z = seen @ data @ inverse
    fixed = 1 - np.square(inverse).sum(axis=0)  # how far the data fix each unknown
    change = (z - x / scale)[:known]
    moved = np.linalg.solve(inverse[:, :known].T @ inverse[:, :known], change) @ change

    anew, ends = dict(scales), np.cumsum(list(counts.values()))[:-1]
    for name, own, share in zip(counts, np.split(z, ends), np.split(fixed, ends), strict=True):
        # One imagined unknown of the old size holds a term that is not seen.
        if name not in (*stated.sizes, "regions"):
            anew[name] = scales[name] * float(np.sqrt((own @ own + 1) / (share.sum() + 1)))
    # Readings hardly tell a sharp edge from a smooth one, but the sources' places depend on which.
    if "sigma_smooth" in anew and "sigma" in anew.keys() - stated.sizes.keys():
        anew["sigma"] = max(anew["sigma"], _ROUGH * anew["sigma_smooth"])
    ends = np.cumsum([len(part.residual) for part in parts])[:-1]
    left, blocks = np.split(data - z @ rows, ends), np.split(seen, ends, axis=1)
    held_out = list(map(_held_out, frames, parts, left, blocks))
    return _Step(
        z * scale, anew, inverse * scale, float(moved / (fixed[:known].sum() + 1)), held_out
    )


class _Linearised(NamedTuple):
    """One frame, whitened by its own errors, and without what its own numbers could explain."""

    rows: Floats  # for each shared unknown
    residual: Floats
    gains: Floats  # the share by which each of those unknowns scales the signal
    counts: dict[str, int]  # of each term's unknowns
    colour: Callable[[Floats], Floats]  # undoes that whitening


def _linearised(
    frame: Frame,
    names: list[str],
    modes: dict[str, int],
    sizes: Mapping[str, Size],
    stated: Uncertainty,
) -> _Linearised:
    """Of a term of sigma it takes the rows of its `modes` alone: the next step follows any bend."""
    best, errors = frame.best, frame.best.errors
    assert errors is not None
    # A frame that is worse than the others counts for less.
    own = {n: max(size, sizes[n].size if n in sizes else 0) for n, size in best.sizes.items()}
    own |= {name: 0 for name in names if name in stated.sizes}
    problem, fit = under(best.problem, errors, own), best.start
    terms = problem.model.body_terms(fit.positions, fit.strengths, stated, names)
    blocks = {name: terms[name].rows[: modes.get(name)] for name in names}
    rows = np.vstack([*blocks.values(), problem.readings - errors.predicted.ravel()])
    signal = problem.less(errors.predicted.ravel(), problem.free)
    gains = rows[:-1] @ signal / (signal @ signal or 1)
    tangents = problem.weighted(prior_root(problem, fit, held=True).T @ problem.jacobian(fit))
    rows = without(problem.weighted(rows), basis_of(tangents))
    counts = {name: len(block) for name, block in blocks.items()}
    return _Linearised(rows[:-1], rows[-1], gains, counts, problem.coloured)


def _held_out(frame: Frame, part: _Linearised, left: Floats, seen: Floats) -> Evidence:
    """Its residual would be (I - H)^-1 times as large, for its block H of the hat matrix."""
    best, errors = frame.best, frame.best.errors
    assert errors is not None
    shares, modes = np.linalg.eigh(seen.T @ seen)
    shares = np.clip(shares, 0, 1 - 1e-6)
    residual = part.colour(modes @ (left @ modes / (1 - shares)))
    rows = part.colour((modes * np.sqrt(shares / (1 - shares))).T)
    terms = {name: term for name, term in errors.terms.items() if name != "lump"}
    return evidence_of(best.problem, best.start, terms | {"calibration": Term(rows)}, residual)
