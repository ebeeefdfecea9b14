"""What srcid asks of Snakemake beyond its documented interface, on the installed Snakemake.

The other tests of this folder see the effects of what it sets: test_slurm.py those of
`forget_command_line` and of all that concerns Slurm, test_reruns.py those of `force`,
`is_forcing` and `filter_terminal`, and test_command.py those of the rest.
"""

import json
import re

import pytest
from commands import ROOT, SNAKEMAKE, run

SNAKEFILE = """
import json
from pathlib import Path
from srcid.running.snakemake_internals import Internals

internals = Internals(workflow)

def record(wildcards):
    files, given = internals.command_line()
    seen = {name: getattr(internals, name) for name in
        ("is_module", "is_main", "has_jobs_flag", "cores", "under_conda", "retries")}
    seen |= {"files": [file.name for file in files], "config": dict(given)}
    own, site = internals.own_resources(Path("out")), internals.default_resources
    seen |= {"tasks": own.get("tasks"), "nodes": [own.get("nodes"), site.get("nodes")]}
    seen |= {"size": internals.group_size("one")}
    Path("seen.json").write_text(json.dumps(seen))
    internals.set_retries(Path("out"), 2)
    internals.set_resources(Path("out"), {"spare": 7})
    return []

rule one:
    input: record
    output: "out/{name}"
    log: "{name}.log"
    resources: tasks=None, nodes=None, spare=None, attempt=lambda wildcards, attempt: attempt
    shell: "echo {resources.attempt} {resources.spare} > {output}; test {resources.attempt} = 3"
"""
USUAL = {"is_module": False, "is_main": True, "has_jobs_flag": False, "cores": 2, "retries": 0}
USUAL |= {"under_conda": False, "files": [], "config": {}, "tasks": None, "size": None}
USUAL |= {"nodes": [None, None]}


@pytest.mark.parametrize(
    ("flags", "changes"),
    [
        ("--cores 2", {}),
        (
            "--cores 2 --retries 1 --set-resources one:tasks=4 --default-resources nodes=3",
            {"retries": 1, "tasks": 4, "nodes": [None, 3]},
        ),
        ("--cores 2 --configfile c.yaml --config bb=2", {"files": ["c.yaml"], "config": {"bb": 2}}),
        (
            "-e slurm -j 5 -n --group-components one=7",
            {"has_jobs_flag": True, "cores": None, "size": 7},
        ),
        ("--cores 2 -n --sdm conda", {"under_conda": True}),
        ("--cores 2 -s Parent", {"is_module": True}),
    ],
)
def test_what_is_read_and_set(tmp_path, flags, changes):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "Parent").write_text(
        "module m:\n    snakefile: 'Snakefile'\nuse rule * from m as m_*\n"
    )
    (tmp_path / "c.yaml").write_text("a: 1e-6")
    run([*SNAKEMAKE, "out/a", *flags.split()], tmp_path)
    assert json.loads((tmp_path / "seen.json").read_text()) == USUAL | changes
    if "-n" not in flags.split():
        assert (tmp_path / "out" / "a").read_text() == "3 7\n"


def test_a_failed_attempt_is_seen_and_can_be_the_last(tmp_path):
    watch = """
def note(failed):
    print("seen", *failed[:2], failed.log)
    return failed.number < 2

onstart:
    internals.on_failed_attempt(note)
"""
    (tmp_path / "Snakefile").write_text(SNAKEFILE + watch)
    output = run([*SNAKEMAKE, "out/a", "--cores", 1], tmp_path, status=1)
    assert re.findall("seen (.*)", output) == ["out/a 1 a.log", "out/a 2 a.log"]


def test_no_other_module_reaches_into_snakemake():
    private = re.compile(r"\bworkflow\.\w|(from|import) snakemake\b(?!\.io import ancient)")
    found = [
        path.name for path in (ROOT / "srcid").rglob("*.py") if private.search(path.read_text())
    ]
    assert found == ["snakemake_internals.py"]
