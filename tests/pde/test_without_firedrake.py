"""A results folder serves `load_operator` and `invert` in a Python that cannot import Firedrake."""

import json
import shutil
import sys

import numpy as np
import pytest
from commands import ROOT, run

import srcid

SCRIPT = """
import json, sys
sys.modules.update(dict.fromkeys(["firedrake", "petsc4py", "mpi4py", "ufl"]))
import srcid

results = srcid.load_results("results")
row = results.summary[0]
operator = srcid.load_operator(results.folder / row["operator"])
found = srcid.invert(operator, results.readings(row), **json.loads(sys.argv[1]))
print(json.dumps([found.alpha, *found.sources[0].position, *(found.sources[0].sd or ())]))
"""
CASE = {
    "grid": {"source": 6, "state": 18},
    "pde": {"robin": 1, "velocity": [2, 1], "ambient": 20},
    "observe": {"sensors": {"count": 24}},
    "truth": [{"point": [0.31, 0.62]}],
    "noise": {"level": 0.01},
}
UNCERTAIN = {"sigma": 1.2, "sensors": 0.002}


@pytest.mark.parametrize("methods", [["I"], ["I", "points"]], ids=str)
def test_fits_and_maps_are_the_same_as_with_it(tmp_path, methods):
    results = srcid.run_case(CASE | {"methods": methods})
    shutil.copytree(results.folder, tmp_path / "results")
    row = results.summary[0]
    for keys in {"method": "I"}, {"method": "points", "uncertainty": UNCERTAIN}:
        keys["noise"] = 0.001
        here = srcid.invert(results.operator(row), results.readings(row), **keys)
        there = json.loads(run([sys.executable, "-c", SCRIPT, json.dumps(keys)], tmp_path))
        best = here.sources[0]
        np.testing.assert_allclose(there, [here.alpha, *best.position, *(best.sd or ())], 1e-6)
    assert best.position == pytest.approx((0.31, 0.62), abs=0.01)


def test_an_older_folder_needs_it_only_for_an_uncertain_sigma_or_sensor(tmp_path):
    shutil.copytree(ROOT / "tests/files/stored/v1/results", tmp_path / "results")
    command = [sys.executable, "-c", SCRIPT]
    found = json.loads(run([*command, '{"method": "points", "count": 1}'], tmp_path))
    assert found[1:3] == pytest.approx([0.5, 0.5], abs=0.02)
    keys = json.dumps({"method": "points", "uncertainty": UNCERTAIN})
    assert "Run its study again" in run([*command, keys], tmp_path, status=1)


def test_without_the_meshs_file_a_dipole_beside_a_jump_is_still_right(tmp_path):
    pde = {"sigma": {"formula": "where(x < 0.5, 1, 20)"}, "epsilon": 1}
    case = {"pde": pde, "source": "dipole", "truth": [{"point": [0.48, 0.6], "moment": [1, 0]}]}
    results = srcid.run_case(CASE | case | {"noise": {}, "methods": "points"}, tmp_path)
    row = results.summary[0]
    readings = results.readings(row)
    shutil.copytree(tmp_path, tmp_path / "copy", ignore=shutil.ignore_patterns("meshes", "copy"))
    operator = srcid.load_operator(tmp_path / "copy" / row["operator"])
    (fit,) = srcid.invert(operator, readings, "points", noise=1e-4, count=1).sources
    assert fit.position == pytest.approx((0.48, 0.6), abs=0.003)
    assert fit.strength == pytest.approx(1, 0.02)
