"""`true_pde`: other coefficients for the synthetic data alone."""

import numpy as np
import pytest
from small_studies import run_study, write_rows

from benchmarks import unit_square
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde, TruePde
from srcid.geometry.mesh import Mesh
from srcid.store.synthetic import load_clean


def test_the_data_follow_it_and_the_model_does_not(tmp_path):
    sensors = unit_square.SENSORS[::8]
    rows = [[f"E{k}", *point] for k, point in enumerate(sensors.tolist())]
    write_rows(tmp_path / "s.csv", [["name", "x", "y"], *rows])
    case = {
        "pde": {"epsilon": 2, "sigma": 7},
        "observe": {"sensors": "s.csv"},
        "truth": [{"point": [0.3, 0.4]}],
    }
    cases = {"right": case, "wrong": case | {"true_pde": {"sigma": 2}}}
    folder, manifest = run_study(tmp_path, cases, "synthesize")
    right, wrong = (variant.files for variant in manifest.variants)
    assert [role for role in right if right[role] != wrong[role]] == ["synthetic"]
    exact = unit_square.potentials(np.array([0.3, 0.4]), sensors) / 2
    assert load_clean(folder / wrong["synthetic"], 0, 1)[0][0] == pytest.approx(exact, 1e-3)


@pytest.mark.parametrize("sigma", [3, {"a": 3, "b": 4}, "array"])
def test_a_map_changes_only_its_tags_under_any_of_their_names(sigma):
    nodes, cells = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]]), np.array([[0, 1, 2], [1, 2, 3]])
    regions = {"a": np.array([0]), "b": np.array([1]), "2": np.array([1])}
    mesh = Mesh(nodes, cells, regions, {"floor": cells[:1, :2]}, {"array": np.array([3.0, 5])})
    true = TruePde.checked({"sigma": {2: 9}, "robin": {"floor": 0}, "epsilon": 0})
    found = coefficients_on(mesh, Pde.checked({"sigma": sigma, "robin": 1, "epsilon": 1}), true)
    assert (list(found.sigma), sorted(found.robin), found.epsilon) == ([3, 9], [0, 1, 1, 1], 0)


@pytest.mark.parametrize(("key", "other"), [("true_pde", "robin"), ("uncertainty", "sensors")])
def test_it_merges_and_sweeps_as_uncertainty_does(plan, key, other):
    variants = plan(f"""
        defaults:
          domain: {{disc: [0.6, 1]}}
          truth: [{{point: [0.3, 0.4]}}]
          {key}: {{{other}: 0.5}}
          sweep: {{{key}.sigma.2: [2, 3]}}
        cases:
          merged: {{{key}: {{sigma: {{1: 4, 2: 5}}}}}}
          absent: {{{key}: }}
        """).manifest.variants
    assert [variant.settings[key] for variant in variants] == [
        *({other: 0.5, "sigma": {"1": 4, "2": value}} for value in (2, 3)),
        *({"sigma": {"2": value}} for value in (2, 3)),
    ]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("true_pde: {sigma: 0}", "true_pde.sigma: 0 is not allowed"),
        ("true_pde: {sigma: {2: 1}}", "true_pde.sigma: the mesh has no region tag '2'"),
        ("true_pde: {robin: wet}", "true_pde.robin: the mesh has no cell array 'wet'"),
        ("true_pde: {epsilon: 1e-14}", "true_pde: epsilon and robin are tiny"),
        ("true_pde: {sigma: 2}, truth: , noise: {sd: 1}", "true_pde: this is for synthetic data"),
        ("true_pde: {sigma: 2}, matrix: m, positions: p", "true_pde: this has no use beside a"),
    ],
)
def test_mistakes_are_refused(plan_case, refusal, keys, said):
    assert said in refusal(plan_case, keys)
