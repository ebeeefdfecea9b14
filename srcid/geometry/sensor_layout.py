"""The shape of a case's set of sensors."""

import numpy as np

from srcid.common.arrays import Floats, Ints

_STRAIGHT = 0.02  # of a line's length: how far beside it a sensor may lie
_AROUND = 72  # places on a circle, 5 degrees apart


def without_far_bases(points: Floats, sensor: Ints, reference: Ints) -> Floats:
    """The points that are read, less any outside them all that serves only as their reference."""
    read = np.unique(sensor)
    references, uses = np.unique(reference[reference >= 0], return_counts=True)
    low, high = points[read].min(axis=0), points[read].max(axis=0)
    far = np.linalg.norm(points[references] - (low + high) / 2, axis=1) > (high - low).max() / 2
    return points[np.union1d(read, references[~(far & (uses > 1))])]


def lie_on_a_line(points: Floats) -> bool:
    offsets = points - points.mean(axis=0)
    along, *across = np.linalg.eigh(offsets.T @ offsets)[1].T[::-1] @ offsets.T
    return bool(np.linalg.norm(across, axis=0).max() <= _STRAIGHT * np.ptp(along))


def turned_about(line: Floats, point: Floats) -> Floats:
    """The circle of places that are as far as `point` from each of the points of a line."""
    middle = line.mean(axis=0)
    axis = np.linalg.svd(line - middle, full_matrices=False)[2][0]
    foot = middle + (point - middle) @ axis * axis
    angles = np.linspace(0, 2 * np.pi, _AROUND, endpoint=False)[:, None]
    return np.asarray(
        foot + np.cos(angles) * (point - foot) + np.sin(angles) * np.cross(axis, point - foot)
    )
