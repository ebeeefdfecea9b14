import numpy as np
import pytest

import srcid
from srcid.results.scores import Trials
from srcid.results.statistics import Series, spread_of, summarise, sweep_statistics
from srcid.store.manifest import load_manifest

INF = np.inf


def trials(swept, alphas, errors, method="I", uses_alpha=True):
    errors = np.array(errors, float)
    return Trials(swept, method, alphas, errors, errors <= 0.05, uses_alpha)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([3], (3, 3, 3)),
        (range(10, 0, -1), (1, 5.5, 9)),
        (range(1, 22), (3, 11, 19)),
        ([1, 2, INF], (1, 2, INF)),
        ([1, INF], (1, INF, INF)),
        ([INF, INF], (INF, INF, INF)),
    ],
)
def test_spread_holds_missed_sources_as_inf(values, expected):
    assert spread_of(np.array(values, float)) == expected


def test_other_keys_are_pooled_and_numbers_rise():
    statistics = summarise(
        [
            trials({"level": 0.1, "shape": "tall"}, [1.0], [[0.2], [INF]]),
            trials({"level": 0.1, "shape": "flat"}, [1.0], [[0.04], [0.3]]),
            trials({"level": 0.01, "shape": "tall"}, [1.0], [[0.01], [0.02]]),
            trials({"level": 0.01, "shape": "flat"}, [1.0], [[0.04], [0.06]]),
        ]
    )
    level, shape = statistics.curves
    assert (level.values, shape.values) == (([0.01, 0.1],), (["tall", "flat"],))
    assert level.series[Series("I")] == {
        (0.1,): ((0.04, 0.25, INF), 0.25, 4, {}),
        (0.01,): ((0.01, 0.03, 0.06), 0.75, 4, {}),
    }
    assert shape.series[Series("I")]["tall",].success == 0.5
    assert statistics.grid.series[Series("I")][0.01, "flat"] == ((0.04, 0.05, 0.06), 0.5, 2, {})
    assert "pooled" in statistics.pooling
    assert "hindsight" not in statistics.pooling


def test_each_variant_takes_its_best_alpha_and_a_rule_stands_apart():
    alphas = [1e-2, "gcv", 1e-6]
    statistics = summarise(
        [
            trials({"level": 1}, alphas, [[0.04, 0.0, 0.01], [0.04, 0.0, 0.01]]),
            trials({"level": 2}, alphas, [[0.05, 0.5, 0.0], [0.05, 0.5, 0.06]]),
            trials({"level": 1}, alphas, [[0.5] * 3] * 2, "points", uses_alpha=False),
        ]
    )
    level, alpha = statistics.curves
    assert set(level.series) == {Series("I"), Series("I", "gcv"), Series("points")}
    # With equal success the smaller error wins; else the more successes do.
    assert [each.error.median for each in level.series[Series("I")].values()] == [0.01, 0.05]
    assert [each.success for each in level.series[Series("I", "gcv")].values()] == [1, 0]
    assert alpha.values == ([1e-6, 1e-2],)
    assert alpha.series[Series("I")][1e-6,].success == 0.75
    assert [each.success for each in alpha.series[Series("I", "gcv")].values()] == [0.5, 0.5]
    assert statistics.grid.keys == ("level", "alpha")
    assert "best in hindsight" in statistics.pooling


def test_a_key_with_one_value_left_is_no_axis():
    statistics = summarise([trials({"level": 1}, ["auto"], [[0.01], [0.1]])])
    assert (statistics.curves, statistics.grid) == ([], None)
    assert statistics.overall[Series("I")].success == 0.5


def test_stored_results_agree_with_the_summary_table():
    results = srcid.run_case(
        {
            "domain": {"size": [4, 2]},
            "grid": {"source": 8, "state": 8, "data": 16},
            "pde": {"epsilon": 1},
            "methods": ["sloreta", "points"],
            "noise": {"level": 0.05, "draws": 6},
            "sweep": {"kind": {"one": {"truth": {"random": {"count": 1}}}, "none": {"truth": []}}},
        }
    )
    statistics = sweep_statistics(results.folder, load_manifest(results.folder).variants)
    for method in ("sloreta", "points"):
        rows = [row for row in results.summary if row["method"] == method]
        errors = np.array([row["position_error"] for row in rows if row["kind"] == "one"])
        found = np.array([row["found"] for row in rows if row["kind"] == "none"])
        ours = statistics.curves[0].series[Series(method)]
        assert ours["one",].error.median == pytest.approx(np.median(errors), rel=1e-5)
        alone = np.array([row["found"] == 1 for row in rows if row["kind"] == "one"])
        assert ours["one",].success == np.mean(alone & (errors <= 0.2))  # 5% of the side of 4
        assert ours["none",][:3] == (None, np.mean(found == 0), 6)
    assert "within 0.2, with its sign, and no other" in statistics.pooling
