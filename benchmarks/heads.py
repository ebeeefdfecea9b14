"""Spherical heads, in metres: srcid's mesh of one, and the exact readings of dipoles in it."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import srcid
from benchmarks.studies import planned, write_sensors
from benchmarks.trials import scores
from config.tutorial import spheres
from srcid.common.arrays import Floats
from srcid.inverse.solution import Sources
from srcid.model.source_models import SourceModel
from srcid.results.outcome import Outcome
from srcid.running.direct import run_directly
from srcid.store.operator import load_forward_operator

THREE = [0.080, 0.086, 0.092], [0.33, 0.01, 0.43]
FOUR = [0.078, 0.080, 0.086, 0.092], [0.33, 1.79, 0.01, 0.43]
Dipoles = tuple[Floats, Floats]  # positions and moments


class Head:
    """Its studies share one folder, so the PDE is solved once."""

    def __init__(self, folder: Path, radii: Sequence[float], sigmas: Sequence[float]) -> None:
        self.folder, self.radii, self.sigmas = folder, radii, sigmas
        self.sensors = spheres.spread_sensors(64, radii[-1])

    def keys(self) -> dict[str, Any]:
        return {
            "domain": {"ball": self.radii, "edge": 0.0056},
            "pde": {"sigma": dict(enumerate(self.sigmas, 1))},
            "grid": {"tags": [1]},
            "observe": {"sensors": write_sensors(self.folder / "sensors.csv", self.sensors)},
        }

    def run(self, **keys: Any) -> Outcome:
        return run_dipoles(self.folder, f"head{len(self.radii)}", self.keys() | keys)

    @cached_property
    def operator(self) -> srcid.Operator:
        """With no noise of its own."""
        return operator_of(self.run(noise={"level": 0.05}))

    def lead_field(self, points: Floats, sigmas: Sequence[float] | None = None) -> Floats:
        """(sensors, points, 3), to the average reference."""
        exact = spheres.lead_field(points, self.sensors, self.radii, sigmas or self.sigmas)
        return exact - exact.mean(axis=0)

    def readings(self, dipoles: Dipoles, sigmas: Sequence[float] | None = None) -> Floats:
        """A row for each dipole."""
        return np.einsum("snd,nd->ns", self.lead_field(dipoles[0], sigmas), dipoles[1])

    def draw(self, generator: np.random.Generator, count: int) -> Dipoles:
        """Within 0.9 of the brain's radius and over 30 mm apart, of 5 to 15 nA m."""
        while True:
            points, axes = spheres.in_ball(generator, count, 0.9 * self.radii[0])
            if (np.linalg.norm(points[:, None] - points, axis=2) + np.eye(count) > 0.03).all():
                return points, axes * generator.uniform(5e-9, 15e-9, (count, 1))

    def cramer_rao(self, dipole: Dipoles, sd: float) -> float:
        """The least mean squared distance for one dipole, by the exact series."""
        (point, moment), steps = dipole, 1e-5 * np.eye(3)
        moved = [self.readings((point + sign * steps, moment.repeat(3, 0))) for sign in (1, -1)]
        jacobian = np.vstack([(moved[0] - moved[1]) / 2e-5, 1e-6 * self.lead_field(point)[:, 0].T])
        return float(np.linalg.inv(jacobian @ jacobian.T / sd**2).diagonal()[:3].sum())


def run_dipoles(folder: Path, name: str, case: dict[str, Any]) -> Outcome:
    plan = planned(folder, name, case={"source": "dipole", "resolution": False, **case})
    if error := run_directly(plan, "tables").error:
        raise error
    return Outcome(plan.folder, plan.manifest.variants[0])


def operator_of(outcome: Outcome) -> srcid.Operator:
    row = {"operator": outcome.variant.files["operator"]}
    return srcid.load_results(outcome.folder).operator(row)


def model_of(outcome: Outcome) -> SourceModel:
    return load_forward_operator(outcome.folder / outcome.variant.files["operator"]).source_model


def fitted_readings(outcome: Outcome, dipoles: Dipoles, raw: bool = False) -> Floats:
    """What a fit takes each dipole to read; or with `raw`, the elements' own gradients."""
    evaluate = model_of(outcome).roughly if raw else model_of(outcome).evaluate
    readings = np.einsum("nds,nd->ns", evaluate(dipoles[0])[1][:, 0], dipoles[1])
    return readings - readings.mean(axis=1, keepdims=True)


def in_mm(found: Sequence[Sources], truths: Sequence[Floats]) -> dict[str, Any]:
    row = scores(found, truths)
    return row | {"median error": 1e3 * row["median error"]}
