"""Files of format version 1 open, with srcid and with h5py alone, and are as documented."""

import hashlib
import json
import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import srcid
from srcid.geometry.shapes import TrueSource
from srcid.pde.environment import require_firedrake
from srcid.results.tables import write_tables
from srcid.store.conductor import adjoint_fields
from srcid.store.forward import load_lead_field
from srcid.store.inversion import load_inversions, load_predicted
from srcid.store.manifest import load_manifest
from srcid.store.measured import load_layouts, load_measured
from srcid.store.mesh import load_mesh
from srcid.store.resolution import load_resolution
from srcid.store.synthetic import load_clean, load_truth

INPUTS = Path(__file__).parent / "stored" / "v1"
DOCUMENTED = set(re.findall(r"`([^`\n]+)`", (INPUTS.parents[3] / "docs" / "files.md").read_text()))


def files_of(folder, case):
    (variant,) = [variant for variant in load_manifest(folder).variants if variant.case == case]
    paths = {role: folder / name for role, name in variant.files.items()}
    return paths | {"inversion": folder / variant.methods[0].files[0]}


def test_the_synthetic_case(stored):
    files = files_of(stored, "synthetic")
    mesh = load_mesh(files["mesh"])
    assert (len(mesh.nodes), len(mesh.cells), len(mesh.boundary[0])) == (49, 72, 24)
    assert load_truth(files["synthetic"], 1) == [TrueSource(point=[0.5, 0.5])]
    assert load_lead_field(files["forward"]).matrix.shape == (24, 9)
    assert adjoint_fields(files["forward"], 0).linear.values.shape == (49, 24)
    inversions = load_inversions(files["inversion"])
    assert (inversions.frames, inversions.alpha.tolist()) == (["0", "1"], [1e-6, 1e-3] * 2)
    operator, readings = (
        srcid.load_operator(files["operator"]),
        load_clean(files["synthetic"], 0, 1)[0],
    )
    result = srcid.invert(operator, readings[0], "I", 1e-6)
    assert result.sources[0].position == pytest.approx((0.5, 0.5))


def test_the_measured_case(stored):
    files, typed = files_of(stored, "measured"), pd.read_csv(INPUTS / "readings.csv")
    measured = load_measured(files["measured"], 0, 2)
    assert (measured.frames, measured.values.tolist()) == (["rest", "task"], typed.value.tolist())
    assert load_layouts(files["measured"]).channels[0] == ["É2", "É1"]
    assert load_resolution(files["resolution"]).position_sd.shape == (9,)
    readings = typed.value[typed.frame == "task"]
    np.testing.assert_allclose(load_predicted(files["inversion"], 2), readings, atol=0.02)

    results = srcid.load_results(stored)
    row = next(row for row in results.summary if row["frame"] == "task")
    (source,) = srcid.invert(results.operator(row), readings, "points", count=1).sources
    assert source.position == pytest.approx((0.7, 0.4), abs=0.05)


def test_the_matrix_case(stored):
    results = srcid.load_results(stored)
    row = next(row for row in results.summary if row["case"] == "matrix")
    np.testing.assert_allclose(results.map(row), [1, 3, 1], atol=1e-6)
    np.testing.assert_array_equal(results.operator(row).K, np.diag([2, 4, 8]))
    forward = load_lead_field(files_of(stored, "matrix")["forward"])
    np.testing.assert_array_equal(forward.matrix, np.diag([2, 4, 8]))


def test_the_tables_can_be_written_anew_from_the_stored_files(stored):
    before = {path: pd.read_csv(path) for path in stored.glob("*.csv")}
    for path in before:
        path.unlink()
    write_tables(stored, load_manifest(stored))
    assert len(before) == 3
    for path, table in before.items():
        pd.testing.assert_frame_equal(pd.read_csv(path)[table.columns], table)


def test_each_file_opens_with_h5py_alone_and_says_what_made_it(stored):
    assert len({path.parent.name for path in stored.glob("*/*.h5")}) == 8
    for path in stored.glob("*/*.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 1
            assert {"srcid", "python", "numpy"} <= json.loads(file.attrs["versions"]).keys()
            assert isinstance(json.loads(file.attrs["settings"]), dict)
            for made_from in json.loads(file.attrs["inputs"]).values():
                if isinstance(made_from, str):
                    assert (stored / made_from).is_file()
                else:
                    content = (INPUTS / made_from["path"]).read_bytes()
                    assert hashlib.sha256(content).hexdigest() == made_from["sha256"]


def names_in(folder):
    names = set()
    for path in folder.glob("*/*.h5"):
        with h5py.File(path) as file:
            file.visit(lambda name: names.add(name.rpartition("/")[2]))
            names.update(file.attrs)
    for path in folder.glob("*.csv"):
        names.update(set(pd.read_csv(path).columns) - {"noise.level"})
    manifest = json.loads((folder / "study.json").read_text())
    return names | manifest.keys() | manifest["variants"][0].keys()


def test_todays_files_hold_all_that_the_stored_do_and_every_name_is_documented(
    command, stored, tmp_path
):
    assert command("tables", INPUTS / "study.yaml", "--out", tmp_path / "now").status == 0
    assert names_in(stored) <= names_in(tmp_path / "now") <= DOCUMENTED


def test_a_folder_with_an_uncertain_and_a_calibrated_sigma_gives_its_fits_again():
    """It has no matrices for the sensitivities, so Firedrake assembles them."""
    require_firedrake()
    results = srcid.load_results(INPUTS.with_name("v1_uncertain") / "results")
    fits = [row for row in results.sources if row["method"] == "points"]
    rows = [row for row in results.summary if row["method"] == "points"]
    assert [row["case"] for row in rows] == ["uncertain", "calibrated"]
    for row, fit in zip(rows, fits, strict=True):
        readings = results.readings(row)
        noise = 0.01 * readings.std()
        (found,) = srcid.invert(results.operator(row), readings, "points", noise=noise).sources
        assert found.position == pytest.approx((fit["x"], fit["y"]), abs=fit["sd_x"])
        # With no fields of degree 2, the bars count more of this coarse mesh's error.
        assert 1 < found.sd[0] / fit["sd_x"] < 3
