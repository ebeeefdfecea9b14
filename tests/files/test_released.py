"""What each release stored opens whole, and no later run loses any of it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import SRCID, run

import srcid
from srcid.render.figures.draw import draw_figures
from srcid.render.page import write_page
from srcid.render.paraview import export_maps
from srcid.render.terminal import print_findings
from srcid.results.outcome import Outcome
from srcid.results.tables import write_tables
from srcid.store.manifest import load_manifest

STORED = Path(__file__).parent / "stored"
RELEASES = ["50e8064", "20b9a55"]
V1 = STORED / "v1"
TABLES = ("summary.csv", "sources.csv", "resolution.csv")
HASHED = ["operator", "file"]  # columns whose values change with the code
# Those fits were off by the linear elements' error. They must now lie nearer the truth.
FITTED = ["residual", "x", "y", "strength", "sd_x", "sd_y", "sd_strength"]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path: path.read_bytes() for path in files}


def errors_of_the_fits(sources):
    fits = sources[sources.method == "points"]
    truth = [{"rest": (0.3, 0.6, 1), "task": (0.7, 0.4, 1)}[frame] for frame in fits.frame]
    return np.abs(fits[["x", "y", "strength"]].to_numpy() - truth)


def test_the_other_documented_names():
    from srcid.locations import WORKFLOW

    assert (WORKFLOW / "Snakefile").is_file()
    assert issubclass(srcid.InputError, ValueError)


@pytest.mark.parametrize("release", RELEASES)
def test_a_releases_folder_gives_what_that_release_gave(release):
    results = srcid.load_results(STORED / release / "results")
    # As text, so that each cell's type counts too.
    rows = json.dumps({"summary": results.summary, "sources": results.sources})
    assert rows == (STORED / release / "rows.json").read_text().strip()
    with np.load(STORED / release / "arrays.npz") as arrays:
        assert {int(key.partition(".")[0]) for key in arrays} == set(range(len(results.summary)))
        for key, expected in arrays.items():
            number, name = key.split(".")
            row = results.summary[int(number)]
            of_row = name in ("map", "readings", "truth")
            found = getattr(results, name)(row) if of_row else getattr(results.operator(row), name)
            np.testing.assert_allclose(
                found, expected, 1e-9, 1e-9 * abs(expected).max(), False, key
            )


@pytest.mark.parametrize("release", RELEASES)
def test_a_releases_operators_and_readings_give_its_maps_again(release):
    results = srcid.load_results(STORED / release / "results")
    rows = [r for r in results.summary if r["method"] != "points" and r["case"] != "calibrated"]
    assert len(rows) > 4
    for row in rows:
        given = results.operator(row), results.readings(row), row["method"], row["alpha"]
        f = results.map(row)
        np.testing.assert_allclose(srcid.invert(*given).f, f, atol=1e-6 * abs(f).max())


def test_the_folder_of_20b9a55_has_dipoles_a_shared_fit_and_a_calibration():
    folder = STORED / "20b9a55" / "results"
    fits = [row for row in srcid.load_results(folder).sources if row["srcid.source"] == 1]
    assert [(row["source"], row["time"]) for row in fits] == [("dipole", k / 10) for k in range(4)]
    assert [row["moment_x"] for row in fits] == pytest.approx([0.2, 0.6, 1, 0.5], abs=0.05)
    calibration = Outcome(folder, load_manifest(folder).variants[1]).calibration
    (mean,) = pd.read_csv(folder / "calibration.csv").sigma
    assert np.exp(np.log(calibration.sigma).mean()) == pytest.approx(mean)


@pytest.mark.parametrize("release", RELEASES)
def test_cleaning_a_releases_folder_removes_nothing(command, tmp_path, release):
    folder = shutil.copytree(STORED / release / "results", tmp_path / "results")
    before = contents(folder)
    assert "Every result" in command("clean", folder, "--delete").out
    assert contents(folder) == before


@pytest.mark.parametrize("verb", ["run", "report"])
def test_a_run_into_a_folder_of_50e8064_is_refused(command, tmp_path, verb):
    """That release kept no ledger, so its tables cannot be told from ones that were edited."""
    home = shutil.copytree(STORED / "50e8064", tmp_path / "copy")
    before = contents(home)
    finished = command(verb, home / "study.yaml", "--out", home / "results")
    assert finished.status == 2 and "summary.csv" in finished.err
    assert contents(home) == before


def test_a_run_into_a_folder_of_20b9a55_keeps_its_results(command, tmp_path):
    home = shutil.copytree(STORED / "20b9a55", tmp_path / "copy")
    kept = {path: path.read_bytes() for path in home.glob("results/*/*.h5")}
    assert command("tables", home / "study.yaml", "--out", home / "results").status == 0
    assert contents(home).items() >= kept.items()
    fits = [row for row in srcid.load_results(home / "results").sources if row["source"] == 1]
    assert [row["sweep.source"] for row in fits] == ["dipole"] * 4


@pytest.mark.parametrize("stored", sorted(STORED.glob("*/results")), ids=lambda p: p.parent.name)
def test_a_stored_folder_makes_its_tables_and_report(tmp_path, capsys, stored):
    folder = shutil.copytree(stored, tmp_path / "results", ignore=shutil.ignore_patterns("*.csv"))
    manifest = load_manifest(folder)
    write_tables(folder, manifest)
    export_maps(folder, manifest)
    draw_figures(folder, manifest, 1)
    write_page(folder, manifest)
    print_findings(folder, manifest)
    assert "points" in capsys.readouterr().out
    assert "model_errors.csv" not in (folder / "report.html").read_text()


@pytest.mark.parametrize("runner", ["run", "report"], ids=["Snakemake", "one process"])
def test_a_study_run_again_into_it_gives_the_same_and_loses_nothing(tmp_path, runner):
    folder = shutil.copytree(V1, tmp_path / "v1") / "results"
    (folder / "notes.txt").write_text("mine")
    for name in (*TABLES, "study.json"):  # It has no ledger, so these would be in the way.
        (folder / name).unlink()
    kept = {path: path.read_bytes() for path in [*folder.glob("*/*.h5"), folder / "notes.txt"]}
    run([*SRCID, runner, "study.yaml"], folder.parent)

    assert {path: path.read_bytes() for path in kept} == kept
    for name in TABLES:
        old, new = (pd.read_csv(home / name) for home in (V1 / "results", folder))
        assert list(new.columns[: len(old.columns)]) == list(old.columns)
        old = old.drop(columns=HASHED, errors="ignore")
        if name == "sources.csv":  # the synthetic case's peaks tie, by symmetry
            assert (errors_of_the_fits(new) < errors_of_the_fits(old)).all()
            keys = list(old.columns[:7])  # rounded, or the last digit of an x would set the order
            orders = [(t, t.round(9).sort_values(keys).index) for t in (old, new)]
            old, new = (t.loc[order].reset_index(drop=True) for t, order in orders)
        for table in (old, new) if "method" in old else ():
            table.loc[table.method == "points", table.columns.intersection(FITTED)] = 0
        pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-5, atol=1e-9)
    before, after = srcid.load_results(V1 / "results"), srcid.load_results(folder)
    for old_row, new_row in zip(before.summary, after.summary, strict=True):
        maps = [results.map(row) for results, row in ((after, new_row), (before, old_row))]
        np.testing.assert_allclose(
            *(np.sign(maps) if new_row["method"] == "points" else maps), 1e-6, 1e-9
        )
        np.testing.assert_allclose(after.operator(new_row).K, before.operator(old_row).K, 0, 1e-9)
