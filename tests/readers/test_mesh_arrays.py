"""Cell arrays: which cell each value belongs to, and why an array cannot be a coefficient."""

import base64
import re
import struct
from importlib.util import find_spec

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srcid.errors import InputError
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde
from srcid.geometry.refine import refine
from srcid.readers.meshes.read import read_mesh

POINTS = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 0.5, 0]])
CELLS = np.array([[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]])
FORMS = [("2.2", False), ("2.2", True), ("4.1", False), ("4.1", True)]
needs_gmsh = pytest.mark.skipif(not find_spec("gmsh"), reason="Gmsh is not installed")


def rows(binary, code, table):
    if binary:
        return b"".join(struct.pack(f"={code}", *row) for row in table) + b"\n"
    return "".join(" ".join(map(str, row)) + "\n" for row in table).encode()


def gmsh(version, binary, numbers=(1, 2, 3, 4, 5)):
    """A line and four triangles, whose elements have these numbers."""
    one = struct.pack("=i", 1) + b"\n" if binary else b""
    line, *triangles = [[n, *c] for n, c in zip(numbers, [[1, 2], *(CELLS + 1)], strict=True)]
    if version == "2.2":
        nodes = b"5\n" + rows(binary, "i3d", [[k + 1, *point] for k, point in enumerate(POINTS)])
        cells = [(1, line), *((2, triangle) for triangle in triangles)]
        table = [
            [kind, 1, 2, n, 7, 1, *corners] if binary else [n, kind, 2, 7, 1, *corners]
            for kind, (n, *corners) in cells
        ]
        parts = [rows(binary, f"{len(row)}i", [row]) for row in table]
        elements = b"5\n" + b"".join(part[: -binary or None] for part in parts) + b"\n" * binary
    else:

        def run(*parts):
            return b"".join(rows(binary, *p)[: -binary or None] for p in parts) + b"\n" * binary

        nodes = run(("4Q3iQ5Q", [[1, 5, 1, 5, 2, 1, 0, 5, 1, 2, 3, 4, 5]]), ("3d", POINTS))
        elements = run(
            ("4Q", [[2, 5, min(numbers), max(numbers)]]),
            *(("3iQ", [[1, 1, 1, 1]]), ("3Q", [line])),
            *(("3iQ", [[2, 1, 2, 4]]), ("4Q", triangles)),
        )
        entities = run(("4Q", [[0, 1, 1, 0]]), ("i6d2Q", [[1, *[0] * 8]] * 2))
    header = f"$MeshFormat\n{version} {binary:d} 8\n".encode() + one + b"$EndMeshFormat\n"
    if version == "4.1":
        header += b"$Entities\n%s$EndEntities\n" % entities
    return header + b"$Nodes\n%s$EndNodes\n$Elements\n%s$EndElements\n" % (nodes, elements)


def view(binary, table, step=0, kind="ElementData"):
    width = len(table[0]) - 1
    header = f'${kind}\n1\n"sigma"\n1\n0\n3\n{step}\n{width}\n{len(table)}\n'
    return header.encode() + rows(binary, f"i{width}d", table) + f"$End{kind}\n".encode()


def why_not(path, setting="sigma"):
    mesh = read_mesh(path)[0].scaled(2)
    with pytest.raises(InputError, match=f"pde.{setting}: the mesh's array 'sigma' ") as caught:
        coefficients_on(mesh, Pde(**{setting: "sigma"}))
    return str(caught.value)


@needs_gmsh
@pytest.mark.parametrize(("version", "binary"), FORMS)
@settings(max_examples=5)  # Each one starts Gmsh.
@given(st.permutations([3, 4, 9, 20, 21]), st.permutations(range(5)), st.integers(1, 4))
def test_gmsh_values_go_by_element_number(write, version, binary, numbers, order, split):
    table = [[numbers[k], k + 0.5] for k in order]
    text = gmsh(version, binary, numbers) + view(binary, table[:split])
    text += gmsh(version, binary, numbers) * (split % 2) + view(binary, table[split:])
    mesh, _ = read_mesh(write(text, "a.msh"))
    found = zip(mesh.cells.tolist(), mesh.cell_arrays["sigma"].tolist(), strict=True)
    assert sorted(found) == list(zip(CELLS.tolist(), [1.5, 2.5, 3.5, 4.5], strict=True))


@needs_gmsh
@pytest.mark.parametrize(("version", "binary"), FORMS)
def test_gmsh_views_that_are_no_coefficient(write, version, binary):
    ones, twos = ([[n, value] for n in range(2, 6)] for value in (1, 2))
    for expected, views in {
        "1 of 4 have no value": view(binary, ones[1:]),
        "several time steps": view(binary, ones) + view(binary, twos, 1),
        "several sets of values": view(binary, ones) + view(binary, twos),
        "Save one of them": view(binary, ones[:2]) + view(binary, ones[2:], 1),
        "has 5 numbers for each cell": view(binary, [[n, *range(5)] for n in range(2, 6)]),
        "holds vectors": view(binary, [[n, 1, 2, 3] for n in range(2, 6)]),
        "at the nodes": view(binary, ones, kind="NodeData"),
        "numbered for another mesh": view(binary, [[n + 1, 1] for n in range(2, 6)]),
    }.items():
        assert expected in why_not(write(gmsh(version, binary) + views, "a.msh"))


@needs_gmsh
def test_a_view_on_elements_that_share_numbers_is_refused(write):
    text = gmsh("4.1", False, (1, 1, 2, 3, 4)) + view(False, [[n, n] for n in (1, 2, 3, 4, 1)])
    assert "some elements share one" in why_not(write(text, "a.msh"))


def test_several_meshes_in_one_gmsh_file_are_refused(write, refusal):
    text = gmsh("2.2", False)
    assert "several meshes" in refusal(read_mesh, write(text + text.replace(b".5", b".4"), "a.msh"))


def test_a_view_that_gmsh_cannot_read_does_not_keep_the_mesh_from_being_read(write):
    text = re.sub(rb"(?s)\$Entities.*\$EndEntities\n", b"", gmsh("4.1", False))
    assert "could not be read" in why_not(write(text + view(False, [[2, 1]]), "a.msh"))


def saved(path, cell_data, **options):
    cell_data = {name: [np.array(values)] for name, values in cell_data.items()}
    meshio.write_points_cells(path, POINTS, [("triangle", CELLS)], cell_data=cell_data, **options)
    return path


@pytest.mark.parametrize("setting", ["sigma", "epsilon", "robin"])
@pytest.mark.parametrize("name", ["a.vtu", "a.vtk", "a.xdmf"])
def test_vector_nodal_and_partial_arrays_are_named(name, setting, tmp_path):
    path, nodal = tmp_path / name, {"sigma": np.ones(5)}
    assert "holds vectors" in why_not(saved(path, {"sigma": np.ones((4, 3))}), setting)
    if name != "a.xdmf":  # which cannot hold such an array
        assert "has 5 numbers" in why_not(saved(path, {"sigma": np.ones((4, 5))}), setting)
    assert "only some cells" in why_not(saved(path, {"sigma": [1, np.nan, 1, 1]}), setting)
    assert "at the nodes" in why_not(saved(path, {}, point_data=nodal), setting)
    mesh, _ = read_mesh(saved(path, {"sigma": [0.5] * 4}, point_data=nodal))
    assert set(getattr(coefficients_on(mesh, Pde(**{setting: "sigma"})), setting)) == {0.5}


@pytest.mark.parametrize(
    ("name", "width"), [("a.vtu", 2), ("a.vtu", 3), pytest.param("a.msh", 3, marks=needs_gmsh)]
)
def test_an_array_of_vectors_is_a_velocity(name, width, tmp_path):
    flow = np.arange(4.0 * width).reshape(4, width) - 3
    options = {"file_format": "gmsh22"} if name == "a.msh" else {}
    mesh, _ = read_mesh(saved(tmp_path / name, {"flow": flow, "sigma": [0.5] * 4}, **options))
    assert np.array_equal(coefficients_on(mesh, Pde(velocity="flow")).velocity, flow[:, :2])
    with pytest.raises(InputError, match="'sigma' holds no vectors"):
        coefficients_on(mesh, Pde(velocity="sigma"))


@needs_gmsh
@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_gmsh_arrays_that_meshio_wrote(version, tmp_path):
    mesh = meshio.Mesh(POINTS, [("triangle", CELLS)], cell_data={"sigma": [[0.5, 1, 2, 3]]})
    meshio.gmsh.write(tmp_path / "a.msh", mesh, version)
    assert read_mesh(tmp_path / "a.msh")[0].cell_arrays["sigma"].tolist() == [0.5, 1, 2, 3]


@pytest.mark.parametrize("binary", [False, True])
def test_meshios_format_4_0_numbers_its_values_wrongly_so_they_are_refused(binary, tmp_path):
    mesh = meshio.Mesh(POINTS, [("triangle", CELLS)], cell_data={"sigma": [[1, 2, 3, 4]]})
    meshio.gmsh.write(tmp_path / "a.msh", mesh, "4.0", binary)
    assert "could not be read" in why_not(tmp_path / "a.msh")


def test_whole_floats_are_tags_unless_integers_are(tmp_path):
    floats = {"sigma": [1.0, 1, 1, 10], "Marker": [1.0, 2, 2, 2], "other": [1, 2, 2.5, 2]}
    mesh, (note,) = read_mesh(saved(tmp_path / "a.vtk", floats))
    assert "from the cell array 'Marker'" in note
    assert set(mesh.regions) == {"1", "2", "Marker:1", "Marker:2", "sigma:1", "sigma:10"}
    assert mesh.regions["1"].tolist() == [0]
    assert coefficients_on(mesh, Pde(sigma="sigma")).sigma.tolist() == floats["sigma"]
    mesh, notes = read_mesh(saved(tmp_path / "a.vtk", floats | {"part": [1, 1, 5, 5]}))
    assert (mesh.regions["1"].tolist(), "2" in mesh.regions) == ([0, 1], False)
    assert notes == [
        "Tags by number come from the cell array 'part'. Name the others' like 'Marker:1'."
    ]
    assert mesh.regions["Marker:2"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("name", "dtype"), [("int", "i4"), ("unsigned_char", "u1"), ("vtkIdType", "i4"), ("long", "i8")]
)
def test_binary_vtk_with_vtks_own_type_names(name, dtype, tmp_path, refusal):
    path = saved(tmp_path / "a.vtk", {"tags": np.array([1, 1, 2, 2], dtype)})
    text = path.read_bytes()
    written = b"tags 1 4 vtktype" + np.dtype(dtype).name.encode()
    path.write_bytes(text.replace(written, b"tags 1 4 " + name.encode()))
    assert written in text and read_mesh(path)[0].regions["2"].tolist() == [2, 3]
    path.write_bytes(text.replace(written, b"tags 1 4 string"))
    assert "string arrays" in refusal(read_mesh, path)


@pytest.mark.parametrize("encoding", ["raw", "base64"])
def test_appended_vtu_with_text_and_many_arrays(encoding, write, refusal):
    """Three arrays of 36 bytes are as long in base64 as four are raw, which meshio mistakes."""
    data = bytearray()

    def array(name, kind, values, more=""):
        block, offset = struct.pack("<I", values.nbytes) + values.tobytes(), len(data)
        data.extend(block if encoding == "raw" else base64.b64encode(block))
        return f'<DataArray type="{kind}" Name="{name}" format="appended" offset="{offset}"{more}/>'

    arrays = "".join(array(f"a{k}", "Float64", np.full(4, k + 0.5)) for k in range(5))
    arrays += array("sigma", "String", np.frombuffer(b"a\0b\0c\0d\0", "u1"))
    points = array("Points", "Float64", POINTS, ' NumberOfComponents="3"')
    parts = {"connectivity": CELLS, "offsets": np.arange(3, 13, 3), "types": np.full(4, 5)}
    cells = "".join(array(name, "Int64", values) for name, values in parts.items())
    text = (
        '<VTKFile type="UnstructuredGrid" byte_order="LittleEndian"><UnstructuredGrid>'
        f'<Piece NumberOfPoints="5" NumberOfCells="4"><CellData>{arrays}</CellData>'
        f"<Points>{points}</Points><Cells>{cells}</Cells></Piece></UnstructuredGrid>"
        f'<AppendedData encoding="{encoding}">\n _'
    ).encode() + b"%s\n</AppendedData></VTKFile>" % data
    path = write(text, "a.vtu")
    assert [a[0] for a in read_mesh(path)[0].cell_arrays.values()] == [0.5, 1.5, 2.5, 3.5, 4.5]
    assert "holds text" in why_not(path)
    assert "cut short" in refusal(read_mesh, write(text[:-40], "a.vtu"))
    packed = text.replace(b"<VTKFile", b'<VTKFile compressor="vtkLZ4DataCompressor"')
    assert "LZ4" in refusal(read_mesh, write(packed, "a.vtu"))


@pytest.mark.parametrize(
    ("name", "entries"),
    [
        ("a.vtu", [2, 0.5, 0.5, 1]),
        ("a.vtk", [2, 1, 9, 0.5, 0.1, 0.2]),
        ("a.xdmf", [2, 0.5, 0.2, 0.5, 1, 0.1, 0.2, 0.1, 9]),
        pytest.param("a.msh", [2, 0.5, 0.2, 0.5, 1, 0.1, 0.2, 0.1, 9], marks=needs_gmsh),
    ],
)
def test_arrays_of_tensors(name, entries, tmp_path):
    values, path = np.outer([1, 2, 3, 4], entries), tmp_path / name
    if name == "a.msh":
        path.write_bytes(
            gmsh("4.1", True) + view(True, [[k + 2, *values[k]] for k in (2, 0, 3, 1)])
        )
    mesh = read_mesh(path if path.exists() else saved(path, {"sigma": values}))[0]
    found = coefficients_on(refine(mesh), Pde(sigma="sigma"))
    expected = np.multiply.outer([1, 2, 3, 4], [[2, 0.5], [0.5, 1]]).repeat(4, axis=0)
    assert found.sigma[:, None, None] * found.anisotropy == pytest.approx(expected)
    with pytest.raises(InputError, match="holds tensors, which only sigma can be"):
        coefficients_on(mesh, Pde(epsilon="sigma"))


def with_names(path, values, names):
    saved(path, {"sigma": np.array([values] * 4, float)})
    listed = "".join(f' ComponentName{k}="{name}"' for k, name in enumerate(names.split()))
    path.write_text(path.read_text().replace('Name="sigma"', f'Name="sigma"{listed}'))
    return path


@pytest.mark.parametrize(
    ("values", "names", "expected"),
    [
        ([2, 0.5, 0, 1, 0, 9], "k_xx k_xy k_xz k_yy k_yz k_zz", [[2, 0.5], [0.5, 1]]),
        ([2, 1, 9, 0.5], "S11 S22 S33 S12", [[2, 0.5], [0.5, 1]]),
        ([2, 1, 0.5], "XX YY YX", [[2, 0.5], [0.5, 1]]),
        ([2, 1, 9, 0.5, 0, 0], "0 1 2 3 4 5", [[2, 0.5], [0.5, 1]]),
        ([3, 2, 1], "Z Y X", [1, 2]),
        ([1, 2, 3], "u v w", [1, 2]),
    ],
)
def test_components_go_by_their_names(values, names, expected, tmp_path):
    mesh = read_mesh(with_names(tmp_path / "a.vtu", values, names))[0]
    assert mesh.cell_arrays["sigma"].tolist() == [expected] * 4


@pytest.mark.parametrize("names", ["a b c d e f", "XX YY ZZ", "00 01 02 11 12 22", "k1 k2 k3 k4"])
def test_a_tensor_whose_names_are_not_understood_is_refused(names, tmp_path):
    path = with_names(tmp_path / "a.vtu", [1] * len(names.split()), names)
    assert "their meaning is not known" in why_not(path)


def test_a_resistivity_on_a_section_must_not_couple_to_the_third_axis(tmp_path):
    arrays = {"plain": [[2.0, 4, 9, 0, 0, 0]] * 4, "coupled": [[2, 4, 9, 0, 0, 0.5]] * 4}
    mesh = read_mesh(saved(tmp_path / "a.vtu", arrays))[0]
    assert coefficients_on(mesh, Pde(resistivity="plain")).sigma == pytest.approx(8**-0.5)
    with pytest.raises(InputError, match="couples the section to the third axis"):
        coefficients_on(mesh, Pde(resistivity="coupled"))


def test_tensors_that_are_refused(tmp_path):
    assert "has 6 numbers" in why_not(saved(tmp_path / "a.xdmf", {"sigma": np.ones((4, 6))}))
    skew = saved(tmp_path / "a.vtu", {"sigma": [[1, 0, 0, 1]] * 3 + [[1, 0.1, 0, 1]]})
    with pytest.raises(InputError, match=r"in cell 3, the tensor .* is not symmetric"):
        coefficients_on(read_mesh(skew)[0], Pde(sigma="sigma"))
