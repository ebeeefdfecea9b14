"""A Firedrake mesh as `domain.mesh` of `run_case`."""

import sys
from importlib import import_module

import numpy as np
import pytest
from commands import run

import srcid
from srcid.geometry.mesh import measures
from srcid.pde.environment import load_firedrake
from srcid.readers.meshes.read import read_mesh
from srcid.running.in_memory.meshes import mesh_content


@pytest.fixture(scope="module")
def fd():
    load_firedrake()
    return import_module("firedrake")


@pytest.fixture
def converted(tmp_path):
    def converted(given):
        content = mesh_content(given)
        (path := tmp_path / f"mesh{content.suffix}").write_bytes(content.data)
        return read_mesh(path)[0]

    return converted


@pytest.mark.parametrize("square", [False, True])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_sides_keep_their_tags(fd, converted, dim, square):
    if dim == 2:
        given = fd.UnitSquareMesh(3, 2, quadrilateral=square)
    else:
        given = fd.UnitCubeMesh(3, 2, 2, hexahedral=square)
    given.coordinates.dat.data[:] *= 2  # the coordinates count, and not PETSc's own
    mesh = converted(given)
    assert mesh.volume == pytest.approx(2**dim) and len(mesh.surfaces) == 2 * dim
    for k in range(2 * dim):
        corners = mesh.nodes[mesh.boundary[0][mesh.boundary_part(str(k + 1))]]
        assert corners[:, :, k // 2] == pytest.approx(2 * (k % 2))
        assert measures(corners).sum() == pytest.approx(2 ** (dim - 1))


def test_cells_keep_their_tags(fd, converted):
    plain = fd.UnitSquareMesh(4, 4)
    x, y = fd.SpatialCoordinate(plain)
    space = fd.FunctionSpace(plain, "DG", 0)
    marks = [fd.Function(space).interpolate(fd.conditional(c < 0.5, 1, 0)) for c in (x, y)]
    mesh = converted(fd.RelabeledMesh(plain, marks, [1, 7]))
    for tag, axis in ("1", 0), ("7", 1):
        assert np.array_equal(mesh.region(tag), np.flatnonzero(mesh.centroids[:, axis] < 0.5))
    assert set(mesh.surfaces) == set("1234")


def test_a_case_runs_on_one(fd):
    case = {"domain": {"mesh": fd.UnitSquareMesh(8, 8)}, "pde": {"robin": {1: 1, 4: 2}}}
    case |= {"truth": {"point": [0.3, 0.6]}, "methods": ["I"], "alpha": 1e-4}
    assert srcid.run_case(case).summary[0]["found"]


def test_other_kinds_are_refused_by_name(fd):
    square = fd.UnitSquareMesh(2, 2)
    quadratic = fd.Function(fd.VectorFunctionSpace(square, "CG", 2))
    for kind, mesh in {
        "extruded": fd.ExtrudedMesh(square, 2),
        "periodic": fd.PeriodicUnitSquareMesh(3, 3),
        "curved": fd.Mesh(quadratic.interpolate(square.coordinates)),
        "not a 2D or 3D body": fd.UnitIntervalMesh(3),
    }.items():
        with pytest.raises(srcid.InputError, match=f"domain.mesh: this Firedrake mesh is {kind}"):
            srcid.run_case({"domain": {"mesh": mesh}, "truth": {"point": [0.3, 0.6]}})


def test_a_distributed_one_is_refused_by_name(fd, tmp_path):
    script = """
from srcid.pde.environment import load_firedrake
load_firedrake(2)
import firedrake, srcid
try:
    srcid.run_case({"domain": {"mesh": firedrake.UnitSquareMesh(4, 4)}, "truth": {"point": [0, 0]}})
except srcid.InputError as error:
    print(error)
"""
    command = ["mpiexec", "--oversubscribe", "-n", 2, sys.executable, "-c", script]
    assert run(command, tmp_path).count("is distributed over MPI ranks") == 2
