"""`points`, on readings from the exact solution: no mesh of srcid's made them."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from small_studies import square_operator

import srcid
from benchmarks.trials import draw_in_square
from benchmarks.unit_square import SENSORS, cramer_rao, potentials, readings

TWO = np.array([[0.3, 0.7], [0.72, 0.35]])


@pytest.fixture(scope="module")
def operator(tmp_path_factory):
    return square_operator(tmp_path_factory.mktemp("square"), SENSORS)


def noisy(clean, level, generator):
    sd = level * clean.std()
    return clean + sd * generator.standard_normal(len(clean)), sd


def matched(result, truth):
    found = np.array([source.position for source in result.sources])
    order = linear_sum_assignment(np.linalg.norm(truth[:, None] - found, axis=2))[1]
    return found[order] - truth, [result.sources[index] for index in order]


def trials(operator, count, level, draws, /, **options):
    generator = np.random.default_rng(count)
    for _ in range(draws):
        sources, strengths = draw_in_square(generator, count)
        data, sd = noisy(readings(sources, strengths), level, generator)
        yield sources, strengths, sd, srcid.invert(operator, data, "points", noise=sd, **options)


@pytest.mark.parametrize("level", [0.01, 0.05])
@pytest.mark.parametrize("count", [1, pytest.param(2, marks=pytest.mark.long)])
def test_errors_are_near_the_bound_and_intervals_are_honest(operator, count, level):
    errors, bounds, held = [], [], []
    for sources, strengths, sd, result in trials(
        operator, count, level, 100, count=count, uncertainty="none"
    ):
        error, found = matched(result, sources)
        errors.append(error)
        bounds.append(cramer_rao(sources, strengths, sd))
        held.append(np.abs(error) < 1.96 * np.array([source.sd for source in found]))
    assert (np.linalg.norm(errors, axis=2).max(axis=1) < 0.05).mean() >= 0.99
    assert np.sqrt(np.mean(np.square(errors)) / np.mean(bounds)) < 1.2
    assert 0.9 <= np.mean(held) <= 0.98


@pytest.mark.long
@pytest.mark.parametrize(("level", "target"), [(0.01, 0.93), (0.05, 0.85)])
def test_three_sources(operator, level, target):
    worst = [
        np.linalg.norm(matched(result, sources)[0], axis=1).max()
        for sources, *_, result in trials(operator, 3, level, 40, count=3)
    ]
    assert np.mean(np.array(worst) < 0.05) >= target


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_count_is_chosen(operator, count):
    counts = [len(result.sources) for *_, result in trials(operator, count, 0.01, 10)]
    assert counts.count(count) >= 9


@pytest.mark.parametrize("count", [5, 7])
def test_a_ring_of_sources_is_not_one_at_its_centre(operator, count):
    angles = 0.3 + 2 * np.pi * np.arange(count) / count
    ring = 0.5 + 0.38 * np.column_stack([np.cos(angles), np.sin(angles)])
    data, sd = noisy(readings(ring, np.ones(count)), 0.01, np.random.default_rng(count))
    result = srcid.invert(operator, data, "points", noise=sd)
    assert len(result.sources) == count and np.abs(matched(result, ring)[0]).max() < 0.02


def test_the_meshs_own_error_is_not_taken_for_a_source(operator):
    result = srcid.invert(operator, readings(TWO, [1, 0.6]), "points")
    assert np.abs(matched(result, TWO)[0]).max() < 2e-3
    assert [source.strength for source in result.sources] == pytest.approx([1, 0.6], abs=0.01)
    assert result.f @ operator.volumes == pytest.approx(1.6, abs=1e-3)


@pytest.mark.parametrize("noise", [None, 0.1])
def test_noise_alone_holds_no_source(operator, noise):
    data = np.random.default_rng(0).normal(0, 0.1, (5, len(SENSORS)))
    result = srcid.invert(operator, data, "points", noise=noise)
    assert result.sources == [[]] * 5
    assert result.notes == [["the data hold only noise"]] * 5


@pytest.mark.parametrize("options", [{}, {"count": 2}, {"robust": True}])
def test_readings_of_zero_hold_no_source(operator, options):
    result = srcid.invert(operator, np.zeros(len(SENSORS)), "points", **options)
    assert (result.sources, result.residual) == ([], 0)


@pytest.mark.parametrize("place", [(0.0, 0.42), (0.61, 1.0), (0.985, 0.01)])
def test_a_source_on_the_boundary(operator, place):
    truth = np.array([place, (0.5, 0.45)])
    result = srcid.invert(operator, readings(truth, [1, 1]), "points", count=2)
    assert np.linalg.norm(matched(result, truth)[0], axis=1).max() < 0.02


def test_a_faint_source_may_be_anywhere(operator):
    generator, squares = np.random.default_rng(4), []
    for _ in range(30):
        clean = readings(*(truth := draw_in_square(generator, 1)))
        sd = np.linalg.norm(clean) / 7
        for found in srcid.invert(
            operator, generator.normal(clean, sd), "points", noise=sd
        ).sources:
            offset = found.position - truth[0][0]
            squares.append(offset @ np.linalg.solve(found.covariance, offset))
    assert len(squares) > 20 and np.mean(np.array(squares) < 6) > 0.9


def test_sign_and_total_hold(operator):
    generator = np.random.default_rng(1)
    data, sd = noisy(readings(TWO, [1, -1]), 0.02, generator)
    pair = srcid.invert(operator, data, "points", noise=sd, total=0)
    assert sum(source.strength for source in pair.sources) == pytest.approx(0, abs=1e-9)
    assert np.abs(matched(pair, TWO)[0]).max() < 0.01
    for sign, direction in (("positive", 1), ("negative", -1)):
        data = direction * readings(TWO, [1, -0.3])
        result = srcid.invert(operator, data, "points", count=2, sign=sign, total=direction * 0.7)
        strengths = np.array([source.strength for source in result.sources])
        assert (direction * strengths >= 0).all()
        assert strengths.sum() == pytest.approx(direction * 0.7)


@pytest.mark.parametrize("robust", [False, True])
def test_many_faulty_readings_are_left_out(operator, robust):
    generator = np.random.default_rng(2)
    data, _ = noisy(readings(TWO, [1, 0.8]), 0.01, generator)
    data[generator.choice(len(data), 8, replace=False)] += 30 * data.std()
    result = srcid.invert(operator, data, "points", robust=robust)
    assert len(result.sources) == 2
    assert np.abs(matched(result, TWO)[0]).max() < 0.01


def test_a_fault_of_ten_deviations_is_no_source_beside_its_sensor(operator):
    generator = np.random.default_rng(3)
    for sensor in generator.choice(len(SENSORS), 6, replace=False):
        data, sd = noisy(readings(TWO, [1, -1]), 0.005, generator)
        data[sensor] += 10 * sd
        result = srcid.invert(operator, data, "points", noise=sd)
        assert len(result.sources) == 2 and result.notes[0].endswith(f": s{sensor}")


def test_a_misfit_far_above_the_noise_widens_the_error_bars(operator):
    data, sd = noisy(readings(TWO, [1, 1]), 0.1, np.random.default_rng(3))
    honest = srcid.invert(operator, data, "points", count=2, noise=sd)
    understated = srcid.invert(operator, data, "points", count=2, noise=sd / 10)
    assert honest.notes == []
    assert "far above the stated noise" in understated.notes[0]
    assert understated.sources[0].sd == pytest.approx(honest.sources[0].sd, rel=0.25)


def test_sources_too_close_to_tell_apart_are_said_to_be(operator):
    close = np.array([[0.5, 0.5], [0.52, 0.5]])
    data, sd = noisy(readings(close, [1, 1]), 0.05, np.random.default_rng(4))
    notes = srcid.invert(operator, data, "points", count=2, noise=sd).notes
    assert any("cannot be told apart" in note for note in notes)


def test_units_move_no_source(operator):
    data, _ = noisy(readings(TWO, [1, 0.7]), 0.02, np.random.default_rng(5))
    usual, tiny = (srcid.invert(operator, factor * data, "points") for factor in (1, 1e-12))
    for one, other in zip(usual.sources, tiny.sources, strict=True):
        assert other.position == pytest.approx(one.position, abs=1e-6)
        assert other.sd == pytest.approx(one.sd, rel=1e-3)
        assert other.strength == pytest.approx(1e-12 * one.strength, rel=1e-5)


def test_sources_stay_in_the_allowed_region(tmp_path):
    deep = square_operator(tmp_path, SENSORS, grid={"min_depth": 0.25})
    data = potentials([0.1, 0.5])
    assert srcid.invert(deep, data, "points", count=1).sources[0].position[0] >= 0.25 - 1e-9
    (source,) = srcid.invert(deep, data, "points", count=1, uncertainty="none").sources
    assert source.position == pytest.approx((0.25, 0.5), abs=0.01)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_matrix_alone_gives_its_own_positions(count):
    ticks = (np.arange(12) + 0.5) / 12
    positions = np.array([(x, y) for x in ticks for y in ticks])
    matrix = np.array([potentials(position, SENSORS[::3]) for position in positions]).T
    generator = np.random.default_rng(count)
    chosen = generator.choice(len(positions), count, replace=False)
    data = matrix[:, chosen] @ generator.uniform(0.5, 1.5, count)
    result = srcid.invert(srcid.Operator(matrix, positions), data, "points")
    assert {source.position for source in result.sources} == set(map(tuple, positions[chosen]))


@pytest.mark.parametrize("count", [1, 2])
def test_a_source_between_a_matrixs_positions_stays_one(count):
    ticks, generator = (np.arange(20) + 0.5) / 20, np.random.default_rng(count)
    positions = np.array([(x, y) for x in ticks for y in ticks])
    matrix = np.array([potentials(position, SENSORS[::3]) for position in positions]).T
    table = srcid.Operator(matrix, positions)
    for _ in range(5):
        sources, strengths = draw_in_square(generator, count)
        data, sd = noisy(readings(sources, strengths)[::3], 0.01, generator)
        result = srcid.invert(table, data, "points", noise=sd)
        assert (len(result.sources), result.notes) == (count, [])
        errors, found = matched(result, sources)
        assert (np.abs(errors) < 2 * np.array([source.sd for source in found])).all()
        assert all(
            abs(s.strength - q) < 3 * s.sd_strength for s, q in zip(found, strengths, strict=True)
        )
        assert (
            len(srcid.invert(table, readings(sources, strengths)[::3], "points").sources) == count
        )
        assert np.abs(errors).max() < 2 / 20  # the best pair need not be the nearest


def test_a_matrix_with_no_smoothness_in_position():
    generator = np.random.default_rng(0)
    matrix, positions = generator.standard_normal((60, 500)), generator.random((500, 3))
    data = matrix[:, [7, 311]] @ [2, -1] + generator.normal(0, 0.05, 60)
    result = srcid.invert(srcid.Operator(matrix, positions), data, "points")
    assert [source.position for source in result.sources] == list(map(tuple, positions[[7, 311]]))


def test_a_singular_cube_with_boundary_data():
    truth = [{"point": [0.3, 0.35, 0.7]}, {"point": [0.7, 0.6, 0.3], "value": -1}]
    case = {"domain": {"size": [1, 1, 1]}, "grid": {"source": 4, "state": 8}, "truth": truth}
    (row,) = srcid.run_case({**case, "noise": {"level": 0.01}, "methods": ["points"]}).summary
    assert row["found"] == 2
    assert row["position_error"] < 0.02


def test_a_mesh_too_coarse_for_epsilon_says_so_and_its_bars_hold():
    case = {"pde": {"epsilon": 1e3}, "truth": [{"point": [0.3, 0.7]}], "noise": {"level": 0.01}}
    (found,) = srcid.run_case({**case, "methods": ["points"]}).sources
    assert found["verdict"].startswith("limited by the mesh")
    for key, truth in {"x": 0.3, "y": 0.7, "strength": 1}.items():
        assert found[key] == pytest.approx(truth, abs=3 * found[f"sd_{key}"])
