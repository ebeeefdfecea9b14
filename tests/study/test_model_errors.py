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
        ("", SIGMA, "project I points resolution"),
        ("", "sensors: 0.01", "project I points resolution"),
        ("", "offset: true", "project I points resolution"),
        ("share: 0.1", "share: 0.2", "project I points resolution"),
        (SIGMA, f"{SIGMA}, length: 0.2", "project I points resolution"),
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
