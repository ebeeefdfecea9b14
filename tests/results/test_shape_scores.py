"""The scores that count signs, false sources and shapes, on cases that can be worked by hand."""

import numpy as np
import pytest

import srcid
from srcid.geometry.shapes import TrueSource
from srcid.inverse.solution import Sources
from srcid.results.matching import Targets, missed_and_spurious
from srcid.results.statistics import sweep_statistics
from srcid.results.true_maps import map_scores
from srcid.store.manifest import load_manifest

BODY = {"pde": {"epsilon": 1}, "grid": {"source": 16, "state": 16, "data": 32}}
ELL = [{"box": [[0.25, 0.25], [0.75, 0.4375]]}, {"box": [[0.25, 0.4375], [0.4375, 0.75]]}]


def counts(truth, places, strengths, echoes=None, moments=None):
    echoes = np.array(echoes or [False] * len(places), bool)
    found = Sources(
        np.zeros(len(places), int),
        np.reshape(places, (-1, 2)),
        np.array(strengths),
        echoes,
        moment=moments,
    )
    targets = Targets([TrueSource(**each) for each in truth], [])
    return np.ravel(missed_and_spurious(found, [targets], 1, 0.1)).tolist()


def test_a_source_counts_once_by_sign_and_within_the_tolerance():
    one = [{"point": [0, 0]}]
    assert counts(one, [[0, 0], [1, 0], [0, 1]], [-3, 1, 1]) == [1, 3]
    assert counts(one, [[0.1, 0], [0, 0.05]], [1, 1]) == [0, 1]
    assert counts(one, [[0.11, 0], [1, 1]], [1, 1], [False, True]) == [1, 1]
    assert counts(one, [], []) == [1, 0]
    assert counts([], [[0, 0]], [1]) == [0, 1]
    # The first found is nearest to the true source that only the second can serve.
    assert counts([*one, {"point": [0.15, 0]}], [[0.06, 0], [-0.09, 0]], [1, 1]) == [0, 0]
    assert counts(one, [[0, 0]], [1], moments=np.array([[1, 0]])) == [1, 1]
    dipole = [{"point": [0, 0], "moment": [1, 1]}]
    assert counts(dipole, [[0, 0]], [1], moments=np.array([[1, -0.9]])) == [0, 0]
    assert counts(dipole, [[0, 0]], [1], moments=np.array([[1, -1.1]])) == [1, 1]


def test_overlap_and_l2_error():
    truth, volumes = np.array([[2.0, 2, 0, 0]]), np.array([1.0, 3, 2, 2])
    f = np.array([[[2, 2, 0, 0], [10, 4, 6, 0], [-2, -2, 0, 0], [0, 0, 0, 0]]], float)
    scores = map_scores(f, truth, volumes)
    assert scores["overlap"] == pytest.approx([1, 2 * 1 / (3 + 4), 0, 0])
    assert scores["l2_error"] == pytest.approx([0, np.sqrt((64 + 12 + 72) / 16), 2, 1])
    assert np.isnan(list(map_scores(f, 0 * truth, volumes).values())).all()


def test_an_l_is_one_source_and_is_judged_by_its_shape():
    methods = [{"sparse": {"upper": 1, "sign": "positive"}}, "points"]
    case = {**BODY, "truth": ELL, "noise": {"level": 0.01, "draws": 2}, "methods": methods}
    results = srcid.run_case(case)
    filled = results.summary[0]
    assert (filled["position_error"], filled["missed"], filled["spurious"]) == (np.inf, 0, 0)
    truth, f = results.truth(filled), results.map(filled)
    assert sorted(truth.round(9)) == [0] * (256 - 39) + [1] * 39
    assert filled["l2_error"] == pytest.approx(np.linalg.norm(f - truth) / 39**0.5)
    assert filled["overlap"] == pytest.approx(2 * (f > 0.5) @ truth / (39 + (f > 0.5).sum()))
    statistics = sweep_statistics(results.folder, load_manifest(results.folder).variants)
    assert [each.success for each in statistics.overall.values()] == [1, 0]


@pytest.mark.parametrize(
    "truth",
    [
        [{"box": [[0.3, 0.3], [0.34, 0.34]]}, {"box": [[0.34, 0.3], [0.38, 0.34]]}],
        [{"box": [[0.25, 0.25], [0.75, 0.75]]}, {"box": [[0.46, 0.46], [0.54, 0.54]], "value": -1}],
        [{"box": [[0.25, 0.25], [0.75, 0.75]]}, {"box": [[0.4, 0.4], [0.6, 0.6]], "value": -1}],
    ],
)
def test_shapes_that_touch_or_cut_a_hole_make_one_source(truth):
    (row,) = srcid.run_case({**BODY, "truth": truth, "methods": {"points": {"count": 1}}}).summary
    assert (row["missed"], row["spurious"]) == (0, 0)


def test_unequal_cells_fill_up_to_one_source():
    case = {"domain": {"disc": 1, "edge": 0.08}, "pde": {"epsilon": 1}, "grid": {"source": 20}}
    case |= {"truth": {"ball": {"centre": [0.3, 0.2], "radius": 0.3}}, "noise": {"level": 0.01}}
    results = srcid.run_case({**case, "methods": {"sparse": {"upper": 1, "sign": "positive"}}})
    assert [row["strength"] for row in results.sources] == [1]
    assert results.summary[0]["overlap"] > 0.85


def test_a_formula_has_parts_but_no_position():
    bumps = "exp(-90*((x-0.25)^2 + (y-0.3)^2)) - exp(-90*((x-0.7)^2 + (y-0.7)^2))"
    methods = [{"points": {"count": 2}}, {"points": {"count": 1, "sign": "positive"}}]
    both, one = srcid.run_case({**BODY, "truth": {"formula": bumps}, "methods": methods}).summary
    assert (both["position_error"], both["missed"], both["spurious"]) == (None, 0, 0)
    assert one["missed"] >= 1


@pytest.mark.parametrize("source", ["monopole", "dipole"])
def test_rows_give_their_truth_and_readings_and_score_alike_without_their_maps(source):
    case = {**BODY, "source": source, "truth": {"random": {"count": 2}}, "methods": "sloreta"}
    case |= {"noise": {"level": 0.05, "draws": 3, "seed": 4}, "alpha": [1e-4, 1e-2]}
    results = srcid.run_case({**case, "sweep": {"maps": ["all", "first"], "tolerance": [0.01, 2]}})
    kept, dropped = results.summary[:12], results.summary[12:]
    for name in ("l2_error", "overlap", "missed", "spurious"):
        assert [row[name] for row in dropped] == pytest.approx([row[name] for row in kept])
    assert sum(row["missed"] for row in kept[:6]) > sum(row["missed"] for row in kept[6:])
    row = kept[5]
    again = srcid.invert(results.operator(row), results.readings(row), "sloreta", row["alpha"])
    assert again.f == pytest.approx(results.map(row))
    amounts = np.linalg.norm(results.truth(row).reshape(256, -1), axis=1) / 256
    assert sorted(amounts)[-3:] == pytest.approx([0, 1, 1])
    assert not np.array_equal(results.truth(row), results.truth(kept[0]))
