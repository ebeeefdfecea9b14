"""`forward` for a million unknowns and 128 sensors: beside PETSc alone, and on two MPI ranks."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.cube import cube_study
from benchmarks.studies import prepare_for
from benchmarks.timing import SRCID, check_same, faster, timed, timed_command, within
from benchmarks.usage import peaks_mb
from srcid.common.arrays import Floats
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.search import Locator
from srcid.pde.environment import load_firedrake
from srcid.pde.options import System, petsc_options
from srcid.pde.space import Space
from srcid.store.conductor import adjoint_fields
from srcid.store.forward import load_lead_field
from srcid.store.mesh import load_mesh
from srcid.store.sensors import load_sensors
from srcid.study.plan import make_plan
from srcid.study.study import read_study

SENSORS, FEW = 128, 32


def run(folder: Path) -> None:
    study = cube_study(folder, "ranks", 100, SENSORS)
    plan = make_plan(read_study(study))
    prepare_for(plan, "forward")
    job, seconds, matrices = plan["forward"][0], {}, {}
    command = [*SRCID, "run", study, "--cores", 2, "--until", "forward"]
    for ranks in (2, 1):
        job.output.unlink(missing_ok=True)
        flags = ["--set-resources", f"forward:tasks={ranks}"]
        seconds[ranks] = timed_command([*command, *flags], folder)[0]
        matrices[ranks] = load_lead_field(job.output).matrix
        peaks = " and ".join(f"{peak:,.0f}" for peak in peaks_mb(job.log))
        print(f"On {ranks}: {peaks} MB, and {job.cost.rank_mb(ranks):,.0f} expected of the largest")
    check_same(matrices[2], matrices[1], 1e-7, "the two lead fields")

    inputs = plan["mesh"][0].output, plan["sensors"][0].output
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        setting_up, solving, last = pool.submit(_petsc_alone, *inputs, SENSORS).result()
        pair = [pool.submit(_petsc_alone, *inputs, FEW) for _ in range(2)]
        beside = np.mean([each.result()[1] for each in pair]) * SENSORS / FEW
    check_same(
        adjoint_fields(job.output, 0).linear.values[::100][:, -1],
        last[::100],
        1e-7,
        "the adjoint fields",
    )
    work = "`srcid run --until forward`, a million unknowns"
    within(work, seconds[1], "PETSc's set-up and solves alone", setting_up + solving, 1.4)
    faster("The same on 2 ranks", seconds[2], "1 rank", seconds[1], 1.6)
    print(f"Two processes that share nothing solve {2 * solving / beside:.2f} times as fast as one")


def _petsc_alone(mesh_file: Path, sensors: Path, count: int) -> tuple[float, float, Floats]:
    """With srcid's options: the time to set up, that of so many solves, and the last solution."""
    load_firedrake()
    from firedrake.petsc import PETSc

    from srcid.pde.assemble import matrix_of

    mesh = load_mesh(mesh_file)
    space = Space(mesh, 1)
    loads = space.point_loads(Locator(mesh).locate(load_sensors(sensors)[0].points))
    own = matrix_of(space, Coefficients(1.0, 1.0))
    matrix = PETSc.Mat().createAIJ(own.shape, csr=(own.indptr, own.indices, own.data))
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    ksp, (solution, load) = PETSc.KSP().create(), matrix.createVecs()
    ksp.setOperators(matrix)
    for name, value in petsc_options("auto", System(mesh.dim, 1, space.size, count), 1).items():
        PETSc.Options()[name] = value
    ksp.setFromOptions()
    setting_up, solving = timed(ksp.setUp, repeats=1)[0], 0.0
    for column in range(count):
        load.array[:] = loads[:, [column]].toarray()[:, 0]
        solving += timed(lambda: ksp.solve(load, solution), repeats=1)[0]
    return setting_up, solving, solution.array.copy()
