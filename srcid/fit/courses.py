"""The strengths in every frame, of sources whose positions all frames share."""

import numpy as np

from srcid.common.arrays import Floats
from srcid.fit.posterior import Posterior
from srcid.fit.strengths import best_strengths
from srcid.fit.window import Window
from srcid.model.reading_map import basis_of, without


def strengths_by_frame(
    window: Window, fit: Posterior, direction: int, total: float | None
) -> tuple[Floats, Floats]:
    """(frames, count, c), and their covariances (frames, count, c, c).

    The part of a frame along the window's courses has the fit's own strengths, with all its errors.
    The rest is fitted here, and has only noise.
    """
    problem = fit.problem
    model, (frames, samples) = problem.model, window.courses.shape
    count, components = len(fit.strengths), model.components
    if not count:
        return np.empty((frames, 0, components)), np.empty((frames, 0, components, components))
    values = model.evaluate(fit.places)[1][:, 0].reshape(count * components, -1)
    values = without(values, basis_of(problem.free))
    gram, mixing = _grams(values, problem.free, 1 - window.doubt), window.courses * window.sd
    rest = window.frames - window.courses @ (window.courses.T @ window.frames)
    along = np.einsum("ft,ktc->fkc", mixing, model.by_sample(fit.strengths)).reshape(frames, -1)
    scale = window.scale[:, None]
    strengths = best_strengths(
        gram.copy(),
        scale * ((gram @ along[:, :, None])[:, :, 0] + rest @ values.T),
        direction,
        None if total is None else np.array([total]),
    )[0]

    of_fit = fit.covariances.reshape(count, *(samples, components) * 2)
    covariances = np.einsum("ft,ktiuj,fu->fkij", mixing, of_fit, mixing, optimize=True)
    inverse = best_strengths(gram, along, 0, None if total is None else np.zeros(1))[1]
    of_rest = np.einsum("fkikj->fkij", inverse.reshape(frames, *(count, components) * 2))
    left = problem.variance * (1 - np.square(window.courses).sum(axis=1))
    covariances += left[:, None, None, None] * of_rest
    return strengths.reshape(frames, count, components), covariances * scale[..., None, None] ** 2


def _grams(values: Floats, free: Floats, weights: Floats) -> Floats:
    """For each frame, with its readings so weighted, and less what the free patterns explain."""
    rows, own = np.vstack([values, basis_of(free)]), len(values)
    products = (rows[:, None] * rows).reshape(-1, rows.shape[1])
    whole = (np.maximum(weights, 1e-9) @ products.T).reshape(-1, len(rows), len(rows))
    shared = whole[:, own:, :own]
    return whole[:, :own, :own] - shared.mT @ np.linalg.solve(whole[:, own:, own:], shared)
