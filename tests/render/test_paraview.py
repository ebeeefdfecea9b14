import hashlib
import json
import shutil
from dataclasses import replace

import h5py
import meshio
import numpy as np
import pandas as pd
import pytest
from small_studies import matrix_case, run_study, write_rows

from srcid.geometry.grid import cut_box
from srcid.render import paraview, paraview_grid
from srcid.render.paraview import export_maps
from srcid.store import outputs

SCALE, SENSORS = 0.001, [(x, y) for x in (0, 30, 70, 100) for y in (0, 50)]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """A graded slab drawn in mm, with sources kept to its left; and a cube less a corner."""
    folder = tmp_path_factory.mktemp("paraview")
    slab = cut_box([1, 1], [12, 6])[0].mesh()
    nodes = slab.nodes**1.5 * [100, 50]
    tags = np.where(nodes[slab.cells].mean(axis=1)[:, 0] < 60, 1, 2)
    points = np.pad(nodes, ((0, 0), (0, 1)))
    meshio.Mesh(points, [("triangle", slab.cells)], cell_data={"tag": [tags]}).write(
        folder / "slab.vtu"
    )
    write_rows(folder / "s.csv", [["name", "x", "y"], *([f"s{x}_{y}", x, y] for x, y in SENSORS)])
    common = {"pde": {"epsilon": 1}, "noise": {"level": 0.001, "draws": 3}, "alpha": 1e-6}
    cases = {
        "slab": common
        | {
            "domain": {"mesh": "slab.vtu", "scale": SCALE},
            "observe": {"sensors": "s.csv", "scale": SCALE},
            "grid": {"source": 5, "tags": ["1"]},
            "truth": [{"point": [0.03, 0.02]}],
            "methods": ["I", {"points": {"count": 1}}],
            "resolution": True,
        },
        "cube": common
        | {
            "domain": {"size": [1, 2, 1], "remove": [[[0.5, 1, 0.5], [1, 2, 1]]]},
            "grid": {"source": [2, 4, 2], "state": 4, "data": 4},
            "truth": [{"point": [0.2, 0.3, 0.2]}],
            "methods": ["III"],
        },
    }
    return run_study(folder, cases, "export")


def copied(solved, tmp_path):
    return shutil.copytree(solved[0], tmp_path / "copy"), solved[1]


def stored_map(folder, case, method, frame):
    """f, and the centres and volumes of its cells, by way of summary.csv."""
    summary = pd.read_csv(folder / "summary.csv", dtype={"frame": str})
    row = summary.set_index(["case", "method", "frame"]).loc[case, method, str(frame)]
    with h5py.File(folder / row["file"]) as maps, h5py.File(folder / row["operator"]) as operator:
        return maps["f"][row["row"]], operator["centres"][:], operator["volumes"][:]


def signed_volumes(mesh):
    corners = mesh.points[mesh.cells[0].data]
    dim = corners.shape[1] - 1
    return np.linalg.det((corners[:, 1:] - corners[:, :1])[:, :, :dim]) / (2 if dim == 2 else 6)


def test_maps_lie_on_the_users_own_mesh_and_are_nan_where_no_source_may_be(solved):
    folder, _ = solved
    given, shown = (
        meshio.read(folder.parent / "slab.vtu"),
        meshio.read(folder / "paraview/slab.vtu"),
    )
    middles = [each.points[each.cells[0].data].mean(axis=1) for each in (given, shown)]
    np.testing.assert_allclose(*middles, atol=1e-9)
    for name in ("f_I", "score_I", "f_points", "position_sd", "signal_to_noise"):
        assert (np.isnan(shown.cell_data[name][0]) == (given.cell_data["tag"][0] == 2)).all()

    f, centres, volumes = stored_map(folder, "slab", "I", 0)
    cell, areas = shown.cell_data["source_cell"][0], signed_volumes(shown)
    for k in range(len(f)):
        own = cell == k
        assert areas[own].sum() * SCALE**2 == pytest.approx(volumes[k])
        centre = np.average(middles[1][own, :2], axis=0, weights=areas[own])
        assert centre * SCALE == pytest.approx(centres[k])
        assert (shown.cell_data["f_I"][0][own] == f[k]).all()
        score = f[k] * (volumes[k] / volumes.mean()) ** 0.5
        np.testing.assert_allclose(shown.cell_data["score_I"][0][own], score)


def test_points_and_lengths_are_in_the_mesh_files_units(solved):
    folder, manifest = solved
    sensors, truth, found = (
        meshio.read(folder / f"paraview/slab.{what}.vtu")
        for what in ("sensors", "truth", "sources_points")
    )
    np.testing.assert_allclose(sensors.points[:, :2], SENSORS, atol=1e-6)
    np.testing.assert_allclose(truth.points, [[30, 20, 0]] * 3)
    table = pd.read_csv(folder / "sources.csv").query("method == 'points'")
    np.testing.assert_allclose(found.points[:, :2] * SCALE, table[["x", "y"]], rtol=1e-5)
    np.testing.assert_allclose(found.point_data["sd"][:, 0] * SCALE, table.sd_x, rtol=1e-5)
    assert list(found.point_data["frame"]) == list(table.frame)
    with h5py.File(folder / manifest.variants[0].files["resolution"]) as file:
        bound = meshio.read(folder / "paraview/slab.vtu").cell_data["position_sd"][0]
        assert np.nanmax(bound) * SCALE == pytest.approx(file["position_sd"][:].max())


def test_the_series_opens_after_the_folder_has_moved(solved, tmp_path):
    folder, _ = copied(solved, tmp_path)
    cell = meshio.read(folder / "paraview/cube.vtu").cell_data["source_cell"][0]
    with meshio.xdmf.TimeSeriesReader(folder / "paraview/cube.frames.xdmf") as series:
        assert (signed_volumes(meshio.Mesh(*series.read_points_cells())) > 0).all()
        assert series.num_steps == 3
        for frame in range(3):
            time, _, arrays = series.read_data(frame)
            f = stored_map(folder, "cube", "III", frame)[0]
            assert time == frame
            np.testing.assert_allclose(arrays["f_III"][0], f[cell], rtol=1e-6)
    with h5py.File(folder / "paraview/cube.frames.h5") as file:
        assert file.attrs["format_version"] == 1 and "settings" in file.attrs


def test_a_fine_box_is_shown_as_its_source_grid(solved, tmp_path, monkeypatch):
    folder, manifest = copied(solved, tmp_path)
    monkeypatch.setattr(paraview_grid, "MOST_BOX_CELLS", 10)
    export_maps(folder, manifest)
    shown = meshio.read(folder / "paraview/cube.vtu")
    f, centres, _ = stored_map(folder, "cube", "III", 0)
    corners, cell = shown.points[shown.cells_dict["hexahedron"]], shown.cell_data["source_cell"][0]
    assert sorted(cell) == list(range(14))
    np.testing.assert_allclose(corners.mean(axis=1), centres[cell])
    np.testing.assert_allclose(np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]), 0.125)
    assert (shown.cell_data["f_III"][0] == f[cell]).all()
    assert "triangle" in meshio.read(folder / "paraview/slab.vtu").cells_dict  # a user's stays


@pytest.mark.parametrize("maps, steps", [("all", 4), ("first", 1)])
def test_a_matrix_gives_points_and_frames_are_capped(tmp_path, monkeypatch, maps, steps):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(paraview, "MOST_FRAMES", 4)
    frames = {f"t{k}": [((0.25, 0.5), 1 + k)] for k in range(5)}
    case = matrix_case(tmp_path, frames) | {"methods": ["sloreta"], "alpha": 1e-3, "maps": maps}
    folder, _ = run_study(tmp_path, {"m": case}, "export")
    shown = meshio.read(folder / "paraview/m.vtu")
    assert list(shown.points[shown.point_data["score_sloreta"].argmax()]) == [0.25, 0.5, 0]
    (entry,) = json.loads((folder / "paraview/index.json").read_text())["cases"]
    assert entry["frames"] == steps and ("m.frames.xdmf" in entry["files"]) == (steps > 1)
    assert not list(tmp_path.glob("*.h5"))


def test_the_series_of_a_study_keep_to_their_budget(solved, tmp_path, monkeypatch):
    folder, manifest = copied(solved, tmp_path)
    monkeypatch.setattr(paraview, "MOST_VALUES", 2 * 2 * 4 * 144)  # cases, frames, arrays, cells
    export_maps(folder, manifest)
    with h5py.File(folder / "paraview/slab.frames.h5") as file:
        assert list(file["frames"].asstr()) == ["0", "1"]


def test_odd_names_and_long_sweeps(solved, tmp_path):
    folder, manifest = copied(solved, tmp_path)
    slab = manifest.variants[0]
    names = ["../../up", "a", "A", "a.sensors", '<&">']
    variants = [replace(slab, swept={"k": k}) for k in range(10)]
    variants += [replace(slab, case=name) for name in names]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outputs, "MOST_EXPORTED", 7)
        export_maps(folder, replace(manifest, variants=variants))
    index = json.loads((folder / "paraview/index.json").read_text())
    assert [each["case"] for each in index["cases"]] == ["slab (k = 0)", "slab (k = 1)", *names]
    present = {path.name for path in (folder / "paraview").iterdir()}
    assert present == {*index["files"], "index.json", ".srcid-made"}
    assert len({name.lower() for name in index["files"]}) == 7 * 7


def test_only_what_an_earlier_export_made_is_removed(solved, tmp_path):
    folder, manifest = copied(solved, tmp_path)
    target = folder / "paraview"
    (target / "cube.mine.vtu").write_text("mine")
    digest = hashlib.sha256((folder / "summary.csv").read_bytes()).hexdigest()
    with (target / ".srcid-made").open("a") as ledger:
        ledger.write(f"\n{digest} ../summary.csv")
    export_maps(folder, replace(manifest, variants=manifest.variants[:1]))
    assert [path.name for path in target.glob("cube*")] == ["cube.mine.vtu"]
    assert (folder / "summary.csv").is_file()

    (target / ".srcid-made").write_text("{damaged")
    (target / "index.json").unlink()
    export_maps(folder, replace(manifest, variants=[]))
    assert (target / "slab.vtu").is_file()
