"""`srcid run`, and the workflow as a module, on studies that need no Firedrake."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from commands import (
    ROOT,
    SMALL_BODY,
    SNAKEMAKE,
    SRCID,
    assert_same_maps,
    finish,
    jobs_in,
    maps_in,
    matrix_case,
    run,
    start,
    write_study,
)

from srcid.study.limits import machine_mb

ODD = """it's "a" $(touch hit) `touch hit` #1; é中"""


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        ({"alpha": 0}, [], "case 'one': alpha"),
        ({}, ["--config", "alpha=1"], "only study and output"),
        ({}, ["--no-such-flag"], "--no-such-flag"),
        ({}, ["--cores", "none"], "--cores"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, change, flags, message):
    study = write_study(tmp_path / "study.yaml", {"one": {**SMALL_BODY, **change}})
    output = run([*SRCID, "run", "study.yaml", *flags], tmp_path, status=2)
    assert message in output and output.count("\n") == 1
    assert list(tmp_path.iterdir()) == [study]


@pytest.mark.long
def test_two_studies_side_by_side_with_odd_names_and_other_batches(tmp_path, serial_maps):
    """The second has the first's frames and more, in another order of methods, on more cores."""
    home, out = tmp_path / ODD, tmp_path / f"out {ODD}"
    home.mkdir()
    case = {**matrix_case(home, frames=60), "methods": ["I", "III"], "maps": "all"}
    few = write_study(home / f"{ODD}.yaml", {ODD: case})
    alphas = [1e-6, *(10.0**-k * 3 for k in range(5))]
    many = write_study(home / "b.yaml", {ODD: {**case, "methods": ["III", "I"], "alpha": alphas}})
    first = start([*SRCID, "run", few, "--out", out, "--cores", 1], tmp_path)
    # A variable left by some other run must not bring in that run's plan.
    (tmp_path / "plan.json").write_text("[]")
    second = [*SNAKEMAKE, "-s", ROOT / "Snakefile", "--configfile", many, "--cores", 3]
    run([*second, "results/b/summary.csv"], tmp_path, SRCID_PLANNED=str(tmp_path / "plan.json"))
    finish(first)

    assert (out / "report.html").is_file() and not list(tmp_path.rglob("hit"))
    assert set(pd.read_csv(out / "summary.csv").case) == {ODD}
    expected, wider = serial_maps(few), maps_in(tmp_path / "results" / "b")
    assert_same_maps(maps_in(out), expected)
    assert_same_maps({key: wider[key] for key in expected}, expected, 1e-9)


@pytest.mark.long
def test_a_job_too_long_for_a_command_line(tmp_path):
    cases = dict.fromkeys(f"case {number}" for number in range(200))
    write_study(tmp_path / "study.yaml", cases, defaults=matrix_case(tmp_path), output="out")
    run([*SRCID, "run", "study.yaml", "out/summary.csv"], tmp_path)
    assert len(json.dumps(json.loads((tmp_path / "out" / "study.json").read_bytes()))) > 2**17
    assert list(pd.read_csv(tmp_path / "out" / "summary.csv").case) == list(cases)


@pytest.mark.long
def test_jobs_that_do_not_fit_in_memory_together_take_turns(tmp_path):
    case = {**matrix_case(tmp_path), "methods": ["I", "II", "III"]}
    write_study(tmp_path / "study.yaml", {"ring": case}, output="out")
    flags = ["--set-resources", f"invert:mem_mb={int(0.6 * machine_mb())}", "--cores", 3]
    flags += ["--group-components", "invert=1"]
    run([*SRCID, "run", "study.yaml", "out/summary.csv", *flags], tmp_path)
    (log,) = tmp_path.glob(".snakemake/log/*")
    lines = [
        line for line in log.read_text().splitlines() if "invert:" in line or "invert)" in line
    ]
    events = [line.split()[0] for line in lines if line.startswith(("localrule", "Finished"))]
    assert events == ["localrule", "Finished"] * 3


@pytest.mark.long
def test_the_workflow_as_a_module_twice(tmp_path, serial_maps):
    case = matrix_case(tmp_path)
    study = write_study(tmp_path / "study.yaml", {"ring": case})
    inline = {"output": "inline", "cases": {"ring": {**case, "alpha": "1e-6"}}}
    modules = [
        f"module {name}:\n    snakefile: {str(ROOT / 'workflow' / 'Snakefile')!r}\n"
        f"    config: {config!r}\nuse rule * from {name} as {name}_*\n"
        for name, config in (("a", {"study": "study.yaml"}), ("b", inline))
    ]
    target = "rule mine:\n    input: 'results/study/summary.csv', 'inline/summary.csv'\n"
    (tmp_path / "Snakefile").write_text("".join(modules) + target)
    output = run([*SNAKEMAKE, "--cores", 2, "mine"], tmp_path, checkout="")

    assert {"a_invert", "b_invert"} < set(jobs_in(output))
    expected = serial_maps(study)
    assert_same_maps(maps_in(tmp_path / "results" / "study"), expected)
    assert_same_maps(maps_in(tmp_path / "inline"), expected)
    assert "Nothing to be done" in run([*SNAKEMAKE, "--cores", 2, "mine"], tmp_path, checkout="")


@pytest.mark.long
def test_a_modules_failure_is_never_a_success_and_its_cause_is_in_the_rules_log(tmp_path, command):
    study = write_study(tmp_path / "study.yaml", {"ring": matrix_case(tmp_path)})
    out = tmp_path / "results" / "study"
    Path(command("matrix", study, "--out", out).out.strip()).write_text("not HDF5")
    (tmp_path / "Snakefile").write_text(
        f"module m:\n    snakefile: {str(ROOT / 'workflow' / 'Snakefile')!r}\n"
        "    config: {'study': 'study.yaml'}\nuse rule * from m as m_*\n"
    )
    for flags in (["--until", "m_project"], []):
        output = run([*SNAKEMAKE, "m_all", "--cores", 2, *flags], tmp_path, status=1)
        log = re.findall(r"log: (\S+) \(check", output)[-1]
        assert "is damaged" in (tmp_path / log).read_text()


def test_lint_is_clean(tmp_path):
    assert "good condition" in run([*SNAKEMAKE, "-s", ROOT / "Snakefile", "--lint"], tmp_path)


@pytest.mark.long
def test_a_second_run_gives_the_answer_again(tmp_path):
    write_study(tmp_path / "study.yaml", {"one": matrix_case(tmp_path)})
    for jobs_run in (True, False):
        output = run([*SRCID, "run", ".", "--output", "there", "--cores", 1], tmp_path)
        assert bool(jobs_in(output)) == jobs_run
        assert output.count("Open there/report.html") == output.count("Method I finds") == 1
        assert "Assuming unrestricted" not in output


@pytest.mark.long
def test_a_batch_needs_no_more_memory_than_its_first_job(tmp_path):
    case = {
        **SMALL_BODY,
        "grid": {"source": 4, "state": 200},
        "observe": {"within": [[0, 0], [0.02, 0]]},
    }
    write_study(
        tmp_path / "study.yaml", {"one": {**case, "sweep": {"pde.epsilon": [1, 2, 3, 4, 5]}}}
    )
    output = run([*SRCID, "run", "study.yaml", "--cores", 1, "--until", "forward"], tmp_path)
    peaks = [int(log.read_text().split()[-2]) for log in tmp_path.glob("results/*/logs/forward/*")]
    assert (jobs_in(output)["forward"], len(peaks)) == (1, 5)
    assert max(peaks) < 1.15 * min(peaks)
