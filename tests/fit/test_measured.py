"""The fits on public data, through `locate`'s own stages."""

import numpy as np
import pandas as pd
import pytest

import srcid


@pytest.mark.long
def test_soil_poles_beat_the_exhaustive_search(shared_data):
    folder = shared_data / "soil_rhizotron"
    results = srcid.run_case(
        {
            "domain": {"mesh": folder / "mesh.vtu"},
            "pde": {"sigma": "sigma"},
            "observe": {"sensors": folder / "sensors.csv"},
            "data": folder / "data.csv",
            "noise": {"sd": 5},  # ohms: of the order of the instrument's repeatability
            "uncertainty": "none",
            "methods": [{"points": {"count": 2, "total": 0}}],
        }
    )
    found = pd.DataFrame(results.sources).astype({"frame": int})
    found["sign"] = np.sign(found.strength)
    poles = pd.read_csv(folder / "truth.csv").rename(columns={"strength": "sign"})
    poles = poles.merge(found, on=["frame", "sign"], suffixes=("", "_found"))
    inner = poles[poles.x.between(0.1, 0.43) & poles.y.between(0.09, 0.42)]
    errors = np.hypot(inner.x - inner.x_found, inner.y - inner.y_found)
    assert (len(poles), len(inner)) == (64, 36)
    assert np.median(errors) < 0.007
    assert np.percentile(errors, 90) < 0.011
    warned = "far above the stated noise", "no sources in this model explain"
    notes = [row["note"] or "" for row in results.summary]
    assert not [note for note in notes if not any(words in note for words in warned)]


@pytest.fixture(scope="module")
def icsd(shared_data):
    folder = shared_data / "icsd_two_sources"
    known = {"sign": "positive", "total": 1}
    files = {"matrix": "leadfield.csv", "positions": "candidates.csv", "data": "data.csv"}
    methods = ["I", "points", {"points": known}, {"sparse": known}]
    return srcid.run_case({**{k: folder / name for k, name in files.items()}, "methods": methods})


@pytest.mark.parametrize("method", ["I", "points", "points(sign=positive total=1)", "sparse"])
def test_icsd_two_strongest_sources(icsd, method):
    strongest = [(row["x"], row["y"]) for row in icsd.sources if row["method"] == method][:2]
    distances = np.linalg.norm(
        np.array(sorted(strongest)) - [(0.223, 0.287), (0.352, 0.262)], axis=1
    )
    assert distances.max() < 0.045
    assert icsd.operator(icsd.summary[0]).rank == 61
