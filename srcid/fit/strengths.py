"""The strengths that fit best at given positions, held to a sign and to a total."""

import numpy as np

from srcid.common.arrays import Floats


def best_strengths(
    gram: Floats, right: Floats, direction: int, total: Floats | None
) -> tuple[Floats, Floats]:
    """q = gram^-1 right for each set, and that inverse, both held to `total`.

    With a total, the unknowns are the sources' strengths in each sample, and the samples run
    fastest. A source of the wrong sign is set to 0, the worst first. `gram` is overwritten.
    """
    sets, count = right.shape
    diagonal = np.einsum("sii->si", gram)
    # A tiny ridge keeps the matrix invertible when two sources coincide.
    diagonal += 1e-12 * diagonal + 1e-30 * diagonal.max(initial=0) + 1e-300
    active, inverse = np.ones((sets, count), bool), np.linalg.inv(gram)
    while True:
        strengths = (inverse @ right[:, :, None])[:, :, 0]
        if total is not None and count:
            sums = np.tile(np.eye(total.shape[-1]), count // total.shape[-1])
            along = sums @ inverse
            shares = np.linalg.solve(along @ sums.T, along)
            strengths += ((total - strengths @ sums.T)[:, None] @ shares)[:, 0]
            inverse -= shares.mT @ along
        signed = strengths * direction
        if not (direction and len(wrong := np.flatnonzero((signed < 0).any(axis=1)))):
            return strengths, inverse
        active[wrong, signed[wrong].argmin(axis=1)] = False
        both = active[:, :, None] & active[:, None]
        inverse = np.linalg.inv(np.where(both, gram, np.eye(count))) * both
