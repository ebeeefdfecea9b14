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
from srcid.model.priors import KNOWN, OF_SIGMA, Size
from srcid.model.reading_map import basis_of, without
from srcid.model.sigma_modes import SigmaModes
from srcid.model.source_models import Term
from srcid.model.uncertainty import Uncertainty

_FITTED = "sigma", "sigma_fine", "regions"
_SHARED = *_FITTED, "sensors", "robin", "epsilon"  # The last three are only allowed for.
_MOST_STEPS = 16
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
    if not any(frame.best.count for frame in frames) and stated.calibrate:
        raise InputError(
            "uncertainty.calibrate: no frame holds a source, so there is nothing to fit sigma to. "
            "Check the readings, the noise and any sign or total that you gave, or leave it out."
        )
    shown = any(sizes[name].shown or sizes[name].stated for name in OF_SIGMA if name in sizes)
    if not (stated.calibrate or shown):
        return None
    terms, own = first.sigma_terms(stated), stated.model_copy(update={"sigma": None})
    # Each starts at the top of what the frames allow, since one frame shows little of some.
    scales = {name: sizes[name].high for name in _SHARED if name in sizes}
    if "sensors" in sizes and not (sizes["sensors"].shown or sizes["sensors"].stated):
        del scales["sensors"]  # They trade against sigma, and unlike sigma they are not put right.
    modes = np.vstack([_dense(terms.modes[name]) for name in _FITTED if name in scales])
    fields, x, exact_at, misfits, is_settled = first, np.zeros(len(modes)), 0.0, [], False
    for number in track(range(_MOST_STEPS), "Calibrating sigma"):
        fitted = [frame for frame in frames if frame.best.count]
        misfits.append(_misfit(fitted))
        step = _step(fitted, x, scales, sizes, stated)
        priors = {n: r for n, r in pooled_priors(fitted, own).items()} | {"calibration": KNOWN}
        mode = most_probable(
            step.held_out, priors, {name: each.size for name, each in sizes.items()}
        )
        if not (number or stated.calibrate) and mode.deviance > _alone(fitted, sizes) - CLEAR:
            return None
        change, scales = (step.x[: len(x)] - x) @ modes, step.scales
        is_short = _typical(change) < _SHORT_STEP
        is_exact = not first.quadratic or _typical(x @ modes - exact_at) < _SHORT_STEP
        if __import__("os").environ.get("CAL"):
            print(
                number,
                misfits[-1],
                _typical(change),
                step.gain,
                scales,
                {k: float(f"{v:.2g}") for k, v in mode.sizes.items()},
                np.bincount([f.best.count for f in frames]),
            )
        if is_settled := is_exact and step.gain < 0.5:
            break
        x = x + (step.x[: len(x)] - x) / max(np.abs(change).max() / _LONGEST_STEP, 1)
        sizes = {n: Size(n, s, s, s, False, 0, True, np.nan) for n, s in mode.sizes.items()}
        exact = is_short and not is_exact
        fields = solve(first.body.sigma * np.exp((x @ modes)[terms.patch]), exact)
        exact_at = x @ modes if exact else exact_at
        sizes["lump"] = Size("lump", 0, 0, 0, False, 0, False, np.nan)
        again = fitter.quickly(0, stated=own, sizes=sizes)
        frames = again.explored(layouts(fields), frames)

    if first.quadratic and np.any(x @ modes != exact_at):
        fields = solve(fields.body.sigma, True)
    spread = step.root[:, : len(x)] @ modes
    covariance = spread.T @ spread
    root = cholesky(covariance + 1e-12 * covariance.trace() * np.eye(len(covariance)), lower=True)
    left = SigmaModes(terms.patch, root)
    factor = np.exp(left.on_cells(np.linalg.norm(spread, axis=0)))
    sigmas = np.array(first.body.sigma), np.array(fields.body.sigma)
    count = sum(len(layout.recording) for layout in layouts(fields))
    summary = Calibration(*sigmas, factor, np.array(misfits), count, is_settled)
    sizes = shared_sizes(fitted, step.held_out, priors)
    for name in scales.keys() - set(_FITTED) & sizes.keys():  # They are still in every frame.
        ends = (float(np.hypot(end, scales[name])) for end in sizes[name][1:4])
        sizes[name] = sizes[name] if sizes[name].stated else Size(name, *ends, *sizes[name][4:])
    fields = replace(fields, calibrated=left)
    return Calibrated(fields, left, summary, with_shares(sizes, fitter, layouts(fields), frames))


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


def _alone(frames: list[Frame], sizes: Mapping[str, Size]) -> float:
    """The deviance if the frames share their errors' sizes, and nothing else."""
    evidences = [frame.best.errors.evidence for frame in frames if frame.best.errors]
    start = {name: own.size for name, own in sizes.items()}
    return most_probable(evidences, pooled_priors(frames), start).deviance


def _step(
    frames: list[Frame],
    x: Floats,
    scales: dict[str, float],
    sizes: Mapping[str, Size],
    stated: Uncertainty,
) -> _Step:
    parts = [_linearised(frame, list(scales), sizes, stated) for frame in frames]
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
        if name not in stated.sizes:  # One imagined unknown of the old size holds an unseen term.
            anew[name] = scales[name] * float(np.sqrt((own @ own + 1) / (share.sum() + 1)))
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
    counts: dict[str, int]  # of each term's unknowns
    colour: Callable[[Floats], Floats]  # undoes that whitening


def _linearised(
    frame: Frame, names: list[str], sizes: Mapping[str, Size], stated: Uncertainty
) -> _Linearised:
    best, errors = frame.best, frame.best.errors
    assert errors is not None
    # A frame that is worse than the others counts for less.
    own = {n: max(size, sizes[n].size if n in sizes else 0) for n, size in best.sizes.items()}
    own |= {name: 0 for name in names if name in stated.sizes}
    problem, fit = under(best.problem, errors, own), best.start
    terms = problem.model.body_terms(fit.positions, fit.strengths, stated, names)
    blocks = {name: terms[name].rows for name in names}
    rows = np.vstack([*blocks.values(), problem.readings - errors.predicted.ravel()])
    tangents = problem.weighted(prior_root(problem, fit, held=True).T @ problem.jacobian(fit))
    rows = without(problem.weighted(rows), basis_of(tangents))
    counts = {name: len(block) for name, block in blocks.items()}
    return _Linearised(rows[:-1], rows[-1], counts, problem.coloured)


def _held_out(frame: Frame, part: _Linearised, left: Floats, seen: Floats) -> Evidence:
    """With H the frame's block of the hat matrix, its residual would be (I - H)^-1 times as large."""
    best, errors = frame.best, frame.best.errors
    assert errors is not None
    shares, modes = np.linalg.eigh(seen.T @ seen)
    shares = np.clip(shares, 0, 1 - 1e-6)
    residual = part.colour(modes @ (left @ modes / (1 - shares)))
    rows = part.colour((modes * np.sqrt(shares / (1 - shares))).T)
    terms = {name: term for name, term in errors.terms.items() if name != "lump"}
    return evidence_of(best.problem, best.start, terms | {"calibration": Term(rows)}, residual)
