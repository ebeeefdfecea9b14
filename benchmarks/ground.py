"""`--ground` against exact potentials and against pyGIMLi, and its wall time.

PYGIMLI_PYTHON names a Python that has pyGIMLi. Without it, the hill is left out.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import srcid
from benchmarks.earth import in_half_space, off_by, on_two_layers, square_survey
from benchmarks.timing import SRCID, timed_command, within
from benchmarks.trials import Row, compared, fitted, measured, outcome_of, print_rows, scores
from srcid.common.arrays import Floats
from srcid.geometry.grid import within as within_box
from srcid.store.synthetic import load_true_centres

UTM = np.array([512_300, 6_612_400, 140])
SENSORS = square_survey()
TILTED = np.array([[2, 0.4, 0.3], [0.4, 1, 0], [0.3, 0, 0.5]])
DRAWS = 60

Exact = Callable[[Floats, Floats], Floats]


def run(folder: Path) -> None:
    def layers(thickness: float, top: float, base: float) -> tuple[dict[str, Any], Exact]:
        keys = {"domain": {"ground": {"layers": [thickness]}}, "pde": {"sigma": {1: top, 2: base}}}
        return keys, partial(on_two_layers, thickness=thickness, top=top, base=base)

    def uniform(sigma: Any) -> tuple[dict[str, Any], Exact]:
        keys = {"domain": {"ground": True}, "pde": {"sigma": sigma}}
        return keys, partial(in_half_space, sigma=np.squeeze(sigma)[()])

    grounds = {
        "Uniform": uniform(0.01),
        "10 m of cover, 10 times as conductive": layers(10, 0.1, 0.01),
        "10 m, a tenth as conductive": layers(10, 0.001, 0.01),
        "30 m, 10 times": layers(30, 0.1, 0.01),
        "30 m, a tenth": layers(30, 0.001, 0.01),
        "A tilted tensor": uniform(TILTED.tolist()),
    }
    _wall_time(folder)
    print_rows(_readings(name, *each) for name, each in grounds.items())
    print_rows(row for name, each in grounds.items() for row in _fits(folder, name, *each))
    if python := os.environ.get("PYGIMLI_PYTHON"):
        _hill(folder, python)


def _wall_time(folder: Path) -> None:
    sensors = np.vstack([SENSORS, [-150, -120, 0]])
    clean = in_half_space(sensors, np.array([8, -5, -20]), 0.01)
    keys = measured(folder, sensors + UTM, clean[None], 0.01)
    files = ["--sensors", keys["observe"]["sensors"], "--data", keys["data"]]
    locate = [*SRCID, "locate", "--ground", *files]
    for name, flags in (
        ("", ["--sigma", 0.01]),
        (", two layers", ["--layers", 10, "--sigma", "1=0.1,2=0.01"]),
    ):
        turns = [
            (
                timed_command([*locate, *flags, "--out", f"timed_{len(flags)}_{turn}"], folder)[0],
                timed_command([sys.executable, "-c", "import firedrake"], folder)[0],
            )
            for turn in range(3)
        ]
        ours, theirs = np.median(turns, axis=0)
        within(f"`locate --ground`, 50 sensors{name}", ours, "`import firedrake`", theirs, 15)


def _readings(name: str, keys: dict[str, Any], exact: Exact) -> Row:
    """In percent, for sources 10 to 40 m deep: the synthetic data, and the maps' matrix."""
    box = (np.array([[-40, -40, -40], [40, 40, -10]]) + UTM).tolist()
    truth = {"truth": {"random": {"count": 1, "within": box}}, "noise": {"draws": 20}}
    results = srcid.run_case(
        {**keys, **truth, "observe": {"sensors": SENSORS + UTM}, "methods": "I"}
    )
    outcome = outcome_of(results)
    places = load_true_centres(results.folder / outcome.variant.files["synthetic"], 0, 20)[:, 0]
    found = np.array(list(map(results.readings, results.summary)))
    data = 100 * off_by(found, np.array([exact(SENSORS, place - UTM) for place in places]))
    # A column is the mean over a source cell, so the exact one is too.
    mesh, field = outcome.mesh, outcome.lead_field
    assert mesh is not None and field.group is not None
    columns = []
    for cell in np.flatnonzero(within_box(field.cells.centres, box, 0))[::10]:
        own = np.flatnonzero(field.group == cell)
        corners = mesh.nodes[mesh.cells[own]] - UTM
        # Four points to a tetrahedron, which is exact for quadratics.
        points = (corners * 0.4472136 + corners.sum(axis=1, keepdims=True) * 0.1381966).reshape(
            -1, 3
        )
        mean = np.average([exact(SENSORS, each) for each in points], 0, mesh.volumes[own].repeat(4))
        columns.append(100 * off_by(field.matrix[:, cell], mean))
    return name, {
        "thousands of cells": len(mesh.cells) / 1000,
        "synthetic, median": float(np.median(data)),
        "worst": data.max(),
        "matrix, median": float(np.median(columns)),
        "its worst": float(np.max(columns)),
    }


def _fits(folder: Path, name: str, keys: dict[str, Any], exact: Exact) -> list[Row]:
    """To exact readings: with no noise at a depth of 20 m, and with 1% from 3 to 45 m."""
    generator, rows = np.random.default_rng(0), []
    for level, count, depths in (1e-5, 20, (20, 20)), (0.01, DRAWS, (3, 45)):
        places = generator.uniform([-40, -40, -depths[1]], [40, 40, -depths[0]], (count, 3))
        clean = np.array([exact(SENSORS, place) for place in places])
        readings = measured(folder, SENSORS + UTM, clean, level)
        found = fitted({**keys, **readings, "uncertainty": "none"})[0]
        truths = list(places[:, None] + UTM)
        worst = compared(found, truths)[0].max()
        rows.append((f"{name}; noise {level:g}", scores(found, truths) | {"worst error": worst}))
    return rows


def _hill(folder: Path, python: str) -> None:
    """15 m high. srcid knows it by the sensors' heights alone."""
    height, width = 15, 22
    sources = np.array([[0, 0, -20], [25, -25 / 3, -20], [-100 / 3, 25, -30]])

    def lifted(points: Floats) -> Floats:
        rise = height * np.exp(-np.square(points[:, :2]).sum(axis=1) / (2 * width**2))
        return points + np.outer(rise, [0, 0, 1])

    np.savez(
        folder / "hill", sensors=SENSORS, sources=sources, height=height, width=width, edge=4.2
    )
    timed_command([python, Path(__file__).with_name("gimli_hill.py"), "hill.npz", "u.npy"], folder)
    theirs, truths = np.load(folder / "u.npy"), lifted(sources)
    keys = {"domain": {"ground": True}, "observe": {"sensors": lifted(SENSORS)}, "methods": "I"}
    readings = measured(folder, lifted(SENSORS), theirs, 0.005)
    found = fitted({"domain": keys["domain"], **readings, "uncertainty": "none"})[0]
    distances, rows = compared(found, list(truths[:, None]))[0], list[Row]()
    for source, truth, other, distance in zip(sources, truths, theirs, distances, strict=True):
        results = srcid.run_case({**keys, "truth": [{"point": truth}]})
        ours, flat = results.readings(results.summary[0]), in_half_space(SENSORS, source)
        figures = {
            "srcid, %": 100 * float(off_by(ours, other)),
            "level ground, %": 100 * float(off_by(flat, other)),
        }
        rows.append(
            (f"From pyGIMLi, a source at {truth.round(1)}", figures | {"its fit, m off": distance})
        )
    print_rows(rows)
