"""Exact potentials on level ground, by the method of images. The surface is z = 0."""

import numpy as np

from srcid.common.arrays import Floats

_IMAGES = 2000


def square_survey(count: int = 7, width: float = 100) -> Floats:
    ticks = np.linspace(-width / 2, width / 2, count)
    return np.array([(x, y, 0) for y in ticks for x in ticks])


def in_half_space(sensors: Floats, source: Floats, sigma: Floats | float = 1.0) -> Floats:
    """Of a unit source. A tensor's sensors must be on the surface, unless z is one of its axes."""
    tensor = sigma * np.eye(3) if np.isscalar(sigma) else np.asarray(sigma)
    offsets = sensors - source, sensors * [1, 1, -1] - source
    squares = (np.einsum("si,ij,sj->s", each, np.linalg.inv(tensor), each) for each in offsets)
    return sum(each**-0.5 for each in squares) / (4 * np.pi * np.sqrt(np.linalg.det(tensor)))


def on_two_layers(
    sensors: Floats, source: Floats, thickness: float, top: float, base: float
) -> Floats:
    """Of a unit source in either layer, at sensors on the surface."""
    across, depth = np.square(sensors[:, :2] - source[:2]).sum(axis=1), -source[2]
    below = depth >= thickness
    order = np.arange(0 if below else -_IMAGES, _IMAGES)[:, None]
    images = ((top - base) / (top + base)) ** abs(order) / np.sqrt(
        across + (depth + 2 * order * thickness) ** 2
    )
    return np.asarray(images.sum(axis=0) / (np.pi * (top + (base if below else top))))


def off_by(found: Floats, exact: Floats) -> Floats:
    """The relative norm of the difference, less a constant."""
    return np.asarray((found - exact).std(axis=-1) / exact.std(axis=-1))
