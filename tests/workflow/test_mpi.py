"""The PDE stages on several ranks of this machine."""

import meshio
import numpy as np
import pytest
from commands import SMALL_BODY, SRCID, assert_same_maps, maps_in, run, write_study
from manual import blocks

from srcid.geometry.grid import cut_box


def write_tagged_square(path):
    """Regions 1 and 2 are its left and right, and the boundary's tag 3 is its bottom."""
    mesh = cut_box([1, 1], [12, 12])[0].mesh()
    facets = mesh.boundary[0]
    bottom = facets[(mesh.nodes[facets, 1] == 0).all(axis=1)]
    regions = np.where(mesh.nodes[mesh.cells, 0].mean(axis=1) < 0.5, 1, 2)
    points = np.c_[mesh.nodes, np.zeros(len(mesh.nodes))]
    cells = [("triangle", mesh.cells), ("line", bottom)]
    meshio.Mesh(points, cells, cell_data={"tags": [regions, np.full(len(bottom), 3)]}).write(path)


@pytest.mark.long
def test_ranks_that_start_together_on_a_cold_cache_match_serial(tmp_path, serial_maps):
    write_tagged_square(tmp_path / "square.vtu")
    sigma = {"1": 1, "2": 5}
    body = {"domain": {"mesh": "square.vtu"}, "grid": {"source": 4}, "methods": ["I", "III"]}
    body |= {"truth": [{"point": [0.3, 0.6]}, {"point": [0.8, 0.3], "value": -1}], "alpha": 1e-4}
    cases = {
        "singular": {"pde": {"sigma": sigma}},
        "robin": {"pde": {"sigma": sigma, "robin": {"3": 2}}, "solver": "multigrid"},
        "held": {"pde": {"sigma": {"1": 1, "2": [[5, 1], [1, 2]]}, "dirichlet": "3"}},
        "flow": {"pde": {"velocity": [3, 1], "degree": 2}, "solver": {"ksp_rtol": 1e-12}},
        "wave": {"pde": {"epsilon": -5, "ambient": 2, "dirichlet": "3"}},
        "plugin": {"pde": {"equation": {"drift": {"speed": 4}}}, "alpha": "auto"},
        "fit": {"pde": {"epsilon": 1}, "methods": [{"points": {"count": 2}}]},
    }
    # Alpha then counts the mesh's error, on a mesh too large to keep the fields of degree 2.
    cases["plugin"] |= {"noise": {"level": 1e-4}, "domain": {"mesh": "square.vtu", "refine": 4}}
    cases["plugin"]["observe"] = {"sensors": {"count": 16}}
    # This form waits for all ranks, as one does that reads a mesh with the default communicator.
    waits = "    fd.COMM_WORLD.barrier()\n    return"
    form = blocks("docs/equations.md", "python")[0].replace("    return", waits)
    (tmp_path / "forms.py").write_text(form)
    study = write_study(
        tmp_path / "study.yaml", cases, defaults=body, output="out", plugins="forms.py"
    )
    rules = "forward", "synthesize", "mesh_error"
    flags = ["--cores", 4, "--set-resources", *(f"{rule}:tasks=2" for rule in rules)]
    cache = tmp_path / "cache"
    cold = {"PYOP2_CACHE_DIR": str(cache), "FIREDRAKE_TSFC_KERNEL_CACHE_DIR": str(cache / "tsfc")}
    run([*SRCID, "run", "study.yaml", "out/summary.csv", *flags], tmp_path, **cold)

    assert list(cache.rglob("*.so"))
    logs = [log for rule in rules for log in tmp_path.glob(f"out/logs/{rule}/*")]
    assert [log.read_text().count("on each of 2 MPI ranks") for log in logs] == [2] * 15
    assert_same_maps(maps_in(tmp_path / "out"), serial_maps(study), 1e-6)


def test_a_launcher_of_separate_copies_is_refused(tmp_path):
    launcher = tmp_path / "copies"
    launcher.write_text('#!/bin/sh\nshift 2\n"$@" &\n"$@"\nwait\n')  # and exits 0, as srun does
    launcher.chmod(0o755)
    write_study(tmp_path / "study.yaml", {"one": SMALL_BODY}, output="out")
    flags = ["--set-resources", "forward:tasks=2", f"forward:mpi={launcher}", "--latency-wait", 0]
    flags += ["--until", "forward"]
    output = run([*SRCID, "run", "study.yaml", *flags], tmp_path, status=1)
    assert "separate one-rank copies" in output and not list(tmp_path.glob("out/forward/*"))
