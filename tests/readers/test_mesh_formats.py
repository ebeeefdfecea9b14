"""The formats that meshio alone would misread, and meshes that span several files."""

import meshio
import numpy as np
import pytest

from srcid.readers.meshes.read import mesh_files, read_mesh
from srcid.readers.user_file import content_hash

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
NODES = "*Node\n10, 0, 0\n20, 1, 0,\n** a comment\n*Node, nset=top\n30, 1, 1\n40, 0, 1\n"
ELEMENTS = (
    "*Element, type=DC2D3\n7, 10, 20, 30\n*Elset, elset=Early\n7\n"
    "*Element, type=cpe3,\n elset=core\n** a comment\n3, 10, 30, 40\n"
)
PART = f"*Part, name=P\n{NODES}{ELEMENTS}*End Part\n"


def assembly(position="", more=""):
    instance = f"*Instance, name=P-1, part=P\n{position}*End Instance\n"
    return f"{PART}*Assembly, name=A\n{instance}{more}*End Assembly\n"


def regions(path):
    return {tag: cells.tolist() for tag, cells in read_mesh(path)[0].regions.items()}


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_abaqus_sets(line_end, write):
    text = assembly(
        more="*Node\n10, 5, 5, 5\n*Element, type=MASS\n1, 10\n"
        "*Elset, elset=odd, instance=P-1, generate\n3, 7, 4\n"
        "*Elset, elset=range, instance=P-1, generate\n1, 2\n4, 9\n"
        "*Elset, elset=twice, instance=P-1\n3,\n*ELSET, ELSET=TWICE, instance=p-1\n7\n"
        "*Elset, elset=foreign, instance=Other\n3\n*Elset, elset=union\nearly, P-1.core\n"
    )
    both = {tag: [0, 1] for tag in ("odd", "twice", "union")}
    path = write(text.replace("\n", line_end), "a.inp")
    assert regions(path) == {"core": [1], "Early": [0], "range": [0], **both}


@pytest.mark.parametrize(
    ("position", "expected"),
    [
        ("", SQUARE),
        ("2., 3., 0.\n", [[2, 3], [3, 3], [3, 4], [2, 4]]),
        ("2, 0, 0\n1, 0, 0, 1, 0, 5, 90.\n", [[1, 1], [1, 2], [0, 2], [0, 1]]),
    ],
)
def test_an_abaqus_instance_is_shifted_then_turned(position, expected, write):
    mesh, notes = read_mesh(write(assembly(position), "a.inp"))
    np.testing.assert_allclose(mesh.nodes, expected, atol=1e-12)
    assert notes == []


def test_abaqus_sets_of_one_name_in_part_and_assembly(write):
    path = write(assembly(more="*Elset, elset=core, instance=P-1\n7\n"), "a.inp")
    assert regions(path) == {"P-1.core": [1], "Early": [0], "core": [0]}


def test_abaqus_quadratic_lines(write):
    text = f"{NODES}50, .5, 0\n{ELEMENTS}*Element, type=T3D3, elset=base\n1, 10, 50, 20\n"
    assert read_mesh(write(text, "a.inp"))[0].surfaces["base"].tolist() == [[0, 1]]


def test_abaqus_keywords_and_options_may_be_abbreviated(write):
    text = assembly("2, 3\n", "*Elset, elset=odd, instance=P-1,\ngenerate\n1, 7, 2\n")
    whole = read_mesh(write(text, "a.inp"))[0]
    assert regions(write(text, "a.inp"))["odd"] == [0, 1]
    for full, short in {
        "*Element, type=cpe3": "*ELEM, TY=cpe3",
        "*Node, nset": "*NOD, NS",
        "*Elset, elset": "*Els, EL SET",
        "generate": "GEN",
        "instance=": "INST=",
        "*Instance, name=P-1, part": "*Inst, NA=P-1, PA",
        "*End Part": "*ENDPART",
    }.items():
        mesh = read_mesh(write(text.replace(full, short), "a.inp"))[0]
        assert full in text
        np.testing.assert_equal(vars(mesh), vars(whole))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PART + PART.replace("=P", "=Q"), "several parts"),
        (assembly(more="*Instance, name=P-2, part=P\n1, 0, 0\n*End Instance\n"), "or instances"),
        (assembly("1, 0, 0\n1, 2\n"), "position of the *Instance"),
        ("*System\n1, 0, 0\n" + NODES + ELEMENTS, "*System is not read"),
        (NODES + ELEMENTS + "*Elgen\n7, 2\n", "*Elgen is not read"),
        (NODES.replace("nset=top", "system=C") + ELEMENTS, "cylindrical"),
        (NODES + ELEMENTS.replace("DC2D3", "COH2D4"), "type 'COH2D4'"),
        (NODES + ELEMENTS + "*Include, input=a.inp\n", "includes itself"),
        (NODES + ELEMENTS + "*Include, input=b.inp\n", "'b.inp', which is missing"),
        (NODES.replace("nset=top", "SYS=C") + ELEMENTS, "cylindrical"),
        (NODES + ELEMENTS + "*ELG\n7, 2\n", "*Elgen is not read"),
        (NODES + ELEMENTS + "*INC, INP=b.inp\n", "Write it in full"),
        (NODES + ELEMENTS + "*Elset, elset=a, input=b.inp\n", "is not understood"),
        (NODES + ELEMENTS.replace("DC2D3", "DCAX3"), "axisymmetric elements (DCAX3)"),
        (NODES + ELEMENTS.replace("cpe3", "cgax3h"), "axisymmetric elements (CGAX3H)"),
        (NODES + ELEMENTS[:-5], "cannot read this .inp file"),
        ((NODES + ELEMENTS).encode("utf-16"), "UTF-16"),
    ],
)
def test_abaqus_forms_that_are_refused(text, expected, write, refusal):
    message = refusal(read_mesh, write(text, "a.inp"))
    assert expected in message and "damaged" not in message


def test_abaqus_includes(tmp_path):
    files = {
        "a.inp": '*INCLUDE, INPUT="sub/the nodes.inp"\n** *Include, input=gone.inp\n'
        "*Element, type=CPS3, input=cells.txt, elset=all\n",
        "sub/the nodes.inp": "*Node\n1, 0, 0\n*Include, input=more.inp\n4, 0, 1",
        "cells.txt": "1, 1, 2, 3\n2, 1, 3, 4",
        "sub/more.inp": "2, 1, 0\n3, 1, 1\n",
    }
    (tmp_path / "sub").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert read_mesh(tmp_path / "a.inp")[0].nodes.tolist() == SQUARE
    assert regions(tmp_path / "a.inp") == {"all": [0, 1]}
    assert mesh_files(tmp_path / "a.inp") == [tmp_path / name for name in files]


GRIDS = "GRID,1,,0.,0.,0.\ngrid,2,0,1.,0.,0. $ a comment\nGRID\t3\t\t1.\t1.\t0.\nGRID,4,,0.,1.,0.\n"
BULK = f"{GRIDS}CTRIA3,1,5,1,2,3,30.\nCTRIA3  2       6       1       3       4       0.0\nENDDATA"


AXISYMMETRIC = ("CTRIAX6", "CTRAX6", "CTRAX3", "CTRIAX", "CQUADX", "CQUADX8", "CTAXI")


@pytest.mark.parametrize(
    "card",
    [
        "CHEXA   " + "".join(f"{n:8}" for n in (1, 9, *range(1, 7))) + f"\n{'':8}{7:8}{8:8}",
        "CHEXA   " + "".join(f"{n:8}" for n in (1, 9, *range(1, 7))) + f"+\n{'+':8}{7:8}{8:8}",
        "CHEXA,1,9,1,2,3,4,5,6\n,7,8",
        "CHEXA,1,9,1,2,3,4,5,6,\n,7,8",
    ],
)
def test_nastran_continuations_and_double_precision(card, write):
    cube = [[*corner, z] for z in (0, 2) for corner in SQUARE]
    grids = "".join(
        f"GRID*   {k + 1:16}{'':16}{x:16.9E}{y:16.9E}\n*       {z:16.9E}\n".replace("E", "D")
        for k, (x, y, z) in enumerate(cube)
    )
    mesh = read_mesh(write(f"GRDSET{3:26}\n{grids}{card}\nENDDATA\n", "a.bdf"))[0]
    assert mesh.nodes.tolist() == cube
    assert mesh.volumes[mesh.regions["9"]].sum() == pytest.approx(2)


def test_a_quadratic_nastran_shell_may_go_on_with_its_thickness(write):
    middles = "GRID,5,,.5,0.,0.\nGRID,6,,.5,.5,0.\nGRID,7,,0.,.5,0.\n"
    path = write(f"{GRIDS}{middles}CTRIA6,1,5,1,2,4,5,6,7\n,30.,0.,.1\nENDDATA", "a.bdf")
    assert read_mesh(path)[0].volumes.tolist() == [0.5]


@pytest.mark.parametrize("opening", ["", "SOL 101\nCEND\nBEGIN BULK\n"])
def test_nastran(opening, write):
    grids = write(GRIDS, "grids.dat")
    for text in (BULK, BULK.replace(GRIDS, "INCLUDE 'grids.dat'\n")):
        path = write(opening + text, "a.bdf")
        assert read_mesh(path)[0].nodes.tolist() == SQUARE
        assert regions(path) == {"5": [0], "6": [1]}
    assert mesh_files(path) == [path, grids]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("grid,2,0", "grid,2,3", "local coordinate system"),
        ("ENDDATA", "GRDSET,,3\nENDDATA", "local coordinate system"),
        ("CTRIA3  ", "CTRIA3* ", "large-field elements (CTRIA3*)"),
        ("CTRIA3,", "CPLSTN3,", "CPLSTN3 elements"),
        ("ENDDATA", f"{'GRDSET':16}{3:8}\nENDDATA", "local coordinate system"),
        *(("CTRIA3,", f"{c},", f"axisymmetric elements ({c})") for c in AXISYMMETRIC),
        ("ENDDATA", "=,*1\nENDDATA", "replicated"),
        ("ENDDATA", "", "no ENDDATA"),
    ],
)
def test_nastran_forms_that_are_refused(old, new, expected, write, refusal):
    assert expected in refusal(read_mesh, write(BULK.replace(old, new), "a.bdf"))


@pytest.mark.parametrize("first", [0, 1])
def test_tetgen(first, write, refusal):
    points = ["0 0 0", "1 0 0", "0 1 0", "0 0 1", "1 1 1"]
    nodes = "".join(f"{k + first} {point} 1 # a comment\n" for k, point in enumerate(points))
    write(f"# made by hand\n5\t3 0 1\n{nodes}", "a.node")
    a, b, c, d, e = range(first, first + 5)
    cells = f"2 4 2\n{a} {a} {b} {c} {d} 0.33 -1\n{b} {b} {c} {d} {e} 1.79 2.0\n"
    mesh, _ = read_mesh(write(cells, "a.ELE" if first else "a.ele"))
    assert mesh.cells.tolist() == [[0, 1, 2, 3], [1, 2, 3, 4]]
    assert mesh.cell_arrays["tetgen:ref"].tolist() == [0.33, 1.79]
    assert (mesh.regions["-1"].tolist(), mesh.regions["2"].tolist()) == ([0], [1])
    assert "cut short" in refusal(read_mesh, write(cells[:-9], "a.ele"))
    assert "no rows" in refusal(read_mesh, write("# nothing\n", "a.ele"))
    assert "count of attributes" in refusal(read_mesh, write("2 4 0" + cells[5:], "a.ele"))


def triangles(**cell_data):
    return meshio.Mesh(
        np.array(SQUARE, float), [("triangle", [[0, 1, 2], [0, 2, 3]])], {}, cell_data
    )


def test_xdmf_forms_that_are_refused(tmp_path, refusal):
    path = tmp_path / "a.xdmf"
    triangles().write(path, data_format="Binary")
    assert "raw binary files" in refusal(read_mesh, path)
    triangles(sigma=[[0.5, 2]]).write(path)
    before = content_hash("mesh", path)
    triangles(sigma=[[0.25, 3]]).write(path)
    assert content_hash("mesh", path) != before  # though only the HDF5 file differs
    text = path.read_text()
    path.write_text(text.replace("</Domain>", "<Grid/></Domain>"))
    assert "several grids" in refusal(read_mesh, path)
    path.write_text(text.replace("<Topology", '<Topology BaseOffset="1"'))
    assert "BaseOffset" in refusal(read_mesh, path)


def test_dolfins_arrays_are_side_files(tmp_path):
    triangles(sigma=[np.array([1, 2])]).write(tmp_path / "a.xml")
    assert mesh_files(tmp_path / "a.xml") == [tmp_path / "a.xml", tmp_path / "a_sigma.xml"]


@pytest.mark.parametrize("seed", range(4))
def test_unmerged_hexahedra_are_cut_alike_and_joined(seed, tmp_path):
    cube = np.array([[*corner, z] for z in (0, 1) for corner in SQUARE], float)
    number = np.random.default_rng(seed).permutation(16)
    points = np.vstack([cube, cube + np.array([0, 0, 1])])[np.argsort(number)]
    blocks = [("hexahedron", number.reshape(2, 8)), ("quad", number[None, 8:12])]
    meshio.Mesh(points, blocks, cell_data={"tag": [[1, 2], [3]]}).write(tmp_path / "a.vtu")
    mesh, notes = read_mesh(tmp_path / "a.vtu")
    assert (len(mesh.nodes), len(mesh.boundary[0]), len(mesh.surfaces["3"])) == (12, 20, 2)
    assert "Joined the regions '1' and '2' by merging 4 node(s)" in notes[-1]


def test_an_overlap_is_refused_with_the_files_name(write, refusal):
    text = f"{NODES}{ELEMENTS}*Element, type=CPS3, elset=extra\n9, 10, 20, 40\n"
    assert "'extra' overlap near" in refusal(read_mesh, write(text, "a.inp"))


def test_an_abaqus_set_that_is_not_understood_is_named_and_never_short(write):
    text = f"{NODES}{ELEMENTS}*Elset, elset=both\nearly, 3\n*Elset, elset=core\nlate, 7\n"
    path = write(text, "a.inp")
    assert regions(path)["both"] == [0, 1]
    assert "core" not in regions(path) and "no tag: 'core'" in read_mesh(path)[1][0]


@pytest.mark.parametrize("card", ["CTRIA3,2,,1,3,4", f"{'CTRIA3':8}{2:8}{'':8}{1:8}{3:8}{4:8}"])
def test_a_blank_nastran_property_is_the_elements_number(write, card):
    grids = "".join(f"GRID,{k + 1},,{x}.,{y}.,0.\n" for k, (x, y) in enumerate(SQUARE))
    path = write(f"BEGIN BULK\n{grids}CTRIA3,1,7,1,2,3\n{card}\nENDDATA\n=====\n", "a.bdf")
    assert regions(path) == {"7": [0], "2": [1]}
