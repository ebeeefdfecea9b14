"""Solve the PDE on a finer mesh, for the clean readings of the true sources."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from srcid.files.formats.mesh import load_mesh
from srcid.files.formats.synthetic import Shapes, save_synthetic
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.grid import cut_box
from srcid.geometry.grouping import allowed_cells
from srcid.geometry.refine import refine
from srcid.geometry.search import Locator
from srcid.geometry.truth import centre_of, draw_points, load_of
from srcid.job import Job
from srcid.pde.solver import Solver
from srcid.stages.observed import observed


def run(job: Job) -> None:
    settings = job.settings
    state = Locator(load_mesh(job.input("mesh")))
    points = observed(job, state).points
    truths = _truths(settings, state)
    fine = _finer(settings, state)
    mesh = fine.mesh
    # With no source, the noise is that of a unit source at the centre.
    middle = (mesh.nodes.min(axis=0) + mesh.nodes.max(axis=0)) / 2
    stand_in = [{"point": middle, "value": 1}]
    loads = sparse.hstack([load_of(shapes or stand_in, fine) for shapes in truths], "csc")
    probes = fine.interpolation(points)
    del state, fine  # before Firedrake takes its share of the memory

    solver = Solver(mesh, coefficients_on(mesh, settings["pde"]), settings["solver"])
    readings = solver.transfer(probes, loads).T
    if solver.leads:
        centres = np.array([[centre_of(shape) for shape in shapes] for shapes in truths])
        centres = centres.reshape(len(truths), len(truths[0]), mesh.dim)
        clean = readings if truths[0] else np.zeros(readings.shape)
        save_synthetic(job.output, truths, centres, clean, readings.std(axis=1), job.origin)


def _truths(settings: Mapping[str, Any], state: Locator) -> list[Shapes]:
    if "draws" not in settings:
        return [settings["truth"]]
    allowed = allowed_cells(state, settings["tags"], settings["min_depth"])
    region = state if len(allowed) == len(state.mesh.cells) else Locator(state.mesh.part(allowed))
    random, seed = settings["truth"]["random"], settings["seed"]
    return [draw_points(random, region, seed, draw) for draw in range(settings["draws"])]


def _finer(settings: Mapping[str, Any], state: Locator) -> Locator:
    """It covers exactly the state mesh's region: a box cut anew would add a large error."""
    if "box" not in settings:
        return Locator(refine(state.mesh))
    box = settings["box"]
    if settings["data"] == box["state"]:
        return state
    grid = cut_box(box["size"], box["state"], box["remove"])[0]
    return Locator(grid.refined(settings["data"]).mesh())
