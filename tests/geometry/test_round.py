"""Discs and balls from the mesher, against the geometry of circles and spheres."""

import os
import signal
import sys
from itertools import combinations

import numpy as np
import pytest

from srcid.errors import RunError
from srcid.geometry.bodies.mesher import mesh_script, require_gmsh
from srcid.geometry.bodies.round import Round
from srcid.geometry.mesh import Mesh, measures
from srcid.geometry.refine import unfolded

BODIES = [Round(2, [0.5, 0.52, 1], 0.1), Round(3, [80, 86, 92], 14)]


@pytest.fixture(scope="module", params=BODIES, ids=["disc", "ball"])
def meshed(request):
    return request.param, request.param.mesh()


def volume_errors(body, mesh):
    exact = np.diff(np.array([0, *body.radii]) ** body.dim) * {2: np.pi, 3: 4 * np.pi / 3}[body.dim]
    return np.abs([mesh.volumes[mesh.region(tag)].sum() for tag in "123"] / exact - 1)


def test_layers_are_tagged_from_the_inside_and_refining_quarters_their_error(meshed):
    body, mesh = meshed
    fine = body.refined(mesh)
    assert volume_errors(body, mesh).max() < 0.015
    assert volume_errors(body, mesh)[0] / volume_errors(body, fine)[0] == pytest.approx(4, 0.02)
    for tag, radius in zip("123", body.radii, strict=True):
        on_surface = fine.nodes[fine.surfaces[tag]]
        assert np.linalg.norm(on_surface, axis=2) == pytest.approx(radius, 1e-14)
    assert len(fine.boundary_part("3")) == len(fine.boundary[0])


def test_the_planners_sketch_and_counts_stand_for_the_mesh(meshed):
    body, mesh = meshed
    sketch = body.sketch()
    assert volume_errors(body, sketch).max() < 0.1  # it reaches a little past the surface
    rim = measures(sketch.nodes[sketch.boundary[0]]).sum()
    assert rim == pytest.approx(2 * np.pi * (2 * 92**2 if body.dim == 3 else 1), 0.02)
    counted = len(mesh.nodes), len(mesh.cells), len(np.unique(mesh.boundary[0]))
    assert body.counts() == pytest.approx(counted, 0.25)


def test_thin_layers_have_no_slivers(meshed):
    mesh = meshed[1]
    corners = mesh.nodes[mesh.cells]
    normals = np.linalg.inv(np.dstack([corners, np.ones(corners.shape[:2])]))[:, :-1]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    for i, j in combinations(range(mesh.dim + 1), 2):
        angles = np.degrees(np.arccos(-(normals[..., i] * normals[..., j]).sum(axis=1)))
        assert 8 < angles.min() < angles.max() < 165


def test_other_units_give_the_same_mesh_and_the_process_is_left_alone(meshed, capfd):
    body, mesh = meshed
    before = dict(os.environ), signal.getsignal(signal.SIGINT)
    small = Round(body.dim, [r / 1000 for r in body.radii], body.edge / 1000).mesh()
    assert np.array_equal(small.cells, mesh.cells)
    assert np.allclose(small.nodes * 1000, mesh.nodes, rtol=0, atol=1e-11)
    assert (dict(os.environ), signal.getsignal(signal.SIGINT)) == before
    assert capfd.readouterr() == ("", "")
    assert "gmsh" not in sys.modules


def test_a_node_that_would_turn_a_cell_over_stays():
    nodes = np.array([[0, 0], [2, 0], [1, 0.1], [5, 0], [6, 0], [5, 1]])
    cells, moved = np.array([[0, 1, 2], [3, 4, 5]]), nodes.copy()
    moved[[2, 5], 1] -= 0.2
    assert unfolded(Mesh(moved, cells), Mesh(nodes, cells)).nodes[[2, 5], 1].tolist() == [0.1, 0.8]


def test_a_failure_of_gmsh_is_one_line():
    require_gmsh()
    with pytest.raises(RunError, match=r"^Gmsh could not mesh the body \(.+\)\. Try another"):
        mesh_script("Line(1) = {1, 2};", 2)
