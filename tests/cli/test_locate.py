import re
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest

import srcid
from srcid.store.manifest import load_manifest
from srcid.study.plan import make_plan
from srcid.study.study import read_study


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_source_is_found_and_the_study_that_is_written_has_nothing_left_to_do(
    locate, disc, command, monkeypatch
):
    disc.sensors.loc[2, ["x", "y"]] *= 1.02
    disc.readings.loc[5, "value"] = np.nan
    flags = "--sigma 1=2,shell=2 --grid 12x10 --tags core,2 --min-depth 0.1 --noise 1e-3 --count 1"
    status, out, err = locate(*flags.split(), "--alpha", "1e-6", "--rank-tolerance", "1e-9")
    assert (status, err) == (0, "")
    assert "moved to the surface: E2 by 0.02" in out
    assert "E5" in out
    assert "report.html" in out

    (found,) = pd.read_csv("out/sources.csv").query("method == 'points'").itertuples()
    assert (found.x, found.y) == pytest.approx(disc.source, abs=0.003)
    assert found.strength == pytest.approx(2, 0.01)
    assert float(re.search(r"([\d.]+) ±", out)[1]) == pytest.approx(found.x, abs=found.sd_x)
    assert list(pd.read_csv("out/summary.csv").method) == ["I", "points"]
    assert all(list(Path("out").glob(name)) for name in ("report.html", "figures/*.png", "*/*.vtu"))

    # A job is named by all that it depends on, so the same names mean the same results.
    study = Path("out/study.yaml").absolute()
    monkeypatch.chdir("out/figures")
    plan = make_plan(read_study(study))
    assert all(job.done for job in plan.jobs if not job.closing)
    assert plan.manifest.variants == load_manifest(study.parent).variants

    monkeypatch.chdir("../..")
    before = contents("out")
    assert locate("--sigma", "core=1").status == 2
    assert contents("out") == before


def test_a_matrix_runs_with_no_other_option(command, shared_data, tmp_path):
    folder = shared_data / "icsd_two_sources"
    files = {"matrix": "leadfield.csv", "positions": "candidates.csv", "data": "data.csv"}
    flags = [f"--{flag}={folder / name}" for flag, name in files.items()]
    assert command("locate", *flags, "--out", tmp_path).status == 0
    results = srcid.load_results(tmp_path)
    assert results.operator(results.summary[0]).rank == 61


def test_a_study_file_of_the_users_own_is_never_replaced(locate):
    Path("out").mkdir()
    Path("out/study.yaml").write_text("# mine")
    status, _, err = locate()
    assert (status, contents("out")) == (2, {Path("out/study.yaml"): b"# mine"})
    assert "Choose another --out" in err


def test_an_input_file_is_never_replaced(locate, disc):
    Path("out").mkdir()
    disc.readings.to_csv("out/sources.csv", index=False)
    before = contents("out")
    status, _, err = locate("--data", "out/sources.csv")
    assert (status, contents("out")) == (2, before)
    assert "would replace" in err


def test_a_forgotten_model_is_named_in_the_terminal_and_on_the_page(command, shared_data, tmp_path):
    soil = shared_data / "soil_rhizotron"
    pd.read_csv(soil / "data.csv").query("frame == 26").to_csv(tmp_path / "one.csv", index=False)
    flags = ["--mesh", soil / "mesh.vtu", "--sensors", soil / "sensors.csv", "--grid", "12"]
    flags += [
        "--data",
        tmp_path / "one.csv",
        "--count",
        "2",
        "--cores",
        "1",
        "--out",
        tmp_path / "o",
    ]
    for text in (command("locate", *flags).out, (tmp_path / "o/report.html").read_text()):
        assert "cell arrays: " in text and "the body loses nothing" in text
    status, out, _ = command("locate", *flags, "--sigma", "sigma", "--total", "0")
    assert status == 0 and "the default" not in out


def test_swapped_files_are_called_that(locate):
    status, _, err = locate("--sensors", "data.csv", "--data", "sensors.csv")
    assert status == 2 and "--data sensors.csv holds coordinates" in err and "Swap" in err


def test_within_takes_negative_numbers(locate, disc):
    assert locate("--within", "-0.1,-2,2,0.1", "--method", "points", "--count", "1").status == 0
    (found,) = pd.read_csv("out/sources.csv").itertuples()
    assert (found.x, found.y) == pytest.approx(disc.source, abs=0.003)
    assert load_manifest(Path("out")).variants[0].settings["grid"] == {
        "within": [[-0.1, -2], [2, 0.1]]
    }
    assert "--within 1,2,3: give the lower corner" in locate("--within", "1,2,3").err


def test_refine_dirichlet_a_formula_and_upper(locate, disc):
    """With u = 0 on the rim, a source of f = 5 within 0.3 of the centre gives -0.225 log(r)."""
    disc.sensors[["x", "y"]] *= 0.75
    disc.readings["value"] = -0.225 * np.log(0.75) / 2
    flags = ["--refine", 1, "--dirichlet", "rim", "--sigma", "formula=max(2, x)", "--noise", 1e-4]
    flags += ["--sensor-scale", 1, "--grid", 16, "--min-depth", 0.4]
    assert locate(*flags, "--method", "sparse", "--upper", 5, "--sign", "positive").status == 0
    results = srcid.load_results("out")
    f, operator = results.map(results.summary[0]), results.operator(results.summary[0])
    assert f @ operator.volumes == pytest.approx(5 * np.pi * 0.09, 0.03)
    assert f.max() == 5 and np.hypot(*operator.centres[f > 2.5].T).max() < 0.4
    assert len(meshio.read("out/paraview/locate.vtu").cells[0]) == 4 * len(disc.mesh.cells)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (
            ["--sigma", "[[1, 2], [2, 1]]"],
            "--sigma: the tensor [[1.0, 2.0], [2.0, 1.0]] is not pos",
        ),
        (["--layers", "5"], "--layers is for --ground"),
        (["--ground"], "--ground takes the place of --mesh"),
        (["--edge", "1"], "edge applies to a disc, ball, polygon or the ground only"),
        (["--upper", "1"], "It is for --method sparse"),
    ],
)
def test_flags_of_bodies_that_do_not_suit(locate, flags, said):
    status, _, err = locate(*flags)
    assert status == 2 and said in err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--velocity", "-900,0"], "--velocity: the cell Peclet number"),
        (["--velocity", "[1, 0, 0]"], "--velocity: the domain is 2D, but the vector is not"),
        (["--velocity", "formula=900,max(x,y)"], "--velocity: the cell Peclet number"),
        (["--velocity", "-y,x"], "formulas as in formula=-y,x"),
        (["--velocity", "flow"], "--velocity: the mesh has no cell array 'flow'"),
        (["--epsilon", "-4e-20", "--degree", "2"], "set both to 0"),
        (["--ambient", "-5"], "--ambient: it has no effect"),
        (["--degree", "3"], "--degree: 3 is not allowed"),
    ],
)
def test_the_equations_flags_reach_its_checks(locate, flags, said):
    status, _, err = locate(*flags)
    assert status == 2 and said in err
