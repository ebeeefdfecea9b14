"""Meshes as Gmsh, VTK, Netgen and an earlier srcid write them."""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import meshio
import numpy as np
import pytest

from srcid.readers.meshes.read import read_mesh
from srcid.running.in_memory.meshes import mesh_content

WRITTEN = Path(__file__).with_name("written")

# Two boxes, each in two groups. The view `sigma` is the x of each cell's centroid.
WRITER = """
import gmsh

gmsh.initialize([], readConfigFiles=False)
model, option = gmsh.model, gmsh.option.setNumber
model.occ.fragment(*([(3, model.occ.addBox(x, 0, 0, 1 + x, 1, 1))] for x in (0, 1)))
model.occ.synchronize()
for group in (3, [1], 1, "core"), (3, [2], 2, "shell"), (3, [1, 2], 7), (2, [1], 1, "wall"):
    model.addPhysicalGroup(*group)
option("Mesh.MeshSizeMin", 1)
model.mesh.generate(3)
view, x = gmsh.view.add("sigma"), model.mesh.getBarycenters(4, -1, False, True)[::3]
cells = model.mesh.getElementsByType(4)[0]
gmsh.view.addHomogeneousModelData(view, 0, "", "ElementData", cells, x)
for name in "groups.med", "groups.inp", "plain 4.0.msh":
    option("Mesh.MshFileVersion", 4.0)
    gmsh.write(name)
for form in "plain", "all", "parametric", "partitioned":
    option("Mesh.SaveAll", form == "all")
    option("Mesh.SaveParametric", form == "parametric")
    if form == "partitioned":
        model.mesh.partition(3)
    for version, binary in (2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1):
        option("Mesh.MshFileVersion", version)
        option("Mesh.Binary", binary)
        gmsh.write(f"{form} {version} {binary}.msh")
        gmsh.view.write(view, f"view {form} {version} {binary}.msh")
"""
USUAL = ["plain 2.2 0", "plain 2.2 1", "plain 4.1 0", "plain 4.1 1", "all 4.1 0", "all 4.1 1"]
UNUSUAL = ["plain 4.0", "parametric 2.2 0", "parametric 4.1 1", "partitioned 4.1 0", "iso2mesh"]
VIEWS = ["view plain 2.2 0", "view plain 4.1 1", "view partitioned 2.2 1", "view partitioned 4.1 0"]


@pytest.fixture(scope="module")
def by_gmsh(tmp_path_factory):
    if not find_spec("gmsh"):
        pytest.skip("Gmsh is not installed")
    folder = tmp_path_factory.mktemp("gmsh")
    subprocess.run([sys.executable, "-c", WRITER], cwd=folder, check=True, capture_output=True)
    # iso2mesh puts an element's nodes on a line of their own.
    text = (folder / "plain 2.2 0.msh").read_text()
    (folder / "iso2mesh.msh").write_text(re.sub(r"(?m)^(\d+ 4 2 \d+ \d+) ", r"\1\n", text))
    return folder


def volumes(mesh, *tags):
    return [mesh.volumes[mesh.regions[tag]].sum() for tag in tags]


def assert_boxes(mesh, both="7"):
    assert volumes(mesh, "core", "shell", both) == pytest.approx([1, 2, 3])
    assert set(mesh.nodes[mesh.surfaces["wall"], 0].flat) == {0}


@pytest.mark.parametrize("name", UNUSUAL + VIEWS)
def test_what_only_gmsh_reads(name, by_gmsh):
    mesh = read_mesh(by_gmsh / f"{name}.msh")[0]
    assert_boxes(mesh)
    if name in VIEWS:
        assert mesh.cell_arrays["sigma"] == pytest.approx(mesh.centroids[:, 0])


def test_without_gmsh_the_usual_forms_are_read_and_the_rest_name_it(by_gmsh, monkeypatch, refusal):
    monkeypatch.setitem(sys.modules, "gmsh", None)  # Python then finds no such module.
    for name in USUAL:
        assert_boxes(read_mesh(by_gmsh / f"{name}.msh")[0])
    for name in UNUSUAL:
        assert "[mesher]" in refusal(read_mesh, by_gmsh / f"{name}.msh")
    mesh = read_mesh(by_gmsh / "view plain 4.1 1.msh")[0]
    assert_boxes(mesh)
    assert not mesh.cell_arrays and "[mesher]" in mesh.unusable_arrays["sigma"]


def test_gmsh_runs_no_script_in_or_beside_the_file(by_gmsh, tmp_path):
    script = f'Printf("ran") > "{tmp_path / "ran"}";\n'
    (tmp_path / "a.msh").write_text(script + (by_gmsh / "iso2mesh.msh").read_text())
    (tmp_path / "a.msh.opt").write_text(script)
    assert_boxes(read_mesh(tmp_path / "a.msh")[0])
    assert not (tmp_path / "ran").exists()


def test_groups_in_med_and_abaqus(by_gmsh, write):
    assert_boxes(read_mesh(by_gmsh / "groups.inp")[0], "PhysicalVolume7")
    assert_boxes(read_mesh(by_gmsh / "groups.med")[0], "G_3D_7")
    content = mesh_content(meshio.read(by_gmsh / "groups.med"))
    assert_boxes(read_mesh(write(content.data, f"a{content.suffix}"))[0], "G_3D_7")


@pytest.mark.parametrize("name", ["binary_4.2.vtk", "binary_5.1.vtk", "text_5.1.vtk", "raw.vtu"])
def test_vtks_tensors_and_integers(name):
    arrays = read_mesh(WRITTEN / name)[0].cell_arrays
    for tensor in ("t6", "named", "named2"):
        assert arrays.pop(tensor).tolist() == [[[3, 0.1, 0.3], [0.1, 4, 0.2], [0.3, 0.2, 5]]] * 12
    assert [values.tolist() for values in arrays.values()] == [[1, 2] * 6] * 8


def test_netgens_materials_and_boundaries():
    mesh, notes = read_mesh(WRITTEN / "solid.vol")
    assert volumes(mesh, "core", "shell") == pytest.approx([1, 2]) and not notes
    assert len(mesh.surfaces["wall"]) == 6 * 2
    mesh, (note,) = read_mesh(WRITTEN / "plane.vol")
    assert volumes(mesh, "clay", "sand") == pytest.approx([1, 3]) and "boundary's tags" in note


def test_a_stored_bundle_still_opens():
    mesh = read_mesh(WRITTEN / "square.srcid-mesh")[0]
    regions = {tag: cells.tolist() for tag, cells in mesh.regions.items()}
    assert regions == {"1": [0], "2": [1], "clay": [0], "top": [1]}
    assert mesh.cell_arrays["sigma"].tolist() == [0.5, 2]


def test_quadrilaterals_in_memory_may_be_a_vertical_section(write):
    nodes = np.array([[0.0, 5, 0], [2, 5, 0], [2, 5, 1], [0, 5, 1]])
    content = mesh_content((nodes, [[0, 1, 2, 3]]))
    mesh = read_mesh(write(content.data, f"a{content.suffix}"))[0]
    assert np.array_equal(mesh.nodes, nodes[:, ::2]) and mesh.volume == pytest.approx(2)
