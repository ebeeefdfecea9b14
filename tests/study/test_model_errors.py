"""Which jobs the mesh's error, `uncertainty` and a calibration add, and which they leave alone."""

import pytest

NOISY = "noise: {level: 0.1}"
SIGMA = "sigma: 1.5"
FIT = "sigma: 1.5, calibrate: true"
LARGE = "grid: {state: 256}"  # its adjoint fields are not stored unasked


def new_jobs(before, after):
    old = {job.key for job in before.jobs}
    jobs = [job for job in after.jobs if job.key not in old and not job.closing]
    return " ".join(getattr(job.stage, "method", job.rule) for job in jobs)


@pytest.mark.parametrize(
    ("keys", "measured"),
    [
        (f"methods: [I, II, III, sloreta], {LARGE}", []),
        (f"methods: [I], {NOISY}, alpha: [1e-3, gcv, lcurve], {LARGE}", []),
        (f"methods: [I], uncertainty: {{{SIGMA}}}, {LARGE}", []),
        (f"methods: [I], {NOISY}, alpha: 1e-3, resolution: true, {LARGE}", []),
        (f"methods: [I, II], {NOISY}, {LARGE}", [2]),
        (f"methods: [I], {NOISY}, alpha: [1e-3, discrepancy], {LARGE}", [2]),
        (f"methods: [I], uncertainty: {{share: 0.1}}, {LARGE}", [2]),
        (f"methods: [I], {NOISY}, {LARGE}, pde: {{degree: 1}}", [1]),
        # Here the adjoint fields of both degrees show it.
        (f"methods: [I, II], {NOISY}", []),
        (f"methods: [I, points], {NOISY}, grid: {{state: 128}}", []),
    ],
)
def test_the_meshs_error_is_solved_for_only_if_a_method_counts_it(plan_case, keys, measured):
    plan = plan_case(keys)
    assert [job.stage.degree for job in plan["mesh_error"]] == measured
    used = {job.stage.inputs.get("mesh_error") for job in plan["invert"]} - {None}
    assert used == {job.outputs[0] for job in plan["mesh_error"]}
    assert not plan["calibrate"]


@pytest.mark.parametrize(
    ("keys", "degrees"),
    [
        ("methods: [I]", (1, 2, 1)),  # The fields are small, and are kept for a fit from Python.
        ("methods: [I, points]", (1, 2, 2)),
        ("methods: [I], grid: {state: 80}", (1, 1, 1)),
        ("methods: [points], grid: {state: 80}", (1, 2, 2)),
        (f"methods: [points], {LARGE}", (1, 1, 1)),  # It has 1,024 sensors.
        (f"methods: [I], {LARGE}", (1, 0, 1)),
        (f"methods: [I], {LARGE}, pde: {{degree: 2}}", (2, 0, 2)),
        ("methods: [points], pde: {degree: 1}", (1, 1, 1)),
        ("methods: [I], true_pde: {degree: 2}", (1, 2, 2)),
    ],
)
def test_the_degrees_of_the_matrix_the_fields_and_the_data(plan_case, keys, degrees):
    plan = plan_case(keys)
    (forward,), (data,) = plan["forward"], plan["synthesize"]
    assert (forward.stage.degree, forward.stage.field_degree, data.stage.degree) == degrees


def test_a_matrix_has_no_mesh_to_measure(plan, tmp_path):
    (tmp_path / "m.csv").write_text("1,2,4\n3,1,2\n2,5,1\n4,4,1\n1,1,1\n")
    (tmp_path / "p.csv").write_text("x,y\n0,0\n1,0\n0,1\n")
    (tmp_path / "d.csv").write_text("a,b,c,d,e\n1,2,3,4,5\n")
    planned = plan("cases: {a: {matrix: m.csv, positions: p.csv, data: d.csv, noise: {sd: 1}}}")
    assert "points" in [job.stage.method for job in planned["invert"]]
    assert not planned["mesh_error"]


@pytest.mark.parametrize(
    ("keys", "jobs"), [("true_pde: {degree: 2}", "points"), ("solver: auto", "synthesize I points")]
)
def test_adding_a_fit_reruns_a_map_only_for_better_data(plan_case, keys, jobs):
    before, after = (plan_case(f"{NOISY}, {keys}, methods: {m}") for m in ("[I]", "[I, points]"))
    assert new_jobs(before, after) == jobs


@pytest.mark.parametrize(
    ("before", "after", "jobs"),
    [
        ("", "sigma: null", ""),
        (SIGMA, "sigma: 1.50", ""),
        (SIGMA, f"{SIGMA}, calibrate: auto", ""),
        ("", f"{SIGMA}, infer: false", "project I points resolution"),
        ("", "infer: true", "model_errors project I points resolution"),
        ("", SIGMA, "model_errors project I points resolution"),
        ("", "sensors: 0.01", "model_errors project I points resolution"),
        ("", "offset: true", "model_errors project I points resolution"),
        ("share: 0.1", "share: 0.2", "model_errors project I points resolution"),
        (SIGMA, f"{SIGMA}, length: 0.2", "model_errors project I points resolution"),
        (SIGMA, FIT, "calibrate project I points resolution"),
        (FIT, f"{FIT}, length: 0.2", "calibrate project I points resolution"),
    ],
)
def test_a_change_of_uncertainty_never_solves_the_stated_pde_again(plan_case, before, after, jobs):
    keys = f"methods: [I, points], {NOISY}, resolution: true, uncertainty: "
    assert new_jobs(plan_case(f"{keys}{{{before}}}"), plan_case(f"{keys}{{{after}}}")) == jobs


@pytest.mark.parametrize(
    ("stated", "fields"), [(SIGMA, True), ("sensors: 0.01", True), ("share: 0.1", False)]
)
def test_maps_on_a_large_mesh_keep_the_fields_only_if_they_need_them(plan_case, stated, fields):
    (forward,) = plan_case(f"methods: [I], {LARGE}, uncertainty: {{{stated}}}")["forward"]
    assert bool(forward.stage.field_degree) is fields


def test_a_calibration_stands_for_the_forward_file_in_all_later_stages(plan_case):
    plan = plan_case(f"methods: [I, points], {NOISY}, resolution: true, uncertainty: {{{FIT}}}")
    (forward,), (calibration,) = plan["forward"], plan["calibrate"]
    assert calibration.stage.inputs["forward"] == forward.outputs[0]
    for rule in ("project", "resolution", "invert"):
        assert {job.stage.inputs["forward"] for job in plan[rule]} == {calibration.outputs[0]}
        # It may only link to the first file, so they wait for that too.
        assert {job.stage.inputs["uncalibrated"] for job in plan[rule]} == {forward.outputs[0]}
        assert plan.jobs.index(calibration) < plan.jobs.index(plan[rule][0])


@pytest.mark.parametrize(
    ("change", "again"),
    [
        ("methods: [points, II], alpha: 1e-3, rank_tolerance: 1e-8", False),
        ("methods: [{points: {count: 1}}]", True),
        ("noise: {level: 0.1, draws: 2}", True),
        ("noise: {level: 0.1, seed: 1}", True),
        ("noise: {level: 0.2}", True),
        ("truth: [{point: [0.6, 0.4]}]", True),
    ],
)
def test_a_calibration_depends_on_the_frames_and_on_the_options_of_points(plan, change, again):
    defaults = f"{{truth: [{{point: [0.3, 0.4]}}], {NOISY}, uncertainty: {{{FIT}}}}}"
    planned = plan(f"defaults: {defaults}\ncases: {{a: {{methods: [I]}}, b: {{{change}}}}}")
    assert (len(planned["forward"]), len(planned["calibrate"])) == (1, 1 + again)


SEVERAL = "noise: {level: 0.1, draws: 3}"
AUTO = "uncertainty: auto"


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        (f"methods: [points], {SEVERAL}", None),
        (f"methods: [points], {SEVERAL}, true_pde: {{sigma: 2}}", "calibrate"),
        (f"methods: [points], {SEVERAL}, true_pde: {{sigma: 2}}, uncertainty: none", None),
        (f"methods: [points], {SEVERAL}, {AUTO}", "calibrate"),
        (f"methods: [points], {NOISY}, {AUTO}", "model_errors"),
        (f"methods: [points], {SEVERAL}, uncertainty: {{calibrate: false}}", "model_errors"),
        (f"methods: [points], {SEVERAL}, uncertainty: {{sigma: 1}}", "model_errors"),
        (f"methods: [points], {SEVERAL}, uncertainty: {{{SIGMA}, infer: false}}", None),
        (f"methods: [points], {NOISY}, uncertainty: {{calibrate: true}}", "calibrate"),
        (f"methods: [{{radii: {{magnitude: 1}}}}], {AUTO}", "model_errors"),
        (f"methods: [I], {SEVERAL}, {AUTO}", "model_errors"),
        (f"methods: [I], {SEVERAL}, {AUTO}, alpha: [1e-3, gcv]", None),
        (f"methods: [I], {AUTO}", None),  # The noise is not known.
    ],
)
def test_which_rule_infers_the_models_errors(plan_case, keys, rule):
    found = [job.rule for job in plan_case(keys).jobs if job.rule in ("model_errors", "calibrate")]
    assert found == ([rule] if rule else [])


def test_a_map_at_a_given_alpha_does_not_wait_for_the_errors(plan_case):
    plan = plan_case(f"methods: [I, points], {SEVERAL}, alpha: 1e-3, uncertainty: {{sigma: 1}}")
    assert [bool(job.stage.model_errors) for job in plan["invert"]] == [False, True]


def test_more_draws_leave_the_inferred_errors_as_they_are(plan_case):
    before, after = (
        plan_case(f"methods: [points], {AUTO}, noise: {{level: 0.1, draws: {draws}}}")
        for draws in (100, 200)
    )
    assert new_jobs(before, after) == "points"


@pytest.mark.parametrize("method", ["I", "points", "{radii: {magnitude: 1}}"])
def test_inferred_errors_are_counted_in_the_memory(plan_case, method):
    exact, inferred = (
        plan_case(f"methods: [{method}], {NOISY}, resolution: true, uncertainty: {word}")
        for word in ("none", "auto")
    )
    for rule in ("invert", "resolution"):
        assert inferred[rule][0].cost.memory_mb > exact[rule][0].cost.memory_mb + 50


@pytest.mark.parametrize(
    ("base", "sweep", "stated"),
    [
        ("{sigma: 2}", "uncertainty: [auto, none]", [{"infer": True}, {"infer": False}]),
        ("none", "uncertainty.sigma: [2]", [{"infer": False, "sigma": 2}]),
        ("auto", "uncertainty.robin: [2]", [{"infer": True, "robin": 2}]),
        ("none", "uncertainty.robin.left: [2]", [{"infer": False, "robin": {"left": 2}}]),
        ("none", "uncertainty.infer: [true]", [{"infer": True}]),
    ],
)
def test_a_word_is_swept_and_joined_as_the_keys_that_it_stands_for(plan_case, base, sweep, stated):
    plan = plan_case(f"pde: {{robin: 1}}, uncertainty: {base}, sweep: {{{sweep}}}")
    assert [variant.settings["uncertainty"] for variant in plan.manifest.variants] == stated
    assert len(plan["forward"]) == 1


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ("exact", "Give auto, none, or keys"),
        ("{infer: false, calibrate: true}", "fits sigma, which is taken as exact"),
        ("{robin: 0.2}", "1.2 means"),
        ("{robin: {nowhere: 2}}", "nowhere"),
        ("{epsilon: {nowhere: 2}}", "nowhere"),
    ],
)
def test_an_uncertainty_that_makes_no_sense_is_refused(plan_case, refusal, stated, cause):
    assert cause in refusal(plan_case, f"pde: {{robin: 1, epsilon: 1}}, uncertainty: {stated}")
