"""From the file as written to the cases that run."""

import pytest


def settings(plan):
    return [variant.settings for variant in plan.manifest.variants]


def test_a_case_wins_over_the_defaults_and_four_sections_merge(plan):
    own, plain = settings(
        plan("""
        defaults:
          domain: {size: [2, 1]}
          grid: {source: 4, state: 8}
          pde: {epsilon: 1, sigma: 3}
          noise: {level: 0.1, seed: 5}
          observe: {within: [[[0, 0], [2, 0]]]}
          truth: [{point: [0.3, 0.4]}]
          methods: [I, II]
          rank_tolerance: 1e-6
        cases:
          own:
            domain: {remove: [[[1, 0.5], [2, 1]]]}
            grid: {state: 12}
            pde: {epsilon: 0}
            noise: {draws: 1e1}
            observe: boundary
            methods: III
            rank_tolerance:
          plain:
        """)
    )
    assert own["domain"] == {"size": [2, 1], "remove": [[[1, 0.5], [2, 1]]]}
    assert own["grid"] == {"source": 4, "state": 12}
    assert own["pde"] == {"epsilon": 0, "sigma": 3, "robin": 0, "degree": "auto"}
    assert own["noise"] == {"level": 0.1, "seed": 5, "draws": 10}
    assert (own["observe"], own["methods"], own.get("rank_tolerance")) == ({}, ["III"], None)
    assert (plain["grid"]["state"], plain["methods"], plain["rank_tolerance"]) == (
        8,
        ["I", "II"],
        1e-6,
    )


def test_a_matrix_case_takes_no_default_that_it_has_no_use_for(plan, tmp_path):
    (tmp_path / "m.csv").write_text("1,2\n3,5\n")
    (tmp_path / "p.csv").write_text("x,y\n0,0\n1,0\n")
    (tmp_path / "d.csv").write_text("sensor,value\na,1\nb,2\n")
    (case,) = settings(
        plan("""
        defaults: {grid: {source: 4}, truth: [], noise: {level: 0.1, draws: 9}, methods: [II]}
        cases: {ready: {matrix: m.csv, positions: p.csv, data: d.csv}}
        """)
    )
    assert (case["grid"], case["noise"], case["methods"]) == ({}, {}, ["II"])


def test_a_sweep_runs_every_combination_and_an_axis_changes_keys_together(plan_case):
    plan = plan_case("""pde: {sigma: 2}, sweep: {
        pde.epsilon: [0, 1e-1],
        shape: {usual: , flat: {domain.size: [1, 0.2], truth: [{point: [0.5, 0.1]}]}}}""")
    assert [variant.swept for variant in plan.manifest.variants] == [
        {"pde.epsilon": epsilon, "shape": shape}
        for epsilon in (0, 0.1)
        for shape in ("usual", "flat")
    ]
    usual, flat = settings(plan)[2:]
    assert usual["pde"] == flat["pde"] == {"epsilon": 0.1, "sigma": 2, "robin": 0, "degree": "auto"}
    assert (usual["domain"], usual["truth"][0]["point"]) == ({}, [0.3, 0.4])
    assert (flat["domain"], flat["truth"][0]["point"]) == ({"size": [1, 0.2]}, [0.5, 0.1])


def test_a_sweep_reaches_into_lists_and_the_options_of_methods(plan_case):
    first, *_, last = settings(
        plan_case("""methods: [I, points, {sparse: {sign: positive}}], sweep: {
        truth.0.point.1: [0.2, 0.8], methods.points.count: [1, 2], methods.sparse.upper: [5]}""")
    )
    assert [case["truth"][0]["point"] for case in (first, last)] == [[0.3, 0.2], [0.3, 0.8]]
    assert last["methods"] == [
        "I",
        {"points": {"count": 2}},
        {"sparse": {"sign": "positive", "upper": 5}},
    ]


def test_sweeping_an_option_neither_drops_nor_replaces_a_method(plan_case, refusal):
    sweep = "sweep: {methods.points.count: [2]}"
    (case,) = settings(plan_case(sweep))
    assert case["methods"] == ["I", {"points": {"count": 2}}]
    assert "no item 'points'" in refusal(plan_case, f"methods: III, {sweep}")


def test_the_order_of_the_axes_does_not_matter(plan_case):
    axes = ["truth.0.value: [7]", "truth: [[{point: [0.6, 0.6]}]]"]
    for order in (axes, axes[::-1]):
        (case,) = settings(plan_case(f"sweep: {{{', '.join(order)}}}"))
        assert case["truth"] == [{"point": [0.6, 0.6], "value": 7}]


def test_alphas_are_spaced_by_logarithm_and_listed_once(plan_case):
    (variant,) = plan_case("alpha: [1e-6, gcv, {from: 1e-8, to: 1e-5, count: 4}]").manifest.variants
    assert variant.alphas == [1e-6, "gcv", 1e-8, 1e-7, 1e-5]


def test_a_method_listed_twice_has_its_options_in_its_name(plan_case):
    (variant,) = plan_case(
        "methods: [{points: {count: 1}}, points, {I: {threshold: 0.5}}]"
    ).manifest.variants
    assert [run.label for run in variant.methods] == ["points(count=1)", "points", "I"]


@pytest.mark.parametrize(("key", "folder"), [("", "results/study"), ("output: a/b/", "a/b")])
def test_the_results_folder(plan, key, folder):
    assert plan(f"{key}\ncases: {{a: {{truth: []}}}}").folder.as_posix() == folder
