"""`forward` for a million unknowns and 128 sensors: beside PETSc alone, and on two MPI ranks."""

import sys
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.cube import cube_study
from benchmarks.studies import prepare_for
from benchmarks.timing import check_same, faster, timed, timed_command, within
from benchmarks.usage import peaks_mb
from srcid.common.arrays import Floats
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.search import Locator
from srcid.pde.environment import load_firedrake
from srcid.pde.options import petsc_options
from srcid.store.forward import load_fields, load_lead_field
from srcid.store.mesh import load_mesh
from srcid.study.plan import make_plan
from srcid.study.study import read_study


def run(folder: Path) -> None:
    study = cube_study(folder, "ranks", 100, 128)
    plan = make_plan(read_study(study))
    prepare_for(plan, "forward")
    job, seconds, matrices = plan["forward"][0], {}, {}
    load_firedrake()
    for ranks in (2, 1):
        job.output.unlink(missing_ok=True)
        flags = ["--cores", 2, "--until", "forward", "--set-resources", f"forward:tasks={ranks}"]
        seconds[ranks] = timed_command(
            [sys.executable, "-m", "srcid", "run", study, *flags], folder
        )[0]
        matrices[ranks] = load_lead_field(job.output)
        peaks = " and ".join(f"{peak:,.0f}" for peak in peaks_mb(job.log))
        print(f"On {ranks}: {peaks} MB, and {job.cost.rank_mb(ranks):,.0f} expected of the largest")
    check_same(matrices[2].matrix, matrices[1].matrix, 1e-7, "the two lead fields")

    mesh, observation = load_mesh(plan["mesh"][0].output), matrices[1].observation
    assert observation is not None
    probes, nodes = Locator(mesh).interpolation(observation.points), range(len(mesh.nodes))
    from srcid.pde.assemble import assemble

    matrix = assemble(mesh, Coefficients(1.0, 1.0), np.array(nodes), nodes)
    alone, last = _petsc_alone(matrix, probes)
    check_same(load_fields(job.output)[2][::100][:, -1], last[::100], 1e-7, "the adjoint fields")
    work = "`srcid run --until forward`, a million unknowns"
    within(work, seconds[1], "PETSc's set-up and solves alone", alone, 1.4)
    faster("The same on 2 ranks", seconds[2], "1 rank", seconds[1], 1.6)


def _petsc_alone(own: sparse.csr_array, loads: sparse.csc_array) -> tuple[float, Floats]:
    """The time, with srcid's options, and the last solution."""
    from firedrake.petsc import PETSc

    matrix = PETSc.Mat().createAIJ(own.shape, csr=(own.indptr, own.indices, own.data))
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    ksp, (solution, load) = PETSc.KSP().create(), matrix.createVecs()
    ksp.setOperators(matrix)
    for name, value in petsc_options("auto", own.shape[0], 3, 1).items():
        PETSc.Options()[name] = value
    ksp.setFromOptions()
    seconds = timed(ksp.setUp, repeats=1)[0]
    for column in range(loads.shape[1]):
        load.array[:] = loads[:, [column]].toarray()[:, 0]
        seconds += timed(lambda: ksp.solve(load, solution), repeats=1)[0]
    return seconds, solution.array.copy()
