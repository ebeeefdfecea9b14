"""A covariance from few frames, which holds for frames that it has not seen.

A sample's largest variances are too large, its least too small, and those past its count of frames
are 0. Worse, a background is made of sources too, so what the sample misses of it looks like one.
Three steps mend that:

1. The noise is whitened along the lead field's modes, whose variances are taken to fall in order.
2. The modes that are then left get the variances that held-out frames show along them. This is what
   Ledoit and Wolf's nonlinear shrinkage aims at, and it needs no independent frames.
3. If sources still fit held-out frames better than they fit white noise, all is scaled up by that.
"""

from collections.abc import Iterator

import numpy as np

from srcid.common.arrays import Floats

_FOLDS = 10
_LEAST = 1e-9  # of the largest variance
_SOURCES, _DRAWS = 1500, 400  # for the third step; and frames, of held-out and of white noise


def shrunk(samples: Floats, like: Floats | None, gap: int) -> tuple[Floats, Floats]:
    """The covariance of `samples` (count, m), and those whitened by it.

    `like` holds the readings of unit sources, (k, m). Frames within `gap` are taken to be alike.
    """
    modes = None if like is None else np.linalg.eigh(like.T @ like)[1]
    folds, seen = [], np.zeros(samples.shape[1])
    for rest, held_out in _folds(samples, gap):
        whitening = _onto_own_modes(rest, modes)
        own, unseen = np.square(held_out @ whitening).sum(axis=0), max(len(seen) - len(rest), 1)
        own[:unseen] = own[:unseen].mean()  # these modes come in no order
        seen += own / len(samples)
        folds.append((whitening, held_out))
    sd = np.sqrt(_rising(seen))
    whitening = _onto_own_modes(samples, modes) / sd
    if like is not None:
        some = like[np.random.default_rng(0).permutation(len(like))[:_SOURCES]]
        whitening /= np.sqrt(max(_likeness([(w / sd, frames) for w, frames in folds], some), 1))
    colouring = np.linalg.inv(whitening)
    return colouring.T @ colouring, samples @ whitening


def _folds(samples: Floats, gap: int) -> Iterator[tuple[Floats, Floats]]:
    for fold in np.array_split(np.arange(len(samples)), min(_FOLDS, len(samples))):
        near = slice(max(fold[0] - gap, 0), fold[-1] + 1 + gap)
        yield np.delete(samples, near, axis=0), samples[fold]


def _onto_own_modes(samples: Floats, modes: Floats | None) -> Floats:
    """The first step, and then the turn onto the samples' own modes, by rising variance."""
    first = np.eye(samples.shape[1])
    if modes is not None:
        first = modes / np.sqrt(
            _rising(np.square(samples @ modes).sum(axis=0) / (len(samples) or 1))
        )
    return first @ np.linalg.eigh((samples @ first).T @ (samples @ first))[1]


def _rising(variances: Floats) -> Floats:
    from scipy.optimize import isotonic_regression  # slow to import

    rising = isotonic_regression(variances).x
    return np.maximum(rising, _LEAST * rising[-1] or 1)


def _likeness(folds: list[tuple[Floats, Floats]], sources: Floats) -> float:
    """What the best source gains on a held-out frame, over what it gains on white noise."""
    generator, gains = np.random.default_rng(0), np.zeros(2)
    for whitening, frames in folds:
        patterns = sources @ whitening
        patterns /= np.linalg.norm(patterns, axis=1, keepdims=True) + 1e-300
        held_out = frames[:: len(frames) * len(folds) // (4 * _DRAWS) + 1] @ whitening
        white = generator.standard_normal((_DRAWS // len(folds), len(whitening)))
        gains += [np.square(each @ patterns.T).max(axis=1).mean() for each in (held_out, white)]
    return float(gains[0] / gains[1])
