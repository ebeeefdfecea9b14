"""The ways that only a large mesh takes, forced on a small one, give the usual answers."""

import gc
import weakref

import h5py
import numpy as np
import pandas as pd
import pytest

import srcid
from benchmarks.studies import on_unit_box
from srcid.common import rows
from srcid.common.memo import forget
from srcid.geometry import search

SQUARE = {
    "grid": {"source": 6, "state": 18},
    "pde": {"epsilon": 1},
    "observe": {"sensors": on_unit_box(24, 2)},
    "truth": [{"point": [0.31, 0.62]}],
    "noise": {"level": 0.01},
    "methods": ["I", {"points": {"count": 1}}],
}
CASES = {
    "dipole": {"source": "dipole", "truth": [{"point": [0.31, 0.62], "moment": [1, 2]}]},
    "ball": {
        "truth": [{"ball": {"centre": [0.4, 0.6], "radius": 0.2}}],
        "methods": [{"radii": {"magnitude": 1, "move": True}}],
    },
    "calibrated": {"uncertainty": {"sigma": 1.2, "sensors": 0.002, "calibrate": True}},
    "ground": {
        "domain": {"ground": True, "edge": 3},
        "grid": {},
        "pde": {},
        "observe": {"sensors": np.c_[np.mgrid[:12:3, :12:3].reshape(2, -1).T, np.zeros(16)]},
        "truth": [{"point": [4.3, 5.1, -3]}],
    },
}


@pytest.mark.parametrize(
    "name", ["dipole", "ball", "calibrated", pytest.param("ground", marks=pytest.mark.long)]
)
def test_fields_on_the_disk_and_a_bundled_index(name, monkeypatch):
    keys = CASES[name]
    usual = srcid.run_case(SQUARE | keys)
    forget()
    monkeypatch.setattr(rows, "HELD_UP_TO", 1000)
    monkeypatch.setattr(rows, "_AT_ONCE", 5000)
    monkeypatch.setattr(search, "MOST_BALLS", 50)
    large = srcid.run_case(SQUARE | keys)

    with h5py.File(next(large.folder.glob("forward/*.h5"))) as file:
        assert file["fields"].chunks is None
    found, expected = (pd.DataFrame(each.sources).select_dtypes(float) for each in (large, usual))
    assert len(expected) and "strength" in expected
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3, atol=1e-7)


def test_a_calibration_holds_no_earlier_steps_fields(solver_class, monkeypatch):
    solve, made, held = solver_class.fields, [], []

    def counted(*arguments):
        held.append(sum(each() is not None for each in made))
        made.append(weakref.ref(values := solve(*arguments)))
        return values

    of_many_steps = {
        "true_pde": {"sigma": {"formula": "1 + 2 * x"}},
        "truth": {"random": {"count": 1, "within": [[0.2, 0.2], [0.8, 0.8]]}},
        "noise": {"level": 0.002, "draws": 6},
    }
    monkeypatch.setattr(solver_class, "fields", counted)
    gc.disable()  # it may not run for a long time, while the work is all NumPy's
    try:
        srcid.run_case(SQUARE | CASES["calibrated"] | of_many_steps)
    finally:
        gc.enable()
    # It keeps the last pair of both degrees, and a step may have made one of the next pair.
    assert len(held) > 5 and max(held) <= 3
