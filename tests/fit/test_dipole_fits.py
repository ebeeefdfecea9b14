"""Dipoles and shared positions in a meshed disc, against its exact readings."""

import disc
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import srcid
from srcid.inverse.chi_square import ellipse_95
from srcid.store.resolution import load_as_found
from srcid.store.synthetic import load_clean

POINTS, MOMENTS = np.array([[-0.4, 0.3], [0.35, -0.45]]), np.array([[1, 0.5], [-0.3, 0.8]])


@pytest.fixture(scope="module")
def body(ball_mesh):
    mesh = ball_mesh(16)
    tags = np.where(np.linalg.norm(mesh.centroids, axis=1) < 0.8, 1, 2)
    return {
        "domain": {"mesh": (mesh.nodes, mesh.cells, tags)},
        "observe": {"sensors": disc.SENSORS},
        "grid": {"source": 10, "tags": [1]},
        "methods": ["points"],
    }


@pytest.fixture(scope="module")
def synthetic(body):
    truth = [{"point": p, "moment": q} for p, q in zip(POINTS, MOMENTS, strict=True)]
    return srcid.run_case(body | {"source": "dipole", "truth": truth})


@pytest.fixture(scope="module")
def operator(synthetic):
    return synthetic.operator(synthetic.summary[0])


def courses(count):
    return np.exp(-np.square(((np.arange(count)[:, None] + 0.5) / count - [0.4, 0.55]) / 0.15))


def squared_deviations(source, truths):
    offsets = truths - source.position
    return np.einsum("si,ij,sj->s", offsets, np.linalg.inv(source.covariance), offsets).min()


def bound(point, moment, sd):
    """Cramer-Rao's on the mean squared distance, by the exact readings."""
    moves = [disc.readings(point + s * 1e-6 * np.eye(2), [moment] * 2) / 2e-6 for s in (1, -1)]
    jacobian = np.vstack([moves[0] - moves[1], disc.of_dipoles([point])[:, 0].T]) / sd
    return np.linalg.inv(jacobian @ jacobian.T).diagonal()[:2].sum()


def test_a_true_dipole_reads_as_the_exact_one_and_is_found(synthetic):
    clean = load_clean(next(synthetic.folder.glob("synthetic/*.h5")), 0, 1)[0][0]
    exact = disc.readings(POINTS, MOMENTS).sum(axis=0)
    assert np.std(clean - exact) < 0.003 * exact.std()
    found = [[row[key] for key in ("x", "y", "moment_x", "moment_y")] for row in synthetic.sources]
    np.testing.assert_allclose(found, np.hstack([POINTS, MOMENTS]), atol=0.004)


def test_a_cells_block_is_the_readings_of_its_mean_moment(operator):
    inner = np.linalg.norm(operator.centres, axis=1) < 0.5
    blocks = operator.K.reshape(32, -1, 2)[:, inner] / np.sqrt(operator.volumes[inner, None])
    exact = disc.of_dipoles(operator.centres[inner])
    assert np.linalg.norm(blocks - exact) < 0.01 * np.linalg.norm(exact)


def test_one_dipole_meets_the_bound_and_lies_in_its_ellipse(operator):
    generator = np.random.default_rng(0)
    points, moments = generator.uniform(-0.5, 0.5, (50, 2)), generator.standard_normal((50, 2))
    clean = disc.readings(points, moments)
    sd = 0.05 * clean.std(axis=1)
    noisy = generator.normal(clean, sd[:, None])
    result = srcid.invert(operator, noisy, "points", 1, noise=sd, count=1, uncertainty="none")
    found = [one for (one,) in result.sources]
    errors = np.square([s.position for s in found] - points).sum(axis=1)
    assert 0.7 < np.mean(errors / list(map(bound, points, moments, sd))) < 1.4
    held = np.array(list(map(squared_deviations, found, points[:, None]))) < ellipse_95(2)
    off = [(s.strength - np.hypot(*q)) / s.sd_strength for s, q in zip(found, moments, strict=True)]
    assert held.mean() >= 0.88 and 0.7 < np.std(off) < 1.3


def test_the_bounds_are_quoted_for_the_moment_that_was_found(body):
    data = 1e-8 * disc.readings(POINTS[:1], [[0.6, 0.8]])[0]
    for methods in (["points"], ["I"]):
        case = {"source": "dipole", "data": data, "noise": {"sd": 1e-10}, "methods": methods}
        results = srcid.run_case(body | case)
        strength, found = load_as_found(next(results.folder.glob("resolution/*.h5")))
        centres = results.operator(results.summary[0]).centres
        exact = [np.mean([bound(p, q, 0.01) for q in np.eye(2)]) ** 0.5 for p in centres]
        assert strength == pytest.approx(1e-8, rel=0.03)
        np.testing.assert_allclose(found.position_sd * strength / 1e-8, exact, rtol=0.1)


@pytest.mark.long
def test_two_dipoles_that_are_fitted_as_poles_are_doubted(body):
    data = disc.readings(POINTS, MOMENTS).sum(axis=0)
    data += np.random.default_rng(1).normal(0, 0.003, 32)
    case = body | {"data": data, "noise": {"sd": 0.003}, "resolution": False}
    assert "are one dipole" in srcid.run_case(case | {"uncertainty": "none"}).summary[0]["note"]
    # Two poles in a body that is far off explain them about as well.
    note = srcid.run_case(case).summary[0]["note"]
    assert "are one dipole" in note or "only large errors of the model" in note


def test_a_long_clean_recording_gains_no_source(operator):
    clean = courses(2000) @ disc.readings(POINTS, MOMENTS)
    noisy = np.random.default_rng(2).normal(clean, 1e-5)
    for noise in (1e-5, None):
        found = srcid.invert(operator, noisy, "points", noise=noise, shared=True).sources
        assert {len(frame) for frame in found} == {2}
        moments = np.array([[source.moment for source in frame] for frame in found])
        np.testing.assert_allclose(moments, courses(2000)[:, :, None] * MOMENTS, atol=0.005)


def test_filtered_noise_is_not_taken_for_independent_frames(operator):
    generator, deviations = np.random.default_rng(3), []
    clean = courses(300)[:, :1] @ disc.readings(POINTS[:1], MOMENTS[:1])
    for _ in range(16):
        noise = 0.06 * lfilter([0.6], [1, -0.8], generator.standard_normal((320, 32)), axis=0)[20:]
        (source,) = srcid.invert(
            operator, clean + noise, "points", noise=0.06, shared=True
        ).sources[0]
        deviations.append(squared_deviations(source, POINTS[:1]))
    assert 1 < np.mean(deviations) < 3.5  # 2 is right, and independent frames would give 16
    assert srcid.invert(operator, noise, "points", noise=0.06, shared=True).sources[0] == []


def test_a_leak_that_grows_over_surveys_with_gaps_and_sds_of_their_own(body):
    generator, growth = np.random.default_rng(4), np.linspace(0, 1, 20)
    clean = np.outer(growth, disc.of_monopoles(POINTS) @ [1, -1]) + generator.normal(0, 1, (20, 1))
    sd = np.outer(generator.uniform(0.5, 2, 20), generator.uniform(0.01, 0.03, 32))
    columns = {
        "frame": np.arange(20).repeat(32),
        "sensor": np.tile(np.arange(1, 33), 20),
        "value": generator.normal(clean, sd).ravel(),
        "sd": sd.ravel(),
    }
    data = pd.DataFrame(columns).sample(frac=0.9, random_state=0).sort_index()
    methods = [{"points": {"shared": True, "total": 0}}]
    case = {"data": data, "methods": methods, "uncertainty": "none", "resolution": False}
    results = srcid.run_case(body | case)
    found = pd.DataFrame(results.sources)
    assert list(found.source) == [1, 2] * 20
    for (_, rows), point, sign in zip(found.groupby("x"), POINTS, (1, -1), strict=True):
        assert (abs(rows[["x", "y"]] - point) < 3.5 * rows[["sd_x", "sd_y"]].values).all(axis=None)
        off = (rows.strength - sign * growth) / rows.sd_strength
        assert rows.sd_x.max() < 0.02 and 0.5 < np.sqrt(np.mean(off**2)) < 1.6


def test_shared_strengths_keep_to_a_sign_and_a_total():
    operator, shares = (
        srcid.Operator(disc.of_monopoles(disc.GRID), disc.GRID),
        np.linspace(0, 1, 12),
    )
    strengths = np.column_stack([2 * shares, 2 - 2 * shares])
    data = np.random.default_rng(5).normal(
        strengths @ disc.of_monopoles(disc.GRID[[40, 170]]).T, 0.01
    )
    data[3, :5] = np.nan
    options = {"noise": 0.01, "shared": True, "sign": "positive", "total": 2}
    frames = srcid.invert(operator, data, "points", **options).sources
    found = np.array([[s.strength for s in sorted(f, key=lambda s: s.position[1])] for f in frames])
    assert found.min() >= 0 and found.sum(axis=1) == pytest.approx(2)
    np.testing.assert_allclose(found, strengths, atol=0.04)


@pytest.mark.long
def test_a_wrong_shell_is_counted_and_then_calibrated_from_one_window(body):
    generator = np.random.default_rng(6)
    data = generator.normal(courses(40) @ disc.readings(POINTS, MOMENTS), 0.002)
    case = body | {
        "source": "dipole",
        "pde": {"sigma": {1: 1, 2: 0.6}},
        "data": data,
        "noise": {"sd": 0.002},
        "methods": [{"points": {"shared": True}}],
        "resolution": False,
        "sweep": {
            "uncertainty": [
                {"sigma": {2: 1.7}, "calibrate": fit, "infer": False} for fit in (False, True)
            ]
        },
    }
    results = srcid.run_case(case)
    found = pd.DataFrame(results.sources).query("frame == '0'")
    off = np.abs(found[["x", "y"]].values - np.tile(POINTS, (2, 1)))
    assert (off < 3 * found[["sd_x", "sd_y"]].values).all() and off[2:].max() < 0.005
    assert pd.read_csv(results.folder / "calibration.csv").sigma[0] == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("fault", ["sensors die", "halves in turn", "spikes", "tiny units"])
def test_frames_that_lack_whole_sets_of_readings_or_hold_wild_ones(operator, fault):
    generator = np.random.default_rng(7)
    clean = np.linspace(0.1, 1, 10)[:, None] * disc.readings(POINTS[:1], MOMENTS[:1])
    data, options = generator.normal(clean, 0.003), {"noise": 0.003}
    if fault == "sensors die":
        data[5:, 9:17] = np.nan
    elif fault == "halves in turn":
        data[::2, :16] = data[1::2, 16:] = np.nan
    elif fault == "spikes":
        data[generator.random(data.shape) < 0.05] += 0.2
        options["robust"] = True
    else:
        data, options = np.where(generator.random(data.shape) < 0.2, np.nan, 1e-9 * data), {}
    result = srcid.invert(operator, data, "points", shared=True, **options)
    (source,) = result.sources[-1]
    assert squared_deviations(source, POINTS[:1]) < 12 and max(source.sd) < 0.005
    assert len(result.notes[-1]) == ("noise" not in options), result.notes[-1]


def test_a_poor_reading_spoils_neither_its_channel_nor_its_frame(body):
    generator = np.random.default_rng(8)
    sd = np.where(generator.random((10, 32)) < 0.2, 0.2, 0.003)
    clean = np.linspace(0.1, 1, 10)[:, None] * disc.readings(POINTS[:1], MOMENTS[:1])
    columns = {"frame": np.arange(10).repeat(32), "sensor": np.tile(np.arange(1, 33), 10)}
    data = pd.DataFrame(columns | {"value": generator.normal(clean, sd).ravel(), "sd": sd.ravel()})
    case = {"source": "dipole", "data": data, "methods": [{"points": {"shared": True}}]}
    rows = srcid.run_case(body | case | {"resolution": False, "uncertainty": "none"}).sources
    assert len(rows) == 10 and rows[0]["sd_x"] < 0.002
    assert [rows[0]["x"], rows[0]["y"]] == pytest.approx(POINTS[0], abs=0.004)


def test_a_baseline_with_gaps_and_a_drifting_reference_from_arrays(body):
    generator, times = np.random.default_rng(9), np.arange(-60, 10) / 100
    clean = 10 * np.maximum(times, 0)[:, None] * disc.readings(POINTS[:1], MOMENTS[:1])
    data = generator.normal(clean, 0.003) + generator.normal(5, 1, (70, 1))
    data[generator.random(data.shape) < 0.1] = np.nan
    case = {
        "source": "dipole",
        "data": pd.DataFrame(data, pd.Index(times, name="time"), np.arange(1, 33).astype(str)),
        "frames": "0.01:",
        "noise": {"baseline": [-0.6, 0]},
        "methods": [{"points": {"shared": True}}],
    }
    rows = srcid.run_case(body | case | {"resolution": False, "uncertainty": "none"}).sources
    assert [row["time"] for row in rows] == pytest.approx(times[61:]) and rows[0]["sd_x"] < 0.002
    assert [rows[0]["x"], rows[0]["y"]] == pytest.approx(POINTS[0], abs=0.004)
