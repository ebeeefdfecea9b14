"""A closed pipe or a plain locale ends no run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from commands import ROOT, SRCID, run

from srcid.pde.environment import require_firedrake

FILES = ["--mesh", "disc.msh", "--sensors", "sensors.csv", "--data", "data.csv", "--grid", "8"]
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def into_a_closed_pipe(command):
    reader, writer = os.pipe()
    os.close(reader)
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    with os.fdopen(writer, "wb") as pipe:
        return subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, env=environment)


def test_the_results_are_made_though_no_one_reads_the_output(disc):
    require_firedrake()
    finished = into_a_closed_pipe([*SRCID, "locate", *FILES, "--out", "out"])
    assert (finished.returncode, finished.stderr) == (0, b"")
    assert Path("out/report.html").is_file()


def test_a_script_that_has_solved_gets_pythons_own_error():
    require_firedrake()
    case = {"truth": [{"point": [0.3, 0.6]}], "grid": {"source": 2}, "methods": ["I"]}
    script = f"import srcid; srcid.run_case({case}); print('found', flush=True)"
    said = into_a_closed_pipe([sys.executable, "-c", script]).stderr.decode()
    assert "BrokenPipeError" in said and "MPI" not in said and "PETSC" not in said


def test_an_ascii_locale(disc):
    require_firedrake()
    disc.readings["frame"] = "früh 日"
    disc.save()
    Path("data.csv").rename("données.csv")
    files = [name.replace("data.csv", "données.csv") for name in FILES]
    output = run([*SRCID, "locate", *files, "--out", "été"], ".", **ASCII)
    assert output.isascii() and "fr\\xfch \\u65e5" in output and " +-0.0" in output
    assert "früh 日" in Path("été/sources.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["run", "locate"])
def test_a_folder_whose_name_is_not_utf8(command, disc, name):
    finished = command(name, *FILES * (name == "locate"), "--out", os.fsdecode(b"caf\xe9"))
    assert finished.status == 2 and len(finished.err.splitlines()) == 1
