"""Point sources in insulated concentric spheres, exactly: by a series of Legendre polynomials.

The tutorial on EEG makes its data with this, and the tests and benchmarks measure against it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legval

from srcid.common.arrays import Floats

_TOLERANCE = 1e-13  # of the first term: where the series is cut


def spread_sensors(count: int, radius: float = 1.0) -> Floats:
    """(count, 3): points spread evenly over a sphere, along a Fibonacci spiral."""
    steps = np.arange(count) + 0.5
    z, angle = 1 - 2 * steps / count, np.pi * (3 - 5**0.5) * steps
    across = np.sqrt(1 - z**2)
    return radius * np.column_stack([across * np.cos(angle), across * np.sin(angle), z])


def potentials(
    sources: Floats,
    strengths: Sequence[float],
    sensors: Floats,
    radii: Sequence[float],
    sigmas: Sequence[float],
) -> Floats:
    """At sensors on the outer sphere, with a mean of 0 over that sphere.

    `radii` and `sigmas` are the layers', from the inside. The sources lie in the innermost.
    """
    sources, outer = np.asarray(sources, float), radii[-1]
    distances = np.linalg.norm(sources, axis=1)
    if abs(sum(strengths)) > 1e-9 * np.abs(strengths).sum():
        raise ValueError("no current leaves an insulated body: the strengths must sum to 0")
    if distances.max() >= radii[0]:
        raise ValueError("the sources must lie inside the innermost layer")
    if not np.allclose(np.linalg.norm(sensors, axis=1), outer, rtol=1e-3, atol=0):
        raise ValueError("the sensors must lie on the outer sphere")
    directions = sensors / np.linalg.norm(sensors, axis=1, keepdims=True)
    n = np.arange(1, 2 + np.log(_TOLERANCE) / np.log(max(distances.max() / outer, 0.1)))
    gains = _gains(n, radii, sigmas) / (4 * np.pi * sigmas[0] * outer)
    total = np.zeros(len(sensors))
    for source, distance, strength in zip(sources, distances, strengths, strict=True):
        cosines = directions @ source / (distance or 1)
        total += strength * legval(cosines, np.r_[0, gains * (distance / outer) ** n])
    return total


def lead_field(
    points: Floats, sensors: Floats, radii: Sequence[float], sigmas: Sequence[float]
) -> Floats:
    """(sensors, points, 3), of unit dipoles along the axes: two poles that all but coincide."""
    step = 1e-5 * radii[0]
    poles = np.array([1, -1])[:, None] * step * np.eye(3)[:, None]
    each = [[potentials(p + two, [1, -1], sensors, radii, sigmas) for two in poles] for p in points]
    return np.reshape(each, (len(points), 3, len(sensors))).transpose(2, 0, 1) / (2 * step)


def in_ball(generator: np.random.Generator, count: int, radius: float) -> tuple[Floats, Floats]:
    """Points all over a ball, and a direction for each."""
    axes = generator.standard_normal((2, count, 3))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    return radius * generator.random((count, 1)) ** (1 / 3) * axes[0], axes[1]


def background(generator: np.random.Generator, patterns: Floats, frames: int, cut: float) -> Floats:
    """(frames, sensors), of deviation 1: the `patterns` of many sources, and a fifth as much noise.

    It is filtered to below `cut` times half of the sampling rate.
    """
    from scipy.signal import butter, filtfilt

    count, sensors = patterns.shape
    sources = generator.standard_normal((frames + 200, count)) @ patterns
    noise = sources / sources.std() + 0.2 * generator.standard_normal((frames + 200, sensors))
    noise = (filtfilt(*butter(4, cut), noise, axis=0) if cut < 1 else noise)[100:-100]
    return noise / noise.std()


def _gains(n: Floats, radii: Sequence[float], sigmas: Sequence[float]) -> Floats:
    """Each degree's potential on the surface, over what it would be in an endless first layer.

    In a layer it is a r^n + b r^-(n + 1). Going inwards, `ratio` is the first term over the second,
    and the gain is the outermost b over this layer's, times 1 + the ratio on the surface.
    """
    ratio = (n + 1) / n  # no current crosses the surface
    gain = 1 + ratio
    for k in reversed(range(len(radii) - 1)):
        ratio = ratio * (radii[k] / radii[k + 1]) ** (2 * n + 1)
        # The potential and the current are continuous. Both are in units of the outer b.
        potential, slope = 1 + ratio, (n * ratio - (n + 1)) * sigmas[k + 1] / sigmas[k]
        falling = (n * potential - slope) / (2 * n + 1)
        ratio, gain = potential / falling - 1, gain / falling
    return gain
