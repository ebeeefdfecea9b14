"""Studies small enough to run in a test's own process."""

import csv

import numpy as np

import srcid
from benchmarks.studies import write_sensors
from srcid.render.page import write_page
from srcid.running.direct import run_directly
from srcid.store.atomic import write_json
from srcid.study.plan import make_plan
from srcid.study.study import make_study


def run_study(folder, cases, stage):
    """Input files are in `folder`. Returns the results folder and the manifest."""
    study = make_study({"cases": cases}, "small", "test", folder, str(folder / "results"))
    plan = make_plan(study)
    if error := run_directly(plan, stage).error:
        raise error
    return plan.folder, plan.manifest


def run_to_page(folder, cases):
    """Without the figures, which take longer than all the rest."""
    out, manifest = run_study(folder, cases, "export")
    write_json(out / "figures/index.json", {"format_version": 1, "figures": []})
    write_page(out, manifest)
    return out, manifest


def write_rows(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def matrix_case(folder, frames, dim=2, sensors=24, noise=1e-4, ticks=5):
    """Sensors around a grid on the unit box, with potentials 1 / distance.

    `frames` maps names to lists of a position on the grid and a strength.
    """
    generator = np.random.default_rng(0)
    positions = np.indices([ticks] * dim).reshape(dim, -1).T / (ticks - 1)
    angles = np.linspace(0, 2 * np.pi, sensors, endpoint=False)
    around = np.c_[np.cos(angles), np.sin(angles), np.cos(5 * angles)][:, :dim] + 0.5

    def potentials(points):
        return 1 / np.linalg.norm(around[:, None] - np.reshape(points, (-1, dim)), axis=2)

    np.save(folder / "matrix.npy", potentials(positions))
    write_rows(folder / "positions.csv", [list("xyz"[:dim]), *positions.tolist()])
    rows = [["frame", *(f"s{k}" for k in range(sensors))]]
    for name, sources in frames.items():
        clean = potentials([at for at, _ in sources]) @ [strength for _, strength in sources]
        rows.append([name, *(clean + generator.normal(0, noise, sensors)).tolist()])
    write_rows(folder / "data.csv", rows)
    files = {"matrix": "matrix.npy", "positions": "positions.csv", "data": "data.csv"}
    return files | {"noise": {"sd": noise}}


def square_operator(folder, sensors, **keys):
    """The unit square with epsilon 1."""
    sensors = write_sensors(folder / "sensors.csv", sensors)
    case = {"pde": {"epsilon": 1}, "observe": {"sensors": sensors}, "methods": ["I"]}
    results = srcid.run_case({**case, "truth": [{"point": [0.5, 0.5]}], **keys})
    operator = results.operator(results.summary[0])
    operator.results = results  # its folder holds the adjoint fields
    return operator
