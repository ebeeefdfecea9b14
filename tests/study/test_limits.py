"""A study that cannot fit is refused from its sizes on paper: building it would never end."""

import pytest

FORTY = list(range(1, 41))
ALPHAS = "{from: 1e-9, to: 1, count: 10000}"


@pytest.mark.parametrize(
    ("keys", "amount", "cure"),
    [
        ("grid: {source: 100000}", "TB of memory", "Coarsen grid.state"),
        ("grid: {source: 16, data: 3200000}", "TB of memory", "Coarsen grid.data"),
        ("domain: {size: [1, 1, 1]}, grid: {source: 500}", "of memory", "Coarsen"),
        ("noise: {level: 0.1, draws: 1e12}", "jobs or more", "Lower noise.draws"),
        (
            f"alpha: {ALPHAS}, noise: {{level: 0.1, draws: 1e6}}, methods: I",
            "of disk",
            "maps: first",
        ),
        ("alpha: {from: 1e-9, to: 1, count: 1e9}", "1000000000", "10000"),
        (f"alpha: [{ALPHAS}, {ALPHAS}]", "20,000 alphas", "Give fewer"),
        (
            f"sweep: {{pde.sigma: {FORTY}, pde.epsilon: {FORTY}, pde.robin: {FORTY}}}",
            "64,000 combinations",
            "Sweep fewer values",
        ),
    ],
)
def test_a_huge_study_is_refused_with_its_size_and_what_to_reduce(
    plan_case, refusal, keys, amount, cure
):
    message = refusal(plan_case, keys)
    assert amount in message
    assert cure in message


@pytest.mark.parametrize("limit", ["memory_gb: 0.1", "disk_gb: 1e-5", "jobs: 3"])
def test_a_study_can_set_its_own_limits(plan, refusal, limit):
    message = refusal(plan, f"limits: {{{limit}}}\ncases: {{a: {{truth: []}}}}")
    assert f"limits.{limit.partition(':')[0]}" in message


def test_a_study_for_a_larger_machine_can_be_planned_here(plan):
    text = "limits: {memory_gb: 5000, disk_gb: 50000}\n"
    text += "cases: {a: {domain: {size: [1, 1, 1]}, grid: {source: 10, state: 160}, truth: []}}"
    assert plan(text)["synthesize"][0].cost.memory_mb > 30_000
