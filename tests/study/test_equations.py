"""Planning a plugin's equation, a flow and a wave."""

import json
import sys

import meshio
import numpy as np
import pytest
from commands import SMALL_BODY, SRCID, run, write_study

from srcid.geometry.grid import cut_box
from srcid.pde.environment import require_firedrake
from srcid.stages.job import Job
from srcid.study.plugins import study_plugins

PLUGIN = """\
import firedrake as fd

import srcid

@srcid.equation("drift")
def drift(u, v, speed=0.0):
    return (fd.inner(fd.grad(u), fd.grad(v)) + speed * u.dx(0) * v + u * v) * fd.dx

@srcid.equation("wave")
def wave(u, v, k, **more):
    return (fd.inner(fd.grad(u), fd.grad(v)) - k**2 * u * v) * fd.dx
"""
EAGER = PLUGIN.replace("import firedrake as fd", "from firedrake import *").replace("fd.", "")
METHOD = """
@srcid.method("back")
def back(operator, b, alpha):
    return operator.K.T @ b
"""
LOAD = """
import pathlib, sys
from srcid.study.plugins import study_plugins
def load():
    return study_plugins([pathlib.Path("mine.py")], False).registered.equations["drift"].function
"""


@pytest.fixture
def plan_own(plan, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    top = "plugins: mine.py\ndefaults: {truth: [{point: [0.3, 0.4]}], pde: {sigma: 2}}"
    return lambda keys: plan(f"{top}\ncases: {{trial: {{{keys}}}}}")


def notes_of(plan):
    return " ".join(plan.manifest.variants[0].notes)


def test_options_are_swept_and_reach_another_process(plan_own):
    plan = plan_own("""pde: {equation: drift, degree: 2, dirichlet: left},
        sweep: {pde.equation.drift.speed: [0, 1], true_pde.equation.drift.speed: [3]}""")
    found = [job.stage.pde.equation for job in plan["forward"]]
    assert found == [{"drift": {"speed": 0}}, {"drift": {"speed": 1}}]
    for job in plan["forward"] + plan["synthesize"]:
        assert Job.from_plain(json.loads(json.dumps(job.plain()))).stage == job.stage


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("pde: {equation: drfit}", "pde.equation: unknown equation 'drfit'. Did you mean 'drift'?"),
        ("true_pde: {equation: {drift: {sped: 1}}}", "no option 'sped'. Did you mean 'speed'?"),
        ("pde: {equation: {wave: {any: 1}}}", "wave needs the option 'k'"),
        ("pde: {equation: drift}, sweep: {pde.equation.wave.k: [1]}", "Name one equation"),
        ("pde: {equation: drift}, sweep: {pde.epsilon: [1]}", "epsilon has no use beside equation"),
        ("pde: {equation: drift}, true_pde: {sigma: 1}", "true_pde.sigma: pde.equation takes"),
        ("pde: {equation: drift}, uncertainty: {sigma: 1.2}", "there is no sigma"),
        (
            "pde: {robin: 1, ambient: 5, dirichlet: left}, uncertainty: {sensors: 0.01}",
            "uncertainty.sensors: with both pde.ambient and pde.dirichlet",
        ),
        ("pde: {velocity: [700, 0]}", "pde.velocity: the cell Peclet number"),
        ("true_pde: {velocity: [0, 1400]}", "Set grid.data to [384, 384]"),
        ("pde: {epsilon: -1e-20}", "set both to 0"),
    ],
)
def test_a_mistake_is_refused(plan_own, refusal, keys, said):
    assert said in refusal(plan_own, keys)


def test_an_equation_with_no_plugin_says_how_to_register_it(plan_case, refusal):
    assert '@srcid.equation("drift")' in refusal(plan_case, "pde: {equation: drift}")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("pde: {epsilon: -100}", ""),
        ("pde: {epsilon: -400}", "the wavelength, 2 pi sqrt(sigma / |epsilon|) = 0.31"),
        ("pde: {epsilon: -400}", "Set grid.state to [64, 64]"),
        ("pde: {epsilon: -900, degree: 2}", ""),
        ("pde: {epsilon: 1100, degree: 2}", "sqrt(sigma / epsilon) = 0.03"),
        ("true_pde: {epsilon: -400}", ""),
        ("true_pde: {epsilon: -900}", "true_pde: The mesh does not resolve the wavelength"),
        ("pde: {velocity: [36, 48]}", ""),
        ("pde: {velocity: [60, 80]}", "is 1.56, so the computed potential oscillates"),
        ("pde: {velocity: [60, 80], degree: 2}", ""),
        ("pde: {velocity: [100, 0], sigma: [[2, 0], [0, 0.1]]}", ""),
        ("pde: {velocity: [0, 10], sigma: [[2, 0], [0, 0.1]]}", "is 1.56"),
    ],
)
def test_a_wave_and_a_flow_must_be_resolved(plan_case, keys, said):
    notes = notes_of(plan_case(keys))
    assert said in notes if said else not notes


def test_a_mesh_in_two_pieces_needs_a_loss_of_either_sign_or_an_equation(plan_own, refusal):
    mesh = cut_box([1, 1], [4, 4])[0].mesh()
    nodes = np.pad(np.vstack([mesh.nodes, mesh.nodes + 2]), [(0, 0), (0, 1)])
    cells = np.vstack([mesh.cells, mesh.cells + len(mesh.nodes)])
    meshio.write_points_cells("two.vtu", nodes, [("triangle", cells)])
    body = "domain: {mesh: two.vtu}"
    assert "separate pieces" in refusal(plan_own, body)
    plan_own(body + ", pde: {epsilon: {formula: '-(y < 0.5) - (y > 2.5)'}}")
    plan_own(body + ", pde: {equation: drift}")
    assert "Refine the mesh" in notes_of(plan_own(body + ", pde: {epsilon: 1, velocity: [20, 0]}"))


def test_a_stage_gets_only_the_file_of_its_equation(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "other.py").write_text("import srcid" + METHOD)
    plugins = study_plugins([tmp_path / "mine.py", tmp_path / "other.py"], False)
    assert plugins.of_equation("drift") == {"plugins": plugins.files[:1], "in_process": None}
    assert plugins.of_equation(None) == {"plugins": None, "in_process": None}


@pytest.mark.parametrize("text", [PLUGIN, EAGER], ids=["import", "from"])
def test_a_plugin_loads_firedrake_through_srcid_and_no_sooner_than_it_must(tmp_path, text):
    require_firedrake()
    (tmp_path / "mine.py").write_text(text)
    script = f"""{LOAD}
drift = load()
assert ("mpi4py" in sys.modules) == {text is EAGER}
assert drift.__globals__.get("fd", sys.modules.get("firedrake")).dx is sys.modules["firedrake"].dx
from firedrake.petsc import PETSc
assert "srcid.pde.ranks" in sys.modules and not PETSc.Options().hasName("mine")
"""
    run([sys.executable, "-c", script, "-mine"], tmp_path)


def test_without_firedrake_a_plugin_that_needs_it_says_so(tmp_path):
    (tmp_path / "mine.py").write_text(EAGER)
    hidden = "import importlib.util as u; u.find_spec = lambda name: None"
    said = run([sys.executable, "-c", f"{hidden}{LOAD}load()"], tmp_path, status=1)
    assert "line 1: `from firedrake import *`: solving the PDE needs Firedrake" in said


def test_a_planner_that_has_started_mpi_still_starts_ranks(tmp_path):
    require_firedrake()
    (tmp_path / "mine.py").write_text(EAGER + METHOD)
    case = {**SMALL_BODY, "methods": ["back"]}
    write_study(tmp_path / "study.yaml", {"one": case}, output="out", plugins="mine.py")
    flags = ["--cores", 2, "--set-resources", "forward:tasks=2"]
    run([*SRCID, "run", "study.yaml", "out/summary.csv", *flags], tmp_path)
    assert "on each of 2 MPI ranks" in next(tmp_path.glob("out/logs/forward/*")).read_text()


def test_the_ground_takes_an_equation_and_warns_of_a_flow_in_its_padding(plan_own, tmp_path):
    rows = [f"s{k},{k % 4},{k // 4},0" for k in range(16)]
    (tmp_path / "sensors.csv").write_text("\n".join(["name,x,y,z", *rows]))
    ground = "domain: {ground: true}, observe: {sensors: sensors.csv}, truth: {point: [1, 1, -1]}"
    assert "grow long" not in notes_of(plan_own(ground + ", pde: {equation: drift}"))
    assert "grow long" in notes_of(plan_own(ground + ", pde: {velocity: [0.1, 0, 0]}"))
