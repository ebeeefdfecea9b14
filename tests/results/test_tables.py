"""summary.csv and sources.csv, as pandas and a spreadsheet see them."""

import csv
import json

import h5py
import numpy as np
import pandas as pd
import pytest
from small_studies import matrix_case, run_study

import srcid

HOSTILE = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", 'a,"b";=c', "../up", "Größe 温", "\uff1d1+1", "-1.5"]


@pytest.fixture
def tables(command, tmp_path):
    def tables(cases):
        (tmp_path / "study.yaml").write_text(json.dumps({"cases": cases}))
        assert command("tables", tmp_path / "study.yaml", "--out", tmp_path / "out").status == 0
        return [pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("summary", "sources")]

    return tables


def test_a_row_per_inversion_and_per_source(tables, tmp_path):
    truth = [{"point": [0.3, 0.6]}, {"point": [0.8, 0.3]}]
    case = {"grid": {"source": 8}, "truth": truth, "methods": ["II"], "alpha": [1e-6, "gcv"]}
    noisy = {"noise": {"draws": 3}, "sweep": {"noise.level": [1e-3, 0.1]}, "maps": "first"}
    summary, sources = tables({"noisy": case | noisy, "fit": case | {"methods": ["points"]}})
    keys = ["case", "noise.level", "frame", "method", "alpha"]
    assert (
        " ".join(summary.columns[:11])
        == " ".join(keys) + " residual found position_error operator file row"
    )
    assert (
        " ".join(sources.columns[:14])
        == " ".join(keys) + " x y z strength radius sd_x sd_y sd_z echo"
    )
    assert summary.frame.tolist() == [0, 0, 1, 1, 2, 2] * 2 + [0, 0]
    assert summary.rule.fillna("").tolist() == ["", "gcv"] * 7
    assert summary["noise.level"].isna().tolist() == (summary.case == "fit").tolist()
    assert (summary.alpha.dtype, sources.echo.dtype) == (float, bool)
    assert sources[["z", "radius", "sd_z"]].isna().all(axis=None)
    assert sources.sd_x.notna().tolist() == (sources.method == "points").tolist()
    assert summary.file.notna().equals(summary.frame == 0)
    assert summary.row.notna().equals(summary.frame == 0)

    listed = [rows for _, rows in sources.fillna({"noise.level": 0}).groupby(keys, sort=False)]
    for row, own in zip(summary.itertuples(), listed, strict=True):
        assert (row.alpha, row.found) == (own.alpha.iloc[0], (~own.echo).sum())
        order = list(zip(own.echo, -own.strength.abs(), strict=True))
        assert order == sorted(order)
        first, true = own[["x", "y"]].to_numpy()[:2], np.array([shape["point"] for shape in truth])
        matches = [np.linalg.norm(first - each, axis=1).max() for each in (true, true[::-1])]
        assert row.position_error == pytest.approx(min(matches) if len(own) > 1 else np.inf)
        if row.frame == 0 and row.method == "II":
            with h5py.File(tmp_path / "out" / row.file) as file:
                assert file["f"].shape == (2, 64)
                assert np.abs(file["f"][int(row.row)]).max() == pytest.approx(
                    abs(own.strength.iloc[0])
                )


def test_users_names_start_no_formula_and_come_back_as_typed(tables, tmp_path):
    (tmp_path / "m.csv").write_text("1,2\n3,5\n")
    (tmp_path / "p.csv").write_text("x,y\n0,0\n-1,0\n")
    pd.DataFrame({"frame": HOSTILE, "a": 1, "b": -2}).to_csv(tmp_path / "d.csv", index=False)
    case = {"matrix": "m.csv", "positions": "p.csv", "data": "d.csv", "methods": ["I"]}
    case["sweep"] = {"=axis": dict.fromkeys(HOSTILE[:2])}
    summary, sources = tables(dict.fromkeys([*HOSTILE, "\t=1", "two\nlines"], case))
    assert len(summary) == 11 * 2 * 9
    assert sources.x.min() == -1  # a negative number stays a number

    for name in ("summary.csv", "sources.csv"):
        with (tmp_path / "out" / name).open(encoding="utf-8", newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        for cell in cells:
            if cell.lstrip().startswith(tuple("=+-@\uff1d")):
                assert np.isfinite(float(cell))
    rows = srcid.load_results(tmp_path / "out").summary
    assert [row["frame"] for row in rows[:9]] == HOSTILE
    assert [row["case"] for row in rows[::18]] == [*HOSTILE, "\t=1", "two\nlines"]
    assert [row["=axis"] for row in rows[:18:9]] == HOSTILE[:2]
    assert {path.name for path in tmp_path.iterdir()} == {
        "out",
        "study.yaml",
        "m.csv",
        "p.csv",
        "d.csv",
    }


def test_every_frame_has_the_verdict_of_its_own_sources(tmp_path):
    """`sparse` has two files where `sloreta` has one."""
    frames = {f"t{k}": [((0.25 + k % 3 / 4, 0.5), 1)] * (k % 7 > 0) for k in range(104)}
    case = matrix_case(tmp_path, frames, ticks=13) | {"methods": ["sloreta", "sparse"]}
    folder, manifest = run_study(tmp_path, {"case": case}, "tables")
    assert [len(run.files) for run in manifest.variants[0].methods] == [1, 2]
    first = pd.read_csv(folder / "sources.csv").groupby(["method", "frame"]).verdict.first()
    for method, other in (("sloreta", "sparse"), ("sparse", "sloreta")):
        said = {(bool(frames[frame]), words) for frame, words in first[method].items()}
        assert said - {(False, "only noise")} == {(True, f"agrees with {other}")}
