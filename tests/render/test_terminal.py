import re
import sys
from dataclasses import replace

import pytest
from small_studies import matrix_case, run_study

from srcid.render.terminal import print_findings

PAIR = [((0.25, 0.5, 0.75), 1), ((0.75, 0.25, 0.5), -0.5)]
NAME = "[red]:smile: 007"


def finished(folder, frames, dim=2, **keys):
    return run_study(folder, {"case": matrix_case(folder, frames, dim) | keys}, "tables")


@pytest.fixture(scope="module")
def in_3d(tmp_path_factory):
    return finished(tmp_path_factory.mktemp("terminal"), {NAME: PAIR, "quiet": []}, dim=3)


def test_a_pipe_gets_each_source_on_one_plain_line(in_3d, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    print_findings(*in_3d)
    out = capsys.readouterr().out
    rows = [re.findall(r"(\S+) +±\S+", line) for line in out.splitlines()]
    sources = [float(number) for row in rows for number in row]
    assert sources == pytest.approx([x for at, value in PAIR for x in (*at, value)], abs=0.01)
    assert NAME in out and "\x1b" not in out and " \n" not in out
    assert re.search(r"quiet .* no source found", out)
    assert "Frame quiet: The data hold only noise." in out
    assert "Method I:" in out and "Cramér-Rao" in out
    assert re.findall(r"^frame .* (strength|score)\b", out, re.MULTILINE) == ["strength", "score"]


@pytest.fixture(scope="module")
def wide_study(tmp_path_factory):
    truth = [{"box": [[0.25, 0.25], [0.5, 0.5]]}]
    case = {"pde": {"epsilon": 1}, "truth": truth, "methods": ["tikhonov", "I", "II", "III"]}
    cases = {"a_square_source_left": case, "other": case | {"alpha": 1}}
    return run_study(tmp_path_factory.mktemp("wide"), cases, "tables")


@pytest.mark.parametrize("columns", [80, 100, 200])
@pytest.mark.parametrize("which", ["in_3d", "wide_study"])
def test_a_terminal_is_not_overrun_and_no_number_or_name_is_cut(
    request, which, capsys, monkeypatch, columns
):
    study = request.getfixturevalue(which)
    print_findings(*study)
    piped = capsys.readouterr().out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for name, value in {"COLUMNS": str(columns), "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    print_findings(*study)
    shown = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert max(map(len, shown.splitlines())) <= columns
    whole = r"[-±]?\d+\.\d+(?:e-?\d+)?|a_square_source_left"
    assert sorted(re.findall(whole, shown)) == sorted(re.findall(whole, piped))


def test_many_frames_are_cut_short_and_the_rest_is_named(tmp_path, capsys):
    frames = {f"t{k}": [((0.5, 0.25), 1)] for k in range(45)}
    print_findings(*finished(tmp_path, frames, methods=["sloreta", "I"]))
    out = capsys.readouterr().out
    assert len(re.findall(r"^t\d+", out, re.MULTILINE)) == 12 and "in each of 45 frames" in out
    assert "Method I:" not in out and "sources.csv has every method, for all 45 frames" in out


def test_a_name_cannot_command_the_terminal(in_3d, capsys):
    folder, manifest = in_3d
    named = [replace(manifest.variants[0], case=f"\x1b[2J{k}") for k in range(2)]
    print_findings(folder, replace(manifest, variants=named))
    out = capsys.readouterr().out
    assert "\x1b[2J" not in out and r"Case \x1b[2J1" in out


def test_noise_stated_too_low_is_called_out(tmp_path, capsys):
    frames = {"a": [((0.5, 0.25), 1)]}
    keys = {"noise": {"sd": 1e-6}, "methods": [{"points": {"count": 1}}]}
    print_findings(*finished(tmp_path, frames, **keys))
    assert "The misfit is far above the stated noise" in capsys.readouterr().out


def test_a_study_opens_on_its_cases_against_its_methods(tmp_path, capsys):
    one = {"pde": {"epsilon": 1}, "truth": [{"point": [0.3, 0.6]}], "methods": ["points"]}
    cases = {"many": one | {"noise": {"level": 0.01, "draws": 3}}, "single": one}
    print_findings(*run_study(tmp_path, cases, "tables"))
    out = capsys.readouterr().out
    assert "Case many: Method points succeeds in 100% of 3 trials" in out
    heading, _, many, single = (re.split(r"  +", line) for line in out.split("\n")[1:5])
    assert heading == ["case", "score", "points"] and many[2].startswith("100% (0.00")
    assert single[:2] == ["single", "error"] and float(single[2]) < 0.005
