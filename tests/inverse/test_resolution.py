import h5py
import numpy as np
import pandas as pd
import pytest

import srcid
from benchmarks.studies import write_sensors
from benchmarks.unit_square import SENSORS, cramer_rao, potentials

LAYOUTS = {"around": SENSORS[::8], "bottom": SENSORS[:32:2]}


@pytest.mark.parametrize("noise", [{"sd": 1e-3}, {"level": 0.01}])
def test_the_maps_are_the_exact_solutions_bounds(tmp_path, noise):
    files = {name: write_sensors(tmp_path / f"{name}.csv", at) for name, at in LAYOUTS.items()}
    sweep = {"layout": {name: {"observe.sensors": path} for name, path in files.items()}}
    case = {"grid": {"source": 8, "state": 64}, "pde": {"epsilon": 1}, "noise": noise}
    results = srcid.run_case({**case, "sweep": sweep})
    table = pd.read_csv(results.folder / "resolution.csv").set_index("layout")
    assert results.summary == []
    assert table.median_position_sd["around"] < table.median_position_sd["bottom"]

    for name, sensors in LAYOUTS.items():
        with h5py.File(results.folder / table.file[name]) as file:
            for cell in (18, 27, 45):
                centre = (np.array([cell % 8, cell // 8]) + 0.5) / 8
                clean = potentials(centre, sensors)
                sd = noise.get("sd") or noise["level"] * clean.std()
                bound = np.sqrt(cramer_rao([centre], [1], sd, sensors).sum())
                assert file["position_sd"][cell] == pytest.approx(bound, rel=0.05)
                seen = np.linalg.norm(clean) / sd
                assert file["signal_to_noise"][cell] == pytest.approx(seen, rel=0.01)
