"""Bars and counts where the readings come from another model than the one that srcid is told."""

import h5py
import numpy as np
import pytest
from small_studies import square_operator

import srcid
from benchmarks import square_models as square
from benchmarks.trials import draw_in_square, fitted, measured, scores
from benchmarks.unit_square import potentials
from srcid.geometry.grid import cut_box
from srcid.inverse.chi_square import ellipse_95

FINE = cut_box([1, 1], [48, 48])[0].mesh()
PLACE = np.array([0.35, 0.6])
TICKS = np.linspace(0.1, 0.9, 17)
GRID = np.array([(x, y) for x in TICKS for y in TICKS])


@pytest.fixture(scope="module")
def operator(tmp_path_factory):
    return square_operator(tmp_path_factory.mktemp("square"), square.SENSORS)


@pytest.fixture(scope="module")
def matrix():
    return srcid.Operator(np.array([potentials(at, square.SENSORS, 3) for at in GRID]).T, GRID)


def with_noise(clean, level=0.01):
    sd = level * np.std(clean, axis=-1)
    noise = np.random.default_rng(0).standard_normal(np.shape(clean))
    return clean + (sd * noise.T).T, sd


def under_random_fields(sd, draws):
    generator = np.random.default_rng(1)
    sigmas = [square.random_field(generator, FINE, sd) for _ in range(draws)]
    return np.array([square.readings_in(FINE, each, PLACE[None], np.ones(1)) for each in sigmas])


def from_misplaced_sensors():
    """By 0.02 along the boundary."""
    along = np.isin(square.SENSORS, (0, 1))[:, ::-1]
    moves = np.random.default_rng(2).normal(0, 0.02, (12, *square.SENSORS.shape)) * along
    return [potentials(PLACE, square.SENSORS + each) for each in moves]


def chi_squares(result):
    """Of PLACE, in each frame's strongest source's ellipse. Their mean is 2 for honest bars."""
    offsets = [(sources[0].position - PLACE, sources[0].covariance) for sources in result.sources]
    return np.array([offset @ np.linalg.solve(spread, offset) for offset, spread in offsets])


def assert_honest(operator, clean, uncertainty, least=1):
    """And that they would not be under the model alone."""
    data, sd = with_noise(clean)
    told = srcid.invert(operator, data, "points", noise=sd, uncertainty=uncertainty)
    assert np.mean([len(sources) == 1 for sources in told.sources]) >= 0.9
    assert np.mean(chi_squares(told) < ellipse_95(2)) >= 0.85
    assert chi_squares(told).mean() > least
    blind = srcid.invert(operator, data, "points", noise=sd, count=1, uncertainty="none")
    assert np.mean(chi_squares(blind) < ellipse_95(2)) < 0.7


@pytest.mark.parametrize("stated", ["auto", {"sigma": 1.35, "infer": False}], ids=str)
def test_bars_hold_under_a_wrong_sigma(operator, stated):
    assert_honest(operator, under_random_fields(0.3, 14), stated)


def test_so_do_those_of_the_strength(operator):
    data, sd = with_noise(under_random_fields(0.3, 40))
    stated = {"sigma": 1.35, "infer": False}
    result = srcid.invert(operator, data, "points", noise=sd, count=1, uncertainty=stated)
    errors, bars = np.array([(s.strength - 1, s.sd_strength) for (s,) in result.sources]).T
    assert 0.5 < np.sqrt(np.mean(np.square(errors / bars))) < 1.6 and np.median(bars) < 0.02


def test_a_share_is_all_that_a_matrix_needs(matrix):
    clean = under_random_fields(0.3, 20)
    errors = np.linalg.norm(clean - potentials(PLACE, square.SENSORS), axis=1)
    share = errors.max() / np.linalg.norm(clean[0])
    assert_honest(matrix, clean, {"share": float(share)}, least=0.5)


def test_a_share_covers_even_the_error_that_looks_like_a_move(operator):
    clean, moved = (potentials(at, square.SENSORS) for at in (PLACE, (0.38, 0.58)))
    stated = {"share": float(np.linalg.norm(moved - clean) / np.linalg.norm(clean)), "infer": False}
    result = srcid.invert(operator, [moved], "points", noise=1e-4, uncertainty=stated)
    assert 0.7 < chi_squares(result)[0] / ellipse_95(2) < 1


def test_misplaced_sensors_make_no_sources(operator):
    data, sd = with_noise(from_misplaced_sensors(), 0.002)
    assert [len(own) for own in srcid.invert(operator, data, "points", noise=sd).sources] == [
        1
    ] * 12
    stated = {"sensors": 0.02, "infer": False}
    told = srcid.invert(operator, data, "points", noise=sd, uncertainty=stated)
    assert [len(sources) for sources in told.sources] == [1] * 12
    assert "the model is wrong" not in str(told.notes) and 0.8 < chi_squares(told).mean() < 4
    blind = srcid.invert(operator, data[0], "points", noise=sd[0], count=1, uncertainty="none")
    assert any("the model is wrong" in note for note in blind.notes)


@pytest.mark.parametrize("model", ["operator", "matrix"])
@pytest.mark.parametrize("method", ["points", "I", "sparse"])
def test_an_offset_changes_nothing_once_it_is_stated(request, model, method):
    data, sd = with_noise(potentials(PLACE, square.SENSORS))
    operator, stated = request.getfixturevalue(model), {"offset": True}
    result = srcid.invert(operator, [data, data + 5], method, noise=sd, uncertainty=stated)
    assert result.f[1] == pytest.approx(result.f[0], abs=1e-4 * result.f.max())
    assert result.sources[1][0].position == pytest.approx(PLACE, abs=0.1)


@pytest.mark.parametrize("model", ["operator", "matrix"])
def test_an_offset_is_suggested_where_there_is_one(request, model):
    data, sd = with_noise(potentials(PLACE, square.SENSORS))
    result = srcid.invert(request.getfixturevalue(model), [data, data - 0.3], "points", noise=sd)
    assert [any("a constant" in note for note in each) for each in result.notes] == [False, True]


@pytest.mark.parametrize("noise", [True, False])
def test_a_faulty_reading_is_named_and_makes_no_source(operator, noise):
    data, sd = with_noise(potentials(PLACE, square.SENSORS))
    data[5] += 40 * sd
    result = srcid.invert(operator, data, "points", noise=sd if noise else None)
    (source,) = result.sources
    assert source.position == pytest.approx(PLACE, abs=0.005)
    (note,) = (note for note in result.notes if "left out of the fit" in note)
    assert note.endswith("5") and "," not in note


@pytest.mark.parametrize("stated", ["auto", {"sensors": 0.02}, {"share": 0.005}], ids=str)
def test_a_map_is_not_fitted_to_the_models_error(operator, stated):
    data, sd = with_noise(from_misplaced_sensors(), 0.002)
    errors = {}
    for name, keys in {"blind": "none", "told": stated}.items():
        result = srcid.invert(operator, data, "III", noise=sd, uncertainty=keys)
        errors[name] = [np.linalg.norm(each[0].position - PLACE) for each in result.sources]
    assert max(errors["told"]) < 0.15 < max(errors["blind"])


def test_a_map_under_a_wrong_sigma_is_smoother_and_still_in_place(operator):
    data, sd = with_noise(under_random_fields(0.3, 8), 0.001)
    blind = srcid.invert(operator, data, "III", noise=sd, uncertainty="none")
    told = srcid.invert(operator, data, "III", noise=sd, uncertainty={"sigma": 1.35})
    assert (told.residual > blind.residual).all()
    assert max(np.linalg.norm(each[0].position - PLACE) for each in told.sources) < 0.15


@pytest.mark.parametrize("stated", [{"sigma": 1.2}, {"sensors": 0.01}, {"share": 0.01}], ids=str)
def test_the_cramer_rao_map_counts_what_a_fit_counts(tmp_path, stated):
    keys = {"noise": {"level": 0.01}, "resolution": True, "grid": {"source": 8, "state": 32}}
    keys["uncertainty"] = stated | {"infer": False}
    operator = square_operator(tmp_path, square.SENSORS, **keys)
    with h5py.File(next(operator.results.folder.glob("resolution/*.h5"))) as file:
        bounds = file["position_sd"][:]
    for cell in (9, 27):
        data = potentials(operator.centres[cell], square.SENSORS)
        (source,) = srcid.invert(operator, data, "points", noise=0.01 * data.std()).sources
        assert bounds[cell] == pytest.approx(np.linalg.norm(source.sd), rel=0.2)


@pytest.mark.parametrize("kind", ["graded", "stretched"])
def test_no_mesh_splits_a_source(tmp_path, kind):
    generator = np.random.default_rng(3)
    truths = [draw_in_square(generator, 2) for _ in range(8)]
    clean = np.array([q @ [potentials(p, square.SENSORS) for p in at] for at, q in truths])
    body = {"domain": {"mesh": square.write_mesh(tmp_path / "m.vtu", kind)}, "pde": {"epsilon": 1}}
    found = fitted(body | measured(tmp_path, square.SENSORS, clean, 0.001))[0]
    error, held, counted = scores(found, [at for at, _ in truths]).values()
    assert error < 0.001 and held > 90 and counted == 100


@pytest.mark.parametrize(
    ("model", "stated", "cause"),
    [
        ("matrix", {"sigma": 1.2}, "cannot be known from a matrix"),
        ("matrix", {"sensors": 0.1}, "cannot be known from a matrix"),
        ("operator", {"sigma": 2, "calibrate": True}, "run_case"),
        ("operator", {"sigma": 0.2}, "1.2 means"),
        ("operator", {"sigma": "20%"}, "1.2 means"),
        ("operator", {"sigma": {"skull": "20%"}}, "1.2 means"),
        ("operator", {"sigma": {"skull": 2}}, "skull"),
        ("operator", {"share": 10}, "0.1 means 10%"),
        ("operator", {"ofset": True}, "offset"),
    ],
)
def test_refusals(request, model, stated, cause):
    with pytest.raises(srcid.InputError, match=cause):
        data = potentials(PLACE, square.SENSORS)
        srcid.invert(request.getfixturevalue(model), data, "points", uncertainty=stated)
