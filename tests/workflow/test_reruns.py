"""What a change reruns. These share one finished study, in a copy of the checkout."""

import shutil
from contextlib import contextmanager

import pandas as pd
import pytest
from commands import CLOSING, ROOT, SMALL_BODY, SNAKEMAKE, jobs_in, results_in, run, write_study

pytestmark = pytest.mark.long

CASE = {**SMALL_BODY, "sweep": {"noise.level": [0.01, 0.02]}}


class Checkout:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "results" / "study"
        for name in ("srcid", "workflow", "envs", "config"):
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "Snakefile", folder)
        (folder / "profiles").symlink_to("workflow/profiles")
        self.first_output = self.snakemake(CASE)

    def snakemake(self, case, *flags):
        write_study(self.folder / "study.yaml", {"mine": case})
        command = [*SNAKEMAKE, "--configfile", "study.yaml", "--cores", 2, *flags]
        # The workflow must use the srcid beside it, though another is on the path.
        return run(command, self.folder)

    @contextmanager
    def editing(self, module):
        path = self.folder / "srcid" / module
        code = path.read_text()
        path.write_text(code + "EDITED = True\n")
        yield
        path.write_text(code)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    return Checkout(tmp_path_factory.mktemp("a checkout"))


def test_swept_values_share_jobs_and_the_output_is_brief(checkout):
    output = checkout.first_output
    shared = {"mesh": 1, "sensors": 1, "synthesize": 1, "forward": 1, "project": 1}
    assert jobs_in(output) == {**shared, "invert": 1, **CLOSING}
    assert "(100%) done" in output and "report.html" in output and ".h5" not in output
    assert len(list(checkout.out.glob("inversions/*"))) == 2  # in one batch
    assert set(pd.read_csv(checkout.out / "summary.csv").case) == {"mine"}


def test_a_second_run_does_nothing(checkout):
    assert "Nothing to be done" in checkout.snakemake(CASE)


def test_a_new_swept_value_reruns_only_its_own_jobs(checkout):
    case = {**CASE, "sweep": {"noise.level": [0.05, 0.01, 0.02]}}
    assert jobs_in(checkout.snakemake(case, "-n")) == {"invert": 1, **CLOSING}


@pytest.mark.parametrize(
    ("module", "rerun"),
    [
        ("inverse/methods/method_i.py", {"invert": 1}),
        ("stages/forward.py", {"forward": 1, "project": 1, "invert": 1}),
    ],
)
def test_a_change_to_the_code_reruns_what_it_makes(checkout, module, rerun):
    with checkout.editing(module):
        assert jobs_in(checkout.snakemake(CASE, "-n")) == {**rerun, **CLOSING}


def test_a_new_alpha_solves_no_pde_and_going_back_rewrites_the_tables(checkout):
    summary = checkout.out / "summary.csv"
    before = summary.read_bytes()
    changed = checkout.snakemake({**CASE, "alpha": 0.5}, "results/study/summary.csv")
    assert jobs_in(changed) == {"invert": 1, "tables": 1}
    assert set(pd.read_csv(summary).alpha) == {0.5}

    results = results_in(checkout.out)
    assert jobs_in(checkout.snakemake(CASE)) == CLOSING
    assert summary.read_bytes() == before and results_in(checkout.out) == results


def test_a_deleted_result_is_made_again_and_no_other(checkout):
    results = results_in(checkout.out)
    (operator,) = checkout.out.glob("operators/*")
    for targets, jobs in (([], CLOSING), ([operator.relative_to(checkout.folder)], {})):
        operator.unlink()
        assert jobs_in(checkout.snakemake(CASE, *targets)) == {"project": 1, **jobs}
        changed = results_in(checkout.out).items() - results.items()
        assert [checkout.out / path for path, _ in changed] == [operator]


def test_a_finished_study_keeps_its_rules_and_can_be_forced(checkout):
    graph = checkout.snakemake(CASE, "--rulegraph")
    assert all(
        f'"{rule}"' in graph for rule in ("mesh", "synthesize", "forward", "project", "invert")
    )
    results = results_in(checkout.out)
    checkout.snakemake(CASE, "--forcerun", "invert", "--until", "invert")
    changed = results_in(checkout.out).items() - results.items()
    assert [path.parent.name for path, _ in changed] == ["inversions"] * 2


def test_forcing_a_rule_remakes_what_follows_it_after_what_is_missing(checkout):
    forced = jobs_in(checkout.snakemake(CASE, "-n", "--forcerun", "forward"))
    assert forced == {"forward": 1, "project": 1, "invert": 2, **CLOSING}
    shutil.rmtree(checkout.out / "forward")
    checkout.snakemake(CASE, "--cores", 3, "--forcerun", "project", "--until", "project")
    assert [len(list(checkout.out.glob(f"{kind}/*"))) for kind in ("forward", "operators")] == [
        1,
        1,
    ]


def test_a_fit_waits_for_the_adjoint_fields_though_its_operator_is_there(checkout):
    case = {**SMALL_BODY, "methods": ["points"], "noise": {"level": 0.01}, "resolution": True}
    checkout.snakemake(case, "--until", "project")
    shutil.rmtree(checkout.out / "forward")
    checkout.snakemake(case, "--cores", 4, "results/study/summary.csv")
    # The nearest cell's centre is 0.08 away.
    assert pd.read_csv(checkout.out / "summary.csv").position_error.item() < 0.03
    (fields,), (bounds,) = (checkout.out.glob(f"{kind}/*") for kind in ("forward", "resolution"))
    assert fields.stat().st_mtime < bounds.stat().st_mtime
