"""All that 50e8064 offered still works: its names, its columns, its numbers and its folders."""

import runpy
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
from srcid.results.tables import write_tables
from srcid.store.manifest import load_manifest

HERE = Path(__file__).parent
V1 = HERE.parent / "files" / "stored" / "v1"
TABLES = ("summary.csv", "sources.csv", "resolution.csv")
HASHED = ["operator", "file"]  # columns whose values change with the code
# That release's fits were off by the linear elements' error. They must now lie nearer the truth.
FITTED = ["residual", "x", "y", "strength", "sd_x", "sd_y", "sd_strength"]
NEW_DEFAULTS = {
    "key cases.methods.points.max_count = 6": "key cases.methods.points.max_count = 20",
    "key cases.methods.radii.move = false": "key cases.methods.radii.move = true",
}


def errors_of_the_fits(sources):
    fits = sources[sources.method == "points"]
    truth = [{"rest": (0.3, 0.6, 1), "task": (0.7, 0.4, 1)}[frame] for frame in fits.frame]
    return np.abs(fits[["x", "y", "strength"]].to_numpy() - truth)


def test_every_flag_study_key_and_python_name_is_still_there():
    today = runpy.run_path(HERE / "surface.py")["surface"](srcid.load_results(V1 / "results"))
    released = (HERE / "50e8064.txt").read_text().splitlines()
    assert set(released) - set(today) == set(NEW_DEFAULTS)
    assert set(NEW_DEFAULTS.values()) <= set(today)
    # A new argument of an old command may not be required.
    old_commands = {line for line in released if line.count(" ") == 1}
    new = [line for line in set(today) - set(released) if line.endswith(" required")]
    assert [line for line in new if " ".join(line.split()[:2]) in old_commands] == []


def test_the_other_documented_names():
    from srcid.locations import WORKFLOW

    assert (WORKFLOW / "Snakefile").is_file()
    assert issubclass(srcid.InputError, ValueError)


def test_a_released_folder_opens_whole():
    results = srcid.load_results(V1 / "results")
    assert (len(results.summary), len(results.sources)) == (10, 27)
    for row in results.summary:
        assert results.map(row).shape == results.operator(row).volumes.shape


@pytest.mark.parametrize("stored", sorted(V1.parent.glob("*/results")), ids=lambda p: p.parent.name)
def test_a_stored_folder_makes_its_tables_and_report(tmp_path, capsys, stored):
    folder = shutil.copytree(stored, tmp_path / "results")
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
