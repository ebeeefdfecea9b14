"""Do the count and the bars hold? On other meshes, and where a skull is not what srcid is told."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import square_models as square
from benchmarks.trials import Row, draw_in_square, fitted, measured, outcome_of, scores
from benchmarks.unit_square import potentials
from config.tutorial import spheres
from srcid.common.arrays import Floats
from srcid.inverse.solution import Sources

_RADII, _SIGMAS = [80, 86, 92], [0.33, 0.01, 0.43]


def on_other_meshes(folder: Path, draws: int) -> Iterator[Row]:
    """A right model, and exact readings. A row has `draws` of each of 1, 2 and 3 sources."""
    for kind, level in product(square.TICKS, (0.001, 0.01, 0.05)):
        generator, width = np.random.default_rng(0), float(square.TICKS[kind][0][-1])
        truths = [draw_in_square(generator, count) for count in (1, 2, 3) for _ in range(draws)]
        clean = [q @ [potentials(p, square.SENSORS, width=width) for p in at] for at, q in truths]
        case = {
            "domain": {"mesh": square.write_mesh(folder / "mesh.vtu", kind)},
            "pde": {"epsilon": 1},
            "uncertainty": "none",
            **measured(folder, square.SENSORS, np.array(clean), level),
        }
        yield f"{kind}, {level:.1%}", scores(fitted(case)[0], [at for at, _ in truths])


def with_a_wrong_skull(folder: Path, heads: int = 3, frames: int = 16) -> Iterator[Row]:
    """Three spheres, in mm, and the exact series with 2% noise. A frame has two opposite poles.

    Each head is a run of its own, since a calibration is made of one head's frames.
    """
    sensors, told = spheres.spread_sensors(64, _RADII[-1]), {"sigma": {2: 2}}
    for name, skull in (("twice", 2 * _SIGMAS[1]), ("half", _SIGMAS[1] / 2)):
        generator, sigmas = np.random.default_rng(0), [_SIGMAS[0], skull, _SIGMAS[2]]
        runs: dict[str, dict[str, Any]] = {
            "--exact-model": {"uncertainty": "none"},
            "no flag": {},
            "--sigma-factor 2=2 --no-calibrate": {"uncertainty": told | {"calibrate": False}},
            "--calibrate": {"uncertainty": told | {"calibrate": True}},
            "told the true skull": {
                "pde": {"sigma": dict(enumerate(sigmas, 1))},
                "uncertainty": "none",
            },
        }
        found: dict[str, list[Sources]] = {flags: [] for flags in runs}
        truths, off = [], []
        for head in range(heads):
            truths += [_poles(generator) for _ in range(frames)]
            poles = truths[-frames:]
            clean = [spheres.potentials(at, [1, -1], sensors, _RADII, sigmas) for at in poles]
            case = {
                "domain": {"ball": _RADII, "edge": 5.6},
                "pde": {"sigma": dict(enumerate(_SIGMAS, 1))},
                "grid": {"tags": [1]},
                **measured(folder, sensors, np.array(clean), 0.02, seed=1 + head),
            }
            for flags, keys in runs.items():
                own, results = fitted(case | keys)
                found[flags] += own
                if flags == "--calibrate" and (fit := outcome_of(results).calibration):
                    off.append(100 * abs(float(fit.sigma[fit.factor.argmax()]) / skull - 1))
        for flags, sources in found.items():
            worst = {"the skull is off by at most, %": max(off)} if flags == "--calibrate" else {}
            yield f"{name}, {flags}", scores(sources, truths) | worst


def _poles(generator: np.random.Generator) -> Floats:
    """Within 0.85 of the brain's radius, and over 30 mm apart."""
    while True:
        poles = generator.uniform(-68, 68, (2, 3))
        if np.linalg.norm(poles, axis=1).max() < 68 and np.linalg.norm(poles[0] - poles[1]) > 30:
            return poles
