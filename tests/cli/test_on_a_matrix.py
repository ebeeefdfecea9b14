"""The command from start to end with no Firedrake, so that .ci/lowest can run all of it."""

import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest
from commands import ROOT, SRCID
from small_studies import matrix_case

import srcid

PAIR = [((0.25, 0.5, 0.75), 1), ((0.75, 0.25, 0.5), -0.5)]


def in_a_terminal(arguments, folder, columns):
    """What the command shows there, without the colours."""
    ours, theirs = pty.openpty()
    variables = {"PYTHONPATH": str(ROOT), "COLUMNS": str(columns), "TERM": "xterm"}
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    command = [*SRCID, *arguments.split()]
    with subprocess.Popen(command, cwd=folder, env=os.environ | variables, **streams) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # Linux's sign that the other end is closed
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert process.returncode == 0, shown.decode()
    return re.sub(r"\x1b\[[\d;]*m", "", shown.decode())


@pytest.mark.parametrize("name", ["locate", "run", "init", "check", "schema", "report"])
def test_each_command_has_help(command, name):
    status, out, _ = command(name, "--help")
    assert status == 0 and out.startswith(f"Usage: srcid {name}")


@pytest.mark.parametrize(
    ("arguments", "missing"), [("locate --out o", "option '--data'"), ("check", "argument")]
)
def test_what_is_missing_is_named(command, arguments, missing):
    status, _, err = command(*arguments.split())
    assert status == 2 and f"Missing {missing}" in err


@pytest.mark.long
def test_locate_and_run_show_whole_numbers_in_a_narrow_terminal_and_report(tmp_path):
    matrix_case(tmp_path, {"pair": PAIR}, dim=3)
    files = "--matrix matrix.npy --positions positions.csv --data data.csv"
    for arguments, out in [
        (f"locate {files} --noise 1e-4", "found"),
        ("run found/study.yaml", "again"),
    ]:
        shown = in_a_terminal(f"{arguments} --out {out}", tmp_path, columns=60)
        for position, _ in PAIR:
            assert re.search(" +".join(rf"{x:.2f}\d*" for x in position), shown), shown
        assert "…" not in shown and "Warning" not in shown, shown

        results = srcid.load_results(tmp_path / out)
        fitted = [row for row in results.sources if row["method"] == "points"]
        for row, (position, strength) in zip(fitted, PAIR, strict=True):
            found = [row[key] for key in ("x", "y", "z", "strength")]
            assert found == pytest.approx([*position, strength], abs=0.01)
        assert "data:image/" in (results.folder / "report.html").read_text(encoding="utf-8")
        for kind in ("png", "pdf", "vtu"):
            assert list(results.folder.rglob(f"*.{kind}")), kind
