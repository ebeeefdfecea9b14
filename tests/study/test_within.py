"""`grid.within`: the box that may hold sources."""

import numpy as np
import pytest
from small_studies import run_study

from srcid.render.body import body_of
from srcid.render.cutting import Plane
from srcid.results.outcome import Outcome
from srcid.store.synthetic import load_true_centres


def test_it_bounds_the_source_grid_the_random_truths_and_the_pictures(tmp_path):
    case = {
        "grid": {"within": [[0.25, -3], [1, 0.5]], "source": [3, 2], "state": 8},
        "truth": {"random": {"count": 2, "within": [[0, 0.1], [0.6, 1]]}},
        "noise": {"draws": 30},
    }
    for stage in ("forward", "synthesize"):
        folder, manifest = run_study(tmp_path, {"a": case}, stage)
    outcome = Outcome(folder, manifest.variants[0])
    cells = outcome.lead_field.cells
    np.testing.assert_allclose(cells.centres * 8, [[x, y] for y in (1, 3) for x in (3, 5, 7)])
    np.testing.assert_allclose(cells.volumes, 1 / 16)

    drawn = load_true_centres(outcome.path("synthetic"), 0, 30).reshape(-1, 2)
    assert ((drawn >= [0.25, 0.1]) & (drawn <= [0.6, 0.5])).all()
    np.testing.assert_allclose(np.ptp(drawn, axis=0), [0.35, 0.4], atol=0.05)

    body = body_of(outcome)
    section = body.section(Plane())
    assert [list(section.low), list(section.high)] == [[0.25, 0], [1, 0.5]]
    assert (section.cell >= 0).all()
    assert list(body.in_frame(np.array([[1, 0.5], [0.1, 0.2]]), Plane())) == [True, False]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("grid: {within: [[2, 2], [3, 3]]}", "no cell. The cells reach from (0, 0) to (1, 1)"),
        ("grid: {within: [[0, 0], [1, 0]]}", "has no volume"),
        ("grid: {within: [[0, 0, 0], [1, 1, 1]]}", "grid.within: the domain is 2D"),
        (
            "grid: {within: [[0, 0], [0.4, 1]]}, "
            "truth: {random: {count: 1, within: [[0.5, 0], [1, 1]]}}",
            "truth.random: `within` lies outside grid.within",
        ),
    ],
)
def test_mistakes_are_refused(plan_case, refusal, keys, said):
    assert said in refusal(plan_case, keys)


def test_a_truth_outside_it_gets_a_note(plan_case):
    (variant,) = plan_case("grid: {within: [[0.5, 0], [1, 1]]}").manifest.variants
    assert variant.notes == ["truth.0 lies outside grid.within, so it cannot be found."]


def test_a_box_too_small_for_the_planners_sketch_is_judged_on_the_mesh(plan_case):
    plan_case("domain: {disc: [0.001, 1]}, grid: {within: [[0.002, 0], [0.005, 0.003]]}")
