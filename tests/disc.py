"""The insulated unit disc with sigma 1, whose readings are known exactly."""

import numpy as np

ANGLES = 2 * np.pi * np.arange(32) / 32
SENSORS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
_TICKS = np.linspace(-0.8, 0.8, 17)
GRID = np.array([(x, y) for y in _TICKS for x in _TICKS if np.hypot(x, y) < 0.85]) + 0.01


def of_monopoles(points):
    """(sensors, points), with a mean of 0 on the rim."""
    return -np.log(np.linalg.norm(SENSORS[:, None] - points, axis=2)) / np.pi


def of_dipoles(points):
    """(sensors, points, 2)"""
    offsets = SENSORS[:, None] - np.asarray(points)
    return offsets / np.square(offsets).sum(axis=2, keepdims=True) / np.pi


def readings(points, moments):
    """A row for each dipole."""
    return np.einsum("snd,nd->ns", of_dipoles(points), moments)
