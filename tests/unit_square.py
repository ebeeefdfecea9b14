"""-laplace u + u = f on the insulated unit square, exactly: by mirror images of the source."""

import numpy as np
from scipy.special import k0

_STEPS = np.arange(32) / 32
SENSORS = np.array(
    [(t, 0) for t in _STEPS]
    + [(1, t) for t in _STEPS]
    + [(1 - t, 1) for t in _STEPS]
    + [(0, 1 - t) for t in _STEPS]
)


def potentials(source, sensors=SENSORS, reach=6):
    shifts = 2.0 * np.arange(-reach, reach + 1)
    x, y = (np.r_[shifts + along, shifts - along] for along in source)
    distances = np.hypot(sensors[:, :1, None] - x[:, None], sensors[:, 1:, None] - y)
    return k0(distances).sum(axis=(1, 2)) / (2 * np.pi)


def readings(sources, strengths):
    return sum(q * potentials(p) for p, q in zip(sources, strengths, strict=True))


def cramer_rao(sources, strengths, sd, sensors=SENSORS):
    """The least variance of each coordinate, (sources, 2), with the strengths unknown."""
    columns = [
        q * (potentials(p + step, sensors, 3) - potentials(p - step, sensors, 3)) / 2e-5
        for p, q in zip(np.asarray(sources), strengths, strict=True)
        for step in 1e-5 * np.eye(2)
    ]
    jacobian = np.array(columns + [potentials(p, sensors, 3) for p in sources]) / sd
    return np.linalg.inv(jacobian @ jacobian.T).diagonal()[: len(columns)].reshape(-1, 2)


def draw_sources(generator, count):
    while True:
        sources = generator.uniform(0.15, 0.85, (count, 2))
        apart = np.linalg.norm(sources[:, None] - sources, axis=2) + np.eye(count)
        if (apart > 0.3).all():
            return sources, generator.uniform(0.5, 1.5, count)


def write_sensors(path, sensors=SENSORS):
    path.write_text("name,x,y\n" + "".join(f"s{i},{x},{y}\n" for i, (x, y) in enumerate(sensors)))
    return path
