"""A job is named by what it depends on, so only what is new runs."""

import pytest

from srcid.locations import PAPER
from srcid.study.plan import make_plan
from srcid.study.study import read_study

ALL = "mesh sensors synthesize forward project invert"


def new_stages(before, after):
    old = {job.key for job in before.jobs}
    return " ".join(dict.fromkeys(j.rule for j in after.jobs if j.key not in old and not j.closing))


@pytest.mark.parametrize(
    ("change", "stages"),
    [
        ("domain: {size: [1, 1.0]}, pde: {sigma: 1}, observe: boundary, alpha: [auto]", ""),
        ("grid: {source: [16, 16], state: 32, data: 64}, noise: {seed: 0, draws: 1}", ""),
        ("methods: [{points: {robust: false}}, {I: {threshold: 0.1}}]", ""),
        ("alpha: 1e-3", "invert"),
        ("methods: [II, points]", "invert"),
        ("methods: [{I: {threshold: 0.2}}, points]", "invert"),
        ("methods: [II]", "synthesize invert"),  # Maps alone get data of degree 1.
        ("noise: {level: 0.1, draws: 5, seed: 3}, alpha: 1e-3", "invert"),
        ("noise: {level: 0.1}", "invert"),
        ("rank_tolerance: 1e-8", "project invert"),
        ("grid: {source: 8, state: 32}", "forward project invert"),
        ("grid: {min_depth: 0.1}", "forward project invert"),
        ("grid: {source: 16, data: 96}", "synthesize invert"),
        ("truth: [{point: [0.3, 0.4], value: 2}]", "synthesize invert"),
        ("pde: {epsilon: 1}", "synthesize forward project invert"),
        ("solver: multigrid", "synthesize forward project invert"),
        (
            "observe: {within: [[0, 0], [1, 0]]}",
            "sensors synthesize forward project invert",
        ),
        ("grid: {state: 64}", ALL),
        ("domain: {remove: [[0.5, 0.5], [1, 1]]}", ALL),
    ],
)
def test_a_change_makes_new_jobs_in_these_stages_only(plan_case, change, stages):
    assert new_stages(plan_case(), plan_case(change)) == stages


def test_the_papers_cases_share_their_meshes_and_operators(tmp_path):
    plan = make_plan(read_study(PAPER, str(tmp_path)))
    # Five shapes. The square has two more operators (Example 4, appendix), the horseshoe one.
    assert [len(plan[stage]) for stage in ALL.split()] == [5, 6, 11, 8, 8, 42]


def test_a_new_swept_value_or_case_name_keeps_the_old_jobs(plan, plan_case):
    before, after = (
        plan_case(f"sweep: {{pde.epsilon: {values}}}") for values in ([1, 2], [0, 1, 2])
    )
    assert {job.key for job in before["invert"]} < {job.key for job in after["invert"]}
    assert (len(after["mesh"]), len(after["forward"])) == (1, 3)
    assert before["tables"][0].key != after["tables"][0].key
    assert not new_stages(after, plan("cases: {renamed: {truth: [{point: [0.3, 0.4]}]}}"))


def test_frames_are_batched_and_more_draws_keep_the_full_batches(plan_case):
    keys = "methods: [I], alpha: {from: 1e-9, to: 1, count: 200}, maps: first, noise: "
    fewer, more = (plan_case(keys + f"{{level: 0.1, draws: {n}}}")["invert"] for n in (600, 1100))
    sizes = [job.stage.stop - job.stage.first for job in more]
    assert sum(sizes) == 1100
    assert min(sizes[:-1]) >= 50
    assert {job.key for job in fewer[:-1]} < {job.key for job in more}


def test_a_users_file_is_known_by_its_content(plan_case, tmp_path):
    table = "name,x,y\n" + "".join(f"S{k},{k / 8},0\n" for k in range(9))
    plans = []
    for name, text in (("a.csv", table), ("b.csv", table), ("a.csv", table + "S9,1,1\n")):
        (tmp_path / name).write_text(text)
        plans.append(plan_case(f"observe: {{sensors: {name}}}"))
    assert new_stages(plans[0], plans[1]) == ""
    assert new_stages(plans[0], plans[2]) == "sensors synthesize forward project invert"
