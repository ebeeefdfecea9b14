from itertools import product

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.readers.meshes.read import mesh_files, read_mesh

SQUARE = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
TRIANGLES = [("triangle", [[0, 1, 2], [0, 3, 2]])]  # of either orientation

# The second surface is in two groups, one curve is in none, and "wall" names two dimensions.
GMSH_41 = """$MeshFormat\n4.1 0 8\n$EndMeshFormat
$PhysicalNames\n3\n1 1 "wall"\n2 1 "Bob's soil"\n2 2 "wall"\n$EndPhysicalNames
$Entities\n0 3 2 0
1 0 0 0 1 0 0 1 1 0\n2 0 0 0 1 1 0 1 -5 0\n3 0 0 0 0 1 0 0 0
1 0 0 0 1 1 0 1 1 0\n2 0 0 0 1 1 0 2 2 3 0\n$EndEntities
$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes
$Elements\n5 5 1 5\n1 1 1 1\n1 1 2\n1 2 1 1\n2 1 3\n1 3 1 1\n3 1 4
2 1 2 1\n4 1 2 3\n2 2 2 1\n5 1 3 4\n$EndElements
"""
# The same groups: this format lists a cell once for each.
GMSH_22 = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n3\n1 1 "wall"\n2 1 "Bob's soil"\n2 2 "wall"\n$EndPhysicalNames
$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes
$Elements\n6\n1 1 2 1 1 1 2\n2 1 2 5 2 1 3\n3 1 2 0 3 1 4
4 2 2 1 1 1 2 3\n5 2 2 2 2 1 3 4\n6 2 2 3 2 1 3 4\n$EndElements
"""


def saved(path, points, cells, **options):
    meshio.write_points_cells(path, points, cells, **options)
    return path


def listing(tags):
    return {tag: members.tolist() for tag, members in tags.items()}


@pytest.mark.parametrize(
    ("name", "nodes", "cells", "regions", "surfaces", "facets"),
    [
        ("annulus", (60, 2), 98, {"all": 9}, {"exter": 7, "inter": 8}, 22),
        ("tagged_gmsh4", (55, 2), 80, {"all": 8}, {"tagged": 6, "test": 7}, 8),
        ("mixedtriquad", (56, 2), 16 + 2 * 36, {"domain": 3}, {"boundary": 2}, 22),
        ("quadratic_tri", (72, 2), 119, {}, {}, 0),  # corners, by Euler: (119 + 23) / 2 + 1
        ("box", (358, 3), 1105, {"all": 4}, {"front": 1, "back": 2, "top": 3}, 312),
        ("cube_oriented_sub", (81, 3), 184, {"subdom": 25}, {"subdomif": 26}, 156),
    ],
)
def test_public_gmsh_files(name, nodes, cells, regions, surfaces, facets, shared_data):
    mesh, notes = read_mesh(shared_data / "skfem_meshes" / f"{name}.msh")
    assert (mesh.nodes.shape, len(mesh.cells), mesh.cells.dtype) == (nodes, cells, np.int32)
    for found, expected in ((mesh.regions, regions), (mesh.surfaces, surfaces)):
        assert set(found) == {*expected, *map(str, expected.values())}
        assert all(np.array_equal(found[tag], found[str(expected[tag])]) for tag in expected)
    assert all(len(members) == cells for members in mesh.regions.values())
    assert len({tuple(facet) for part in mesh.surfaces.values() for facet in part}) == facets
    assert ("corners" in " ".join(notes)) == (name == "quadratic_tri")


def test_public_vtu_files(shared_data):
    head, _ = read_mesh(shared_data / "neonatal_head" / "head.vtu")
    assert (head.nodes.shape, head.cells.shape) == ((10330, 3), (55881, 4))
    assert {tag: len(cells) for tag, cells in head.regions.items()} == {"1": 46097, "2": 9784}
    assert (head.cell_arrays["tissue"][head.regions["2"]] == 2).all()
    assert head.volumes.sum() == pytest.approx(7.20e-4, rel=1e-3)
    soil, _ = read_mesh(shared_data / "soil_rhizotron" / "mesh.vtu")
    assert (soil.nodes.shape, soil.cells.shape, soil.regions) == ((11235, 2), (22048, 3), {})
    assert soil.cell_arrays["sigma"].mean() == pytest.approx(1.50e-4, rel=5e-3)


@pytest.mark.parametrize("text", [GMSH_41, GMSH_22], ids=["4.1", "2.2"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_every_physical_group_is_kept(text, line_end, write):
    mesh, _ = read_mesh(write(text.replace("\n", line_end), "square.MSH"))
    assert mesh.cells.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert listing(mesh.regions) == {"1": [0], "Bob's soil": [0], "2": [1], "wall": [1], "3": [1]}
    assert listing(mesh.surfaces) == {"1": [[0, 1]], "wall": [[0, 1]], "5": [[0, 2]]}


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_binary_gmsh(version, shared_data, tmp_path):
    source = shared_data / "skfem_meshes" / "annulus.msh"
    meshio.gmsh.write(tmp_path / "binary.msh", meshio.gmsh.read(source), version, binary=True)
    mesh, _ = read_mesh(tmp_path / "binary.msh")
    assert (len(mesh.regions["all"]), len(mesh.surfaces["7"]) + len(mesh.surfaces["8"])) == (98, 22)


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".xdmf"])
def test_arrays_tags_and_unused_nodes(suffix, tmp_path):
    points = np.vstack([[9, 9, 9], SQUARE + np.array([0, 0, 2])])
    cells = [("line", [[1, 2], [0, 1]]), ("triangle", [[1, 2, 3], [1, 4, 3]])]
    data = {"part": [[0, 0], [5, 5]], "region": [[7, 8], [1, 2]], "sigma": [[0.0, 0], [0.5, 2]]}
    mesh, notes = read_mesh(saved(tmp_path / f"a{suffix}", points, cells, cell_data=data))
    assert np.array_equal(mesh.nodes, SQUARE[:, :2])
    regions = {"1": [0], "2": [1], "region:1": [0], "region:2": [1], "part:5": [0, 1]}
    assert listing(mesh.regions) == regions
    assert (mesh.surfaces["7"].tolist(), "8" in mesh.surfaces) == ([[0, 1]], False)
    assert listing(mesh.cell_arrays) == {"part": [5, 5], "region": [1, 2], "sigma": [0.5, 2]}
    for expected in ("Dropped 1 node", "z = 2", "'part:5'", "no cell's side"):
        assert expected in " ".join(notes)


def test_named_sets(tmp_path):
    path = saved(tmp_path / "a.inp", SQUARE, TRIANGLES, cell_sets={"clay": [np.array([1])]})
    assert listing(read_mesh(path)[0].regions) == {"clay": [1]}


@pytest.mark.parametrize("suffix", [".off", ".ply", ".bdf", ".dat", ".mdpa"])
def test_other_formats_whole_and_cut_short(suffix, tmp_path, refusal):
    path = saved(tmp_path / f"a{suffix}", SQUARE, TRIANGLES)
    assert read_mesh(path)[0].volumes.tolist() == [0.5, 0.5]
    path.write_bytes(path.read_bytes()[: {".off": 4, ".ply": 4}.get(suffix, 140)])
    assert ("no ENDDATA" if suffix == ".bdf" else "cut short") in refusal(read_mesh, path)


def test_side_files(tmp_path, refusal):
    path = saved(tmp_path / "a & b.xdmf", SQUARE, TRIANGLES)
    assert mesh_files(path) == [path, tmp_path / "a & b.h5"]
    (tmp_path / "a & b.h5").unlink()
    assert mesh_files(path) == [path]
    assert "'a & b.h5', which is missing" in refusal(read_mesh, path)


@given(st.permutations(range(28)))
def test_solids_split_conformingly_under_any_numbering(write, numbering):
    """A 2 x 2 x 2 block: one cube is six pyramids, one column is wedges, the rest hexahedra."""
    points = np.array([*product(range(3), repeat=3), (0.5, 0.5, 0.5)])
    cubes = np.array([[9 * i + 3 * j + k] for i, j, k in product(range(2), repeat=3)])
    cubes = cubes + np.array([0, 9, 12, 3, 1, 10, 13, 4])
    sides = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
    cells = {
        "pyramid": np.column_stack([cubes[0][sides], [27] * 6]),
        "wedge": cubes[6:][:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(4, 6),
        "hexahedron": cubes[1:6],
        "quad": cubes[1::2, 4:][:3],
    }
    blocks = [(kind, np.array(numbering)[corners]) for kind, corners in cells.items()]
    tags = {"tag": [np.full(len(block[1]), at) for at, block in enumerate(blocks)]}
    path = saved(write("", "a.vtu"), points[np.argsort(numbering)], blocks, cell_data=tags)
    mesh, notes = read_mesh(path)
    assert [mesh.volumes[mesh.regions[tag]].sum() for tag in "012"] == pytest.approx([1, 2, 5])
    assert len(mesh.boundary[0]) == 6 * 4 * 2
    assert len(mesh.boundary_part("3")) == 6
    assert "Split the wedge cells into tetrahedra." in notes


@pytest.mark.parametrize("turn", range(4))
def test_concave_quadrilateral(turn, tmp_path):
    points = [[0, 0, 0], [2, 0, 0], [0.5, 0.5, 0], [0, 2, 0]]
    mesh, _ = read_mesh(saved(tmp_path / "a.vtu", points, [("quad", [np.roll(range(4), turn)])]))
    assert mesh.volumes.sum() == pytest.approx(1)


@pytest.mark.parametrize(("axes", "plane"), [([0, 2], "y = 5"), ([1, 2], "x = 5")])
@pytest.mark.parametrize("turn", range(2))
def test_a_vertical_section_is_2d_with_its_own_components(axes, plane, turn, tmp_path):
    concave, points = np.array([[0, 0], [2, 0], [0.5, 0.5], [0, 2]]), np.full((4, 3), 5.0)
    points[:, axes] = concave
    flow, tensor = np.array([1.0, 2, 3]), np.array([[3, 0.1, 0.3], [0.1, 4, 0.2], [0.3, 0.2, 5]])
    arrays = {"flow": flow, "nine": tensor.ravel(), "six": [3, 4, 5, 0.1, 0.2, 0.3]}
    arrays |= {"two": flow[axes], "four": tensor[axes][:, axes].ravel()}
    data = {name: [np.array([values])] for name, values in arrays.items()}
    cells = [("quad", [np.roll(range(4), turn)])]
    mesh, notes = read_mesh(saved(tmp_path / "a.vtu", points, cells, cell_data=data))
    assert np.array_equal(mesh.nodes, concave) and mesh.volume == pytest.approx(1)
    assert plane in notes[-1]
    for name in ("flow", "two"):
        assert np.array_equal(mesh.cell_arrays[name][0], flow[axes])
    for name in ("nine", "six", "four"):
        assert np.array_equal(mesh.cell_arrays[name][0], tensor[axes][:, axes])


TILTED = SQUARE + np.outer(SQUARE[:, 0], [0, 0, 1])


@pytest.mark.parametrize(
    ("points", "cells", "expected"),
    [
        (TILTED, TRIANGLES, "a surface in 3D"),
        (SQUARE, [("line", [[0, 1]])], "no triangles or tetrahedra"),
        (SQUARE, [("tetra", [[0, 1, 2, 3]])], "1 cell(s) have no volume"),
        (SQUARE, [("triangle", [[0, 1, 2], [0, 2, 2]])], "no area; the first is cell 1"),
        (SQUARE, [("quad", [[0, 1, 3, 2]])], "too twisted"),
        (SQUARE, [("triangle", [[0, 1, 7]])], "a node that the file does not list"),
        (SQUARE * np.nan, TRIANGLES, "not finite"),
        (np.eye(5, 3), [("polygon", [range(5)])], "polygon cells are not read"),
    ],
)
def test_faulty_cells(points, cells, expected, tmp_path, refusal):
    assert expected in refusal(read_mesh, saved(tmp_path / "a.vtu", points, cells))


def test_duplicates_that_disagree(tmp_path, refusal):
    cells = [("triangle", [[0, 1, 2], [2, 1, 0]])]
    path = saved(tmp_path / "a.vtu", SQUARE, cells, cell_data={"sigma": [[1.0, 2.0]]})
    assert "listed twice, with different values of 'sigma'" in refusal(read_mesh, path)


def test_cells_that_meshio_would_drop(tmp_path, write, refusal, capfd):
    text = saved(tmp_path / "a.vtu", SQUARE, TRIANGLES, binary=False).read_text()
    capfd.readouterr()
    piece = text[text.index("<Piece") : text.index("</UnstructuredGrid")]
    assert "several pieces" in refusal(read_mesh, write(text.replace(piece, piece * 2), "a.vtu"))
    assert "triangle strip" in refusal(read_mesh, write(text.replace("5\n5", "5\n6"), "a.vtu"))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("text", [GMSH_41, GMSH_22], ids=["4.1", "2.2"])
def test_a_file_cut_short_anywhere(text, write, refusal, capfd):
    for length in range(1, len(text) - 1, 7):
        assert refusal(read_mesh, write(text[:length], "cut.msh"))
    assert capfd.readouterr() == ("", "")
