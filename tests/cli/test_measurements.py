"""The same measurements in another form give the same sources; harmless faults do no harm."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srcid
from srcid.pde import mesh_error
from srcid.store.manifest import load_manifest

METHODS = ["I", "III", "sloreta", "sparse", {"points": {"count": 1}}]


def positions(results):
    return np.array([[source["x"], source["y"]] for source in results.sources])


def fitted(results):
    return np.array([[s["x"], s["y"]] for s in results.sources if s["method"] == "points"])


@pytest.fixture
def noisy(disc):
    disc.readings["value"] += np.random.default_rng(0).normal(0, 1e-3, 16)
    return disc


@pytest.fixture(scope="module")
def baselines():
    return {}


@pytest.fixture
def baseline(noisy, baselines):
    if not baselines:
        baselines["positions"] = positions(noisy.run(methods=METHODS))
    return baselines["positions"]


def reordered(disc):
    disc.sensors = disc.sensors.sample(frac=1, random_state=1)
    disc.readings = disc.readings.sample(frac=1, random_state=2)


def renamed(disc):
    """The two files spell the accent in different ways, and some names differ in case only."""
    names = [f"{'zZ'[k % 2]} \xe9/{9 - k // 2}" for k in range(16)]
    disc.sensors["name"] = names
    disc.readings["sensor"] = [name.replace("\xe9", "e\u0301") for name in names]


def against_one_electrode(disc):
    disc.readings["value"] -= disc.readings.value[7]


def against_the_average(disc):
    disc.readings["value"] -= disc.readings.value.mean()


def in_nanounits(disc):
    disc.readings["value"] *= 1e-9


def in_millimetres(disc):
    disc.mesh = replace(disc.mesh, nodes=1000 * disc.mesh.nodes)
    disc.sensors[["x", "y"]] *= 100
    observe = {"sensors": "sensors.csv", "scale": 0.01}
    return {"domain": {"mesh": "disc.msh", "scale": 0.001}, "observe": observe}


def with_another_conductivity(disc):
    return {"pde": {"sigma": 1e9}}


@pytest.mark.parametrize(
    "change",
    [
        *(reordered, renamed, against_one_electrode, against_the_average),
        *(in_nanounits, in_millimetres, with_another_conductivity),
    ],
)
def test_no_source_moves(noisy, baseline, change):
    keys = change(noisy) or {}
    np.testing.assert_allclose(positions(noisy.run(methods=METHODS, **keys)), baseline, atol=1e-5)


def test_a_smaller_body_gives_the_same_sources_to_scale(noisy, baseline):
    observe = {"sensors": "sensors.csv", "scale": 1e-6}
    results = noisy.run(
        methods=METHODS, domain={"mesh": "disc.msh", "scale": 1e-6}, observe=observe
    )
    np.testing.assert_allclose(1e6 * positions(results), baseline, atol=1e-5)


def test_a_matrix_in_other_units_gives_the_same_sources(noisy):
    grid = pd.DataFrame(np.array(list(np.ndindex(11, 11))) / 10 - 0.5, columns=["x", "y"])
    grid.to_csv("positions.csv", index=False)
    noisy.save()
    matrix = np.transpose([noisy.readings_of(position).value for position in grid.to_numpy()])
    case = {"matrix": "lead.npy", "positions": "positions.csv", "data": "data.csv"}
    found = []
    for unit in (1, 1e-9):
        np.save("lead.npy", unit * matrix)
        found.append(srcid.run_case({**case, "methods": METHODS}))
    np.testing.assert_array_equal(*map(positions, found))
    assert np.linalg.norm(fitted(found[0]) - noisy.source) < 0.051


@pytest.mark.parametrize("steps", [[1], [1, 2, 5]], ids=["a closed chain", "redundant"])
def test_differences_drop_the_rank_and_nothing_blows_up(disc, steps):
    plain, parts = disc.readings, []
    for step in steps:
        value = plain.value - np.roll(plain.value, step)
        parts.append(plain.assign(reference=np.roll(plain.sensor, step), value=value))
    disc.readings = pd.concat(parts)
    results = disc.run()
    assert results.operator(results.summary[0]).rank == 15
    np.testing.assert_allclose(fitted(results), [disc.source], atol=0.003)
    np.testing.assert_allclose(positions(results)[0], disc.source, atol=0.125)


def test_frames_have_their_own_sensors_and_sd_and_share_one_solve(disc, ball_mesh):
    disc.mesh = ball_mesh(24)
    sources = [(0.35, -0.2), (-0.5, 0.1), (0, 0.6), (0.2, 0.2)]
    frames = [
        disc.readings_of(s, name).assign(sd=1e-3) for s, name in zip(sources, "dcba", strict=True)
    ]
    frames[1].loc[[3, 9], "value"] = np.nan
    frames[2].loc[4, ["value", "sd"]] = 50, 1e4  # a broken sensor, known to be so
    frames[3] = frames[3][::-1]
    disc.readings = pd.concat(frames)
    results = disc.run()
    np.testing.assert_allclose(fitted(results), sources, atol=0.004)
    rows = results.summary[:4]
    assert [row["frame"] for row in rows] == list("dcba")
    assert [len(results.operator(row).K) for row in rows] == [16, 14, 16, 16]
    assert rows[0]["operator"] == rows[3]["operator"] != rows[2]["operator"]
    assert len(list(results.folder.glob("forward/*.h5"))) == 1
    assert any("E3" in note for note in load_manifest(results.folder).variants[0].notes)


@pytest.mark.parametrize(
    ("grid", "radius"),
    [({"tags": ["core"]}, 0.5), ({"tags": 1}, 0.5), ({"min_depth": 1 / 3}, 2 / 3)],
)
def test_sources_keep_to_tags_and_min_depth(disc, grid, radius):
    disc.readings = disc.readings_of((0.8, 0))
    results = disc.run(grid={"source": 16, **grid})
    assert results.operator(results.summary[0]).volumes.sum() == pytest.approx(
        np.pi * radius**2, 0.02
    )
    assert np.linalg.norm(positions(results), axis=1).max() <= radius + 1e-9
    np.testing.assert_allclose(fitted(results), [[radius, 0]], atol=0.05)


@pytest.mark.parametrize("source", [(0.04, 0.03), (-0.7, 0.2)], ids=["small", "large"])
def test_cells_of_very_different_size_pull_no_source(disc, ball_mesh, source):
    even = ball_mesh(24)
    disc.mesh = replace(even, nodes=even.nodes * np.linalg.norm(even.nodes, axis=1, keepdims=True))
    disc.readings = disc.readings_of(source)
    results = disc.run(grid={"source": 1000}, methods=["sloreta"], alpha=1e-4)
    volumes = results.operator(results.summary[0]).volumes
    assert volumes.max() > 100 * volumes.min()
    assert np.linalg.norm(positions(results)[0] - source) < 0.02 + 0.1 * np.hypot(*source)


def test_a_frame_with_very_few_readings_is_reported(disc):
    disc.readings["frame"] = ["rset"] * 2 + ["rest"] * 14
    results = disc.run(methods=["I"])
    note = load_manifest(results.folder).variants[0].notes[-1]
    assert note.endswith("a quarter of the readings of the fullest: rset.")
    assert len(results.summary) == 2


def test_an_l_curve_with_no_corner_says_so(disc):
    (row,) = disc.run(grid={"source": 2}, methods=["I"], alpha="lcurve").summary
    assert "no corner" in row["note"]


def test_synthetic_data_on_a_mesh_file_come_from_a_finer_mesh(disc):
    case = {"domain": {"mesh": "disc.msh"}, "observe": {"tags": ["rim"]}, "methods": ["points"]}
    pde = {"sigma": {"core": 3, 2: 1}, "robin": {3: 0.5}}
    (row,) = srcid.run_case({**case, "pde": pde, "truth": [{"point": disc.source}]}).summary
    assert row["position_error"] < 0.01
    assert 1e-6 < row["residual"] < 1e-2


def test_storing_the_first_operator_alone_changes_no_result(disc):
    generator, frames = np.random.default_rng(0), []
    for k, source in enumerate(generator.uniform(-0.5, 0.5, (12, 2))):
        frame = disc.readings_of(source, f"t{k}").assign(sd=generator.uniform(1e-3, 2e-3, 16))
        frames.append(frame.sample(13, random_state=k))
    disc.readings = pd.concat(frames)
    methods = ["I", "III", "sloreta", {"points": {"count": 1}}]
    every, first = disc.run(operators="all", methods=methods), disc.run(methods=methods)
    assert [len(list(r.folder.glob("operators/*"))) for r in (every, first)] == [12, 1]
    assert [row["frame"] for row in first.summary if row["operator"]] == ["t0"] * 4
    for ours, theirs in zip(first.summary, every.summary, strict=True):
        f = every.map(theirs)
        np.testing.assert_allclose(first.map(ours), f, atol=1e-8 * np.abs(f).max())
        stored = srcid.load_operator(every.folder / theirs["operator"])
        np.testing.assert_allclose(first.operator(ours).K, stored.K, atol=1e-10)
    np.testing.assert_allclose(fitted(first), fitted(every), atol=1e-8)

    # One frame alone gives what it gave among the others only if they share no inferred errors.
    exact = disc.run(methods=methods[-1:], uncertainty="none")
    named = frames[-1].set_index("sensor").value.sort_index()
    again = srcid.invert(exact.operator(exact.summary[-1]), named, "points", count=1)
    np.testing.assert_allclose(again.sources[0].position, fitted(exact)[-1], atol=1e-6)


def test_frames_with_other_gaps_share_one_reading_of_the_meshs_error(disc, monkeypatch):
    read, sample = [], mesh_error.sampled_error
    monkeypatch.setattr(mesh_error, "sampled_error", lambda *of: read.append(of) or sample(*of))
    frames = [disc.readings_of(disc.source, k).sample(13, random_state=k) for k in range(4)]
    disc.readings = pd.concat(frames)
    disc.run(methods=["I", "III"], noise={"sd": 1e-3})
    assert len(read) == 1


def test_nan_in_python_is_the_gap_of_a_file(disc):
    """On an insulated body, where the unknown constant is that of the readings that are left."""
    frames = [disc.readings_of(disc.source, name).assign(sd=np.linspace(1, 2, 16)) for name in "ab"]
    frames[1].loc[[3, 9], "value"] = np.nan
    disc.readings = pd.concat(frames)
    results = disc.run(methods=["III"], alpha=1e-4)
    found = srcid.invert(results.operator(results.summary[0]), frames[1].value, "III", 1e-4)
    np.testing.assert_allclose(found.f, results.map(results.summary[1]), atol=1e-8)


@pytest.mark.parametrize("alpha", ["discrepancy", 1e-3])
def test_a_frame_with_gaps_gets_what_it_would_alone(disc, alpha):
    """Alone, its operator is the one that is stored. It also knows the mesh's error."""
    frames = [disc.readings_of(disc.source, k).sample(13, random_state=k) for k in range(3)]
    keys = {"methods": ["III"], "noise": {"sd": 1e-5}, "alpha": alpha, "uncertainty": "none"}
    disc.readings = pd.concat(frames)
    together = disc.run(**keys)
    disc.readings = frames[2]
    alone = disc.run(**keys)
    row, f = together.summary[2], alone.map(alone.summary[0])
    again = srcid.invert(
        together.operator(row), together.readings(row), "III", alpha, uncertainty="none"
    )
    assert row["operator"] is None
    for found in together.map(row), again.f:
        np.testing.assert_allclose(found, f, atol=1e-6 * np.abs(f).max())


@pytest.mark.parametrize("body", ["mesh", "matrix"])
def test_gaps_and_changing_sd_take_little_more_disk_than_full_frames(command, disc, body):
    generator = np.random.default_rng(0)
    sources = generator.uniform(-0.5, 0.5, (150, 2))
    full = pd.concat(disc.readings_of(s, k) for k, s in enumerate(sources)).assign(sd=1e-3)
    uneven = full.assign(sd=generator.uniform(1e-3, 2e-3, len(full)))
    uneven["value"] = uneven.value.mask(generator.random(len(full)) < 0.15)
    files = ["--mesh", "disc.msh", "--sensors", "sensors.csv"]
    if body == "matrix":
        places = generator.uniform(-0.6, 0.6, (1000, 2))
        np.save("matrix.npy", np.transpose([disc.readings_of(p).value for p in places]))
        pd.DataFrame(places, columns=["x", "y"]).to_csv("positions.csv", index=False)
        files = ["--matrix", "matrix.npy", "--positions", "positions.csv"]
    sizes = []
    for name, readings in {"full": full, "uneven": uneven}.items():
        readings.to_csv("data.csv", index=False)
        flags = "--data", "data.csv", "--method", "I", "--exact-model", "--out", name
        assert command("locate", *files, *flags).status == 0
        sizes.append(sum(path.stat().st_size for path in Path(name).rglob("*") if path.is_file()))
    assert sizes[1] < 1.5 * sizes[0]
