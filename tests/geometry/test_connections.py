from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

from srcid.errors import InputError
from srcid.geometry.box_tree import BoxTree
from srcid.geometry.connections import connected
from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import Mesh

UTM = np.array([512300.0, 6612400.0, 140.0])
dims, seeds = st.sampled_from([2, 3]), st.integers(0, 10**6)


def box(dim, count=2, low=0.0, sides=1.0):
    mesh = cut_box([1] * dim, [count] * dim)[0].mesh()
    return Mesh(mesh.nodes * sides + low, mesh.cells)


def along_x(dim, x, rest=0.0):
    return np.array([x, rest, rest][:dim])


def both(a, b):
    cells = np.vstack([a.cells, b.cells + len(a.nodes)])
    every = np.arange(len(cells))
    regions = {"1": every[: len(a.cells)], "a": every[: len(a.cells)], "b": every[len(a.cells) :]}
    return Mesh(np.vstack([a.nodes, b.nodes]), cells, regions)


def moved(mesh, seed):
    """Turned, scaled, renumbered, and for odd seeds put on the map."""
    random = np.random.default_rng(seed)
    turn = np.linalg.qr(random.normal(size=(mesh.dim, mesh.dim)))[0]
    nodes = mesh.nodes @ turn
    nodes = nodes * 100 + UTM[: mesh.dim] if seed % 2 else nodes * 10 ** random.uniform(-6, 6)
    order = random.permutation(len(nodes)).astype(np.int32)
    cells = random.permuted(order[mesh.cells], axis=1)
    surfaces = {tag: order[facets] for tag, facets in mesh.surfaces.items()}
    return replace(mesh, nodes=nodes[np.argsort(order)], cells=cells, surfaces=surfaces)


def cloud(dim, seed, graded=False):
    """Delaunay's cells of random points, which abound in slivers."""
    random = np.random.default_rng(seed)
    points = random.normal(size=(80, dim))
    points *= 10 ** random.uniform(-3 * graded, 0, (80, 1))
    return Mesh(points, Delaunay(points).simplices.astype(np.int32))


def refusal(mesh):
    with pytest.raises(InputError) as caught:
        connected(mesh)
    assert "BooleanFragments" in str(caught.value)
    return str(caught.value)


@given(dims, seeds, st.integers(1, 70))
def test_the_tree_finds_all_boxes_that_meet(dim, seed, count):
    random = np.random.default_rng(seed)
    low = random.random((count, dim))
    high = low + random.random((count, dim)) ** 4
    meet = (low[:, None] <= high).all(axis=2)
    meet &= meet.T
    tree = BoxTree(low, high)
    pairs = [sorted(pair) for batch in tree.pairs() for pair in zip(*batch, strict=True)]
    assert sorted(pairs) == np.argwhere(np.triu(meet, 1)).tolist()
    found = [list(pair) for batch in tree.meeting(low, high) for pair in zip(*batch, strict=True)]
    assert sorted(found) == np.argwhere(meet).tolist()


@given(dims, seeds, st.booleans(), st.sampled_from([1, 1e-3]))
def test_slivers_grading_and_thin_plates_pass_unchanged(dim, seed, graded, thickness):
    mesh = cloud(dim, seed, graded)
    mesh = moved(replace(mesh, nodes=mesh.nodes * along_x(dim, thickness, 1)), seed)
    assert connected(mesh) == (mesh, [])


@given(dims, seeds)
def test_holes_and_cells_that_meet_at_corners_pass(dim, seed):
    mesh = box(dim, 4)
    kept = np.flatnonzero(np.random.default_rng(seed).random(len(mesh.cells)) < 0.7)
    mesh = moved(mesh.part(kept).compact(), seed)
    assert connected(mesh)[0] is mesh


@given(dims, seeds, st.sampled_from([1e-2, 1e-4]), st.integers(2, 3))
def test_a_thin_gap_is_kept_and_noted(dim, seed, gap, count):
    mesh = moved(both(box(dim), box(dim, count, along_x(dim, 1 + gap))), seed)
    same, (note,) = connected(mesh)
    assert same is mesh
    assert "2 separate pieces" in note and ("of the region 'a'" in note or count == 2)


@given(seeds, st.sampled_from([(1, 1), (1, 1, 1), (1, 1, 0), (1, 1, 0.3)]))
def test_bodies_that_touch_at_a_point_or_along_a_line_stay_apart(seed, low):
    mesh = moved(both(box(len(low)), box(len(low), low=np.array(low))), seed)
    same, (note,) = connected(mesh)
    assert same is mesh and "2 separate pieces" in note


def test_round_map_coordinates_are_not_taken_for_single_precision():
    mesh = both(box(2, sides=20), box(2, low=np.array([0, 20.5]), sides=20))
    assert "2 separate" in connected(replace(mesh, nodes=mesh.nodes + UTM[:2]))[1][0]


@given(dims, seeds, st.sampled_from([0, 0.5]), st.sampled_from(["none", "one", "both"]))
def test_unmerged_regions_are_joined(ball_mesh, dim, seed, merged_share, single):
    whole = moved(ball_mesh(4, dim), seed)
    core, shell, count = whole.regions["core"], whole.regions["shell"], len(whole.nodes)
    random = np.random.default_rng(seed)
    seam = np.intersect1d(whole.cells[core], whole.cells[shell])
    seam = seam[random.random(len(seam)) >= merged_share]
    copies = np.arange(count, dtype=np.int32)
    copies[seam] = count + np.arange(len(seam))
    cells = whole.cells.copy()
    cells[core] = copies[cells[core]]
    nodes = np.vstack([whole.nodes, whole.nodes[seam] * (1 + 1e-15)])
    rounded = {"none": [], "one": np.unique(cells[core]), "both": slice(None)}[single]
    nodes[rounded] = nodes[rounded].astype(np.float32)
    facets = whole.part(core).boundary[0]
    surfaces = whole.surfaces | {"seam": np.vstack([facets, copies[facets]])}
    arrays = {"sigma": random.random(len(cells))}

    mesh, notes = connected(Mesh(nodes, cells, whole.regions, surfaces, arrays))
    assert len(notes) == 1
    assert f"the regions 'core' and 'shell' by merging {len(seam)} node(s)" in notes[0]
    assert np.array_equal(mesh.cells, whole.cells) and np.array_equal(mesh.nodes, nodes[:count])
    assert np.array_equal(mesh.surfaces["seam"], facets)
    assert len(mesh.boundary_part("rim")) == len(mesh.boundary[0])
    assert (mesh.regions, mesh.cell_arrays) == (whole.regions, arrays)


@given(dims, seeds)
def test_cells_that_each_have_their_own_nodes_are_joined(dim, seed):
    whole = moved(cloud(dim, seed), seed)
    cells = np.arange(whole.cells.size, dtype=np.int32).reshape(whole.cells.shape)
    mesh, (note,) = connected(Mesh(whole.nodes[whole.cells.ravel()], cells))
    assert "Joined parts of the mesh" in note
    assert (len(mesh.nodes), len(mesh.boundary[0])) == (len(whole.nodes), len(whole.boundary[0]))


@given(dims, seeds, st.sampled_from([(3, 0), (4, 0), (2, 0.1), (1, 0.9)]))
def test_nodes_that_do_not_match_are_refused(dim, seed, other):
    mesh = both(box(dim), box(dim, other[0], along_x(dim, 1, other[1])))
    assert "the regions 'a' and 'b' touch near" in refusal(moved(mesh, seed))


@pytest.mark.parametrize("off_line", [0, 1e-5, -1e-5])
def test_one_hanging_node_in_a_connected_mesh(off_line):
    nodes = np.array([[0, 0], [0, 1], [-1, 0.5], [1, 0.5], [off_line, 0.5], [0, -1], [0, 2]])
    cells = [[0, 1, 2], [0, 3, 4], [4, 3, 1], [0, 2, 5], [0, 5, 3], [1, 6, 2], [1, 3, 6]]
    assert "parts of the mesh" in refusal(Mesh(nodes, np.array(cells)))


@pytest.mark.parametrize(("dim", "inner", "outer"), [*product([2, 3], [4, 8], [6, 16])])
def test_two_approximations_of_one_curve_are_refused(ball_mesh, dim, inner, outer):
    core, shell = ball_mesh(inner, dim), ball_mesh(outer, dim)
    core, shell = core.part(core.regions["core"]), shell.part(shell.regions["shell"])
    assert "the regions 'a' and 'b'" in refusal(both(core.compact(), shell.compact()))


@given(dims, seeds, st.sampled_from([(0.3, 0.1), (0.95, 1), (0.5, 1), (0, 1), (0, 0.5), (-1, 3)]))
def test_overlaps_are_refused(dim, seed, other):
    mesh = both(box(dim), box(dim, 2, *other))
    assert "the regions 'a' and 'b' overlap near" in refusal(moved(mesh, seed))


@pytest.mark.parametrize("dim", [2, 3])
def test_bars_that_cross_with_no_node_inside_each_other(dim):
    first = box(dim, 1, along_x(dim, -1), along_x(dim, 3, 0.01))
    second = Mesh(first.nodes[:, ::-1] + 0.003, first.cells)
    assert "overlap" in refusal(both(first, second))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_rod_sunk_up_to_one_of_its_rows_of_nodes(dim):
    rod = box(dim, 2, along_x(dim, 0.9, 0.13), along_x(dim, 0.2, 0.07))
    assert "overlap" in refusal(both(box(dim), rod))


@pytest.mark.parametrize("dim", [2, 3])
def test_folded_cells_and_a_facet_of_three_cells(dim):
    mesh = box(dim, 4)
    nodes = mesh.nodes.copy()
    nodes[(nodes == 0.5).all(axis=1), 0] = 0.85
    assert "parts of the mesh overlap" in refusal(Mesh(nodes, mesh.cells))
    inner = mesh.cells[np.abs(mesh.centroids - 0.5).sum(axis=1).argmin()]
    nodes = np.vstack([mesh.nodes, mesh.nodes[inner].mean(axis=0)])
    cells = np.vstack([mesh.cells, [*inner[1:], len(mesh.nodes)]])
    assert "overlap" in refusal(Mesh(nodes, cells))


def test_a_sliver_that_rounding_turned_over_passes():
    nodes = np.array([[0, 0], [0, 1], [-1, 0.5], [1, 0.5], [-1e-7, 0.5]])
    mesh = Mesh(nodes, np.array([[0, 1, 2], [0, 3, 4], [4, 3, 1], [0, 4, 1]]))
    assert connected(mesh) == (mesh, [])


def test_the_place_keeps_its_digits_on_the_map():
    mesh = both(box(2, 1, UTM[:2], 10), box(2, 1, UTM[:2] + np.array([10, 2]), 1))
    assert "touch near (512310, 6612402.5)" in refusal(mesh)


def test_a_half_merged_seam_whose_one_side_has_six_digits():
    left = box(2, 4, 0, np.array([100 / 3, 50]))
    mesh = both(left, box(2, 4, np.array([33.3333, 0]), np.array([66.6667, 50])))
    corner = np.abs(left.nodes - [100 / 3, 0]).sum(axis=1).argmin()
    mesh.cells[mesh.cells == len(left.nodes)] = corner
    whole, (note,) = connected(mesh.compact())
    assert "by merging 4 node(s)" in note and len(whole.boundary[0]) == 24


def test_a_thin_cell_that_was_taken_out_is_only_noted():
    points = [[0, 0], [1, 0], [0.5, 0.2], [-1, 0.5], [-1, -0.5], [2, 0.5], [2, -0.5], [0.5, 1.5]]
    points = np.array([*points, [0.5, -1.5], [-3, -3], [4, -3], [4, 3], [-3, 3]])
    cells = Delaunay(points).simplices
    kept = [set(cell) not in ({0, 1, 2}, {0, 3, 4}, {1, 5, 6}) for cell in cells]
    (note,) = connected(Mesh(points, cells[kept]))[1]
    assert "narrow hole in the mesh near (0.5, 0)" in note
