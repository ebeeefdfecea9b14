import json
import re
from pathlib import Path

import jsonschema
import pandas as pd
import pytest

import srcid
from srcid.locations import PAPER
from srcid.readers.yaml_file import read_yaml
from srcid.stages import STAGES


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_help_lists_every_command_and_stage(command):
    status, out, _ = command("--help")
    assert status == 0
    assert {"run", "init", "check", "locate", *STAGES} <= set(re.findall(r"^  (\w+)", out, re.M))
    assert command("--version").out == f"srcid {srcid.__version__}\n"


def test_the_starter_study_runs_as_it_is(command):
    assert "srcid run 'my study/study.yaml'" in command("init", "my study").out
    study = Path("my study/study.yaml")
    jsonschema.validate(
        read_yaml(study), json.loads(Path("my study/study.schema.json").read_text())
    )
    assert command("tables", study).status == 0
    errors = (
        pd.read_csv("results/study/summary.csv").groupby(["method", "noise.level"]).position_error
    )
    assert errors.size().tolist() == [10] * 9
    assert errors.max()["points"].max() < 0.05


def test_the_starters_commented_case_has_valid_keys(command):
    command("init", ".")
    text = re.sub(r"^  # (?!Your own)", "  ", Path("study.yaml").read_text(), flags=re.M)
    Path("study.yaml").write_text(text)
    assert "case 'measured': domain.mesh: cannot read" in command("check", "study.yaml").err


@pytest.mark.parametrize("folder", [".", "study.yaml", "study.yaml/inner"])
def test_init_replaces_nothing(command, folder):
    Path("study.yaml").write_text("mine")
    status, _, err = command("init", folder)
    assert (status, Path("study.yaml").read_text()) == (2, "mine")
    assert "Choose another folder" in err


def test_check_forecasts_the_paper_and_writes_nothing(command):
    status, out, _ = command("check", PAPER)
    assert status == 0
    assert "11 case(s), 42 inversions, into results/paper" in out
    assert re.search(r"^forward +8 +8 +\d+ s +\d+ MB +\d+ MB$", out, re.M)
    assert not list(Path().iterdir())


def test_a_stage_runs_what_it_needs_and_no_more_and_check_sees_it(command):
    Path("one.yaml").write_text("cases: {a: {truth: [{point: [0.3, 0.4]}]}}")
    status, out, _ = command("project", "one.yaml", "--out", "here")
    assert status == 0
    assert srcid.load_operator(out.strip()).K.shape == (128, 256)
    assert {path.name for path in Path("here").glob("[a-z]*")} == {
        "meshes",
        "sensors",
        "forward",
        "operators",
        "logs",
    }
    forecast = command("check", "one.yaml", "--out", "here").out
    assert re.search(r"^synthesize +1 +1 .*\nforward +1 +0 ", forecast, re.M)


@pytest.mark.parametrize("name", ["check", "mesh"])
@pytest.mark.parametrize(
    ("path", "cause"), [("bad.yaml", "case 'a': alpha: 0"), ("lost.yaml", ""), (".", "")]
)
def test_a_bad_study_exits_with_2_and_one_message(command, name, path, cause):
    Path("bad.yaml").write_text("cases: {a: {truth: [], alpha: 0}}")
    status, out, err = command(name, path)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert path in err
    assert cause in err
    assert not Path("results").exists()


def test_a_folder_stands_for_its_study(command):
    command("init", "mine")
    assert "mine/study.yaml is valid" in command("check", "mine").out
