"""The random numbers of a study."""

import numpy as np

TRUTH_STREAM, NOISE_STREAM = 0, 1


def random_stream(seed: int, draw: int, stream: int) -> np.random.Generator:
    """Depends on nothing else, so a draw is the same in any case, batch or order."""
    return np.random.default_rng([seed, draw, stream])
