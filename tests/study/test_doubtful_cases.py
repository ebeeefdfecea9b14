"""Cases that would run, and mislead."""

import meshio
import numpy as np
import pytest

from srcid.geometry.grid import cut_box

MEASURED = "truth: null, data: d.csv, methods: [points], "
PLACES = {"a": "0,0.5", "b": "1,0.2", "c": "0.4,1", "d": "0.5,0"}


def write_sensors(folder, places):
    (folder / "s.csv").write_text("name,x,y\n" + "".join(f"{n},{p}\n" for n, p in places.items()))


@pytest.mark.parametrize("readings", ["", MEASURED], ids=["synthetic", "measured"])
def test_sensors_at_one_place_count_once(plan_case, refusal, tmp_path, readings):
    write_sensors(tmp_path, PLACES | {"d": PLACES["a"], "e": PLACES["b"]})
    (tmp_path / "d.csv").write_text("a,b,c,d,e\n1,2,3,1,2\n")
    message = refusal(plan_case, readings + "pde: {epsilon: 1}, observe: {sensors: s.csv}")
    assert "needs 4 independent readings" in message and "has 3 (the others repeat" in message


def test_differences_that_follow_from_others_count_once(plan_case, refusal, tmp_path):
    write_sensors(tmp_path, PLACES)
    rows = [f"f,{a},{b},1\n" for a in PLACES for b in PLACES if a < b]
    (tmp_path / "d.csv").write_text("frame,sensor,reference,value\n" + "".join(rows))
    assert "frame 'f' has 3 (" in refusal(plan_case, MEASURED + "observe: {sensors: s.csv}")


def test_a_matrixs_repeated_rows_count_once(plan_case, refusal, tmp_path):
    (tmp_path / "m.csv").write_text("1,2,4\n3,1,2\n2,5,1\n" * 2)
    (tmp_path / "p.csv").write_text("x,y\n0,0\n1,0\n0,1\n")
    (tmp_path / "d.csv").write_text("a,b,c,d,e,f\n1,2,3,1,2,3\n")
    assert "has 3 (" in refusal(plan_case, MEASURED + "matrix: m.csv, positions: p.csv")


def notes_on_decay(plan):
    return [note for note in plan.manifest.variants[0].notes if "sqrt(sigma / epsilon)" in note]


def test_a_box_is_told_the_grid_that_resolves_the_decay(plan_case):
    (note,) = notes_on_decay(plan_case("pde: {epsilon: 1e3}"))
    assert "at most 0.011, and they are 0.031. Set grid.state to [96, 96]" in note
    assert not notes_on_decay(plan_case("pde: {epsilon: 1e3}, grid: {state: 96}"))
    assert not notes_on_decay(plan_case("pde: {epsilon: 1e3, sigma: 100}"))
    (note,) = notes_on_decay(plan_case("pde: {epsilon: 1e3}, domain: {disc: 1}"))
    assert note.endswith("Lower domain.edge.")


def test_a_meshs_padding_need_not_resolve_it(plan_case, tmp_path):
    mesh = cut_box([2, 1], [20, 10])[0].mesh()
    x = np.interp(mesh.nodes[:, 0], [0, 1, 2], [0, 1, 100])
    tags = {"tag": [1 + (mesh.centroids[:, 0] > 1)]}
    points = np.c_[x, mesh.nodes[:, 1], 0 * x]
    meshio.Mesh(points, [("triangle", mesh.cells)], cell_data=tags).write(tmp_path / "m.vtu")
    write_sensors(tmp_path, PLACES)
    keys = "domain: {mesh: m.vtu}, observe: {sensors: s.csv, scale: 1}, pde: {epsilon: 4}"
    (note,) = notes_on_decay(plan_case(keys))
    assert "at most 0.17, and they are 0.99 near (" in note
    assert not notes_on_decay(plan_case(keys + ", grid: {tags: ['1']}"))
