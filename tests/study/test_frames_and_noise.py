"""Chosen frames, a baseline and a given covariance, from the user's files to the stored one."""

import numpy as np
import pandas as pd
import pytest

from srcid.errors import InputError
from srcid.model.covariance import baseline_covariance
from srcid.study.sweeps import merged

NAMES = list("ABCDEFGH")
RANDOM = np.random.default_rng(0)
ROOT = 1e-6 * (np.eye(8) + 0.3 * RANDOM.normal(size=(8, 8)))
COVARIANCE = pd.DataFrame(ROOT @ ROOT.T, NAMES, NAMES)
TIMES = pd.Index(np.arange(-60, 10) / 100, name="time")
DATA = pd.DataFrame(RANDOM.normal(size=(70, 8)) @ ROOT.T, TIMES, NAMES)
MATRIX = RANDOM.normal(size=(8, 4))


@pytest.fixture
def run(stored):
    def run(data=DATA, **keys):
        np.save("K.npy", MATRIX)
        pd.DataFrame({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1]}).to_csv("p.csv", index=False)
        data.to_csv("d.csv")
        files = {"matrix": "K.npy", "positions": "p.csv", "data": "d.csv"}
        return stored(**files | {"methods": "I"} | keys)

    return run


def test_only_chosen_frames_are_stored_and_the_baseline_may_lie_outside(run):
    found = run(frames=[0.02, 0.04], noise={"baseline": ":-0.01"}, alpha="discrepancy")
    assert found.measured.times.tolist() == [0.02, 0.03, 0.04]
    assert np.array_equal(found.measured.values, DATA.loc[0.02:0.04].values.ravel())
    expected = baseline_covariance(DATA.values[:60], DATA.values, None, MATRIX.T)
    assert np.allclose(found.layouts.covariance, expected.matrix, atol=0)
    assert np.allclose(found.layouts.memory, expected.memory) and found.layouts.removed is None
    assert "The baseline has 60 frames" in found.notes and "rough" not in found.notes


def test_codes_and_wild_readings_are_gaps_in_the_baseline(run):
    faulty, gappy = DATA.copy(), DATA.copy()
    faulty.iloc[3, 1], faulty.iloc[9, 2] = -9999, 123.0
    gappy.iloc[3, 1] = gappy.iloc[9, 2] = np.nan
    keys = {"frames": "0:", "noise": {"baseline": ":-0.01"}}
    found = run(faulty, **keys)
    assert np.array_equal(found.layouts.covariance, run(gappy, **keys).layouts.covariance)
    assert "lack" not in found.notes


def test_an_average_reference_is_found_and_counted(run):
    referenced = DATA.sub(DATA.mean(axis=1), axis=0)
    found = run(referenced, noise={"baseline": "-0.07:-0.01"})
    assert np.allclose(np.abs(found.layouts.removed), [[8**-0.5] * 8])
    assert "lack 1 pattern" in found.notes and "fewer frames than the 8 channels" in found.notes
    with pytest.raises(InputError, match=r"needs 10 independent readings, but .* has 7"):
        run(referenced, noise={"baseline": ":0"}, methods=[{"points": {"count": 3}}])


@pytest.mark.parametrize(
    ("data", "baseline", "expected"),
    [
        (DATA, "0:0.02", "it has 3 frame"),
        (DATA * 1e-3 + DATA.iloc[0], ":0", "its 61 frames are so alike"),
        (DATA.assign(C=DATA.C[TIMES > 0]), ":0", "it has no reading of 'C'"),
    ],
)
def test_a_useless_baseline(run, data, baseline, expected):
    with pytest.raises(InputError, match=f"noise.baseline: {expected}"):
        run(data, noise={"baseline": baseline})


WIDER = COVARIANCE.reindex([*"HGFEDCBA", "Z"], columns=["Z", *"BADCFEHG"], fill_value=0)


@pytest.mark.parametrize(
    "save",
    [
        lambda: WIDER.to_csv("c.csv"),
        lambda: COVARIANCE.iloc[::-1, ::-1].to_csv("c.csv", index=False),
        lambda: COVARIANCE.iloc[::-1, ::-1].to_csv("c.csv", header=False),
        lambda: pd.DataFrame(COVARIANCE.values).to_csv("c.csv"),
        lambda: np.savetxt("c.csv", COVARIANCE),
    ],
)
def test_a_covariance_is_matched_around_an_empty_channel(run, save):
    save()
    layouts = run(DATA.assign(B=np.nan), noise={"covariance": "c.csv"}).layouts
    noise = layouts.reading_map(0, None, False, False).noise
    assert np.allclose(noise.covariance, COVARIANCE.drop(index="B", columns="B"), atol=0)


def test_few_digits_are_rounding_unless_the_covariance_is_a_plain_pattern(run):
    centre = np.eye(8) - 1 / 8
    np.savetxt("c.csv", centre @ COVARIANCE.values @ centre, "%.4e")
    removed = run(noise={"covariance": "c.csv"}).layouts.removed
    assert np.allclose(np.abs(removed), [[8**-0.5] * 8], atol=1e-3)
    np.savetxt("typed.csv", typed := np.diag([0.01] * 7 + [0.04]), "%g")
    assert np.allclose(run(noise={"covariance": "typed.csv"}).layouts.covariance, typed)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (COVARIANCE.drop(index="C", columns="C"), "'C': not among"),
        (COVARIANCE.rename(index={"C": "Z"}, columns={"C": "Z"}), "it has no 'C'"),
        (pd.DataFrame(COVARIANCE.values[1:, 1:]), "7 rows, but the data have 8"),
        (COVARIANCE.iloc[:, 1:], "is square"),
        (-COVARIANCE, "negative eigenvalue"),
    ],
)
def test_a_wrong_covariance(run, table, expected):
    table.to_csv("c.csv")
    with pytest.raises(InputError, match=f"noise.covariance: .*c.csv: .*{expected}"):
        run(noise={"covariance": "c.csv"})


def test_a_column_sd_excludes_a_baseline(run):
    long = DATA.stack().rename_axis(["time", "sensor"]).to_frame("value").assign(sd=1)
    with pytest.raises(InputError, match=r"noise.baseline: d.csv has a column sd"):
        run(long, noise={"baseline": ":0"})


def test_a_case_inherits_no_rival_of_its_own_keys():
    defaults = {"data": "d.csv", "frames": "0:", "noise": {"baseline": ":0"}}
    assert merged(defaults, {"noise": {"covariance": "c"}})["noise"] == {"covariance": "c"}
    assert merged(defaults, {"truth": []}) == {"truth": [], "noise": {}}


def test_a_baseline_that_reaches_into_the_chosen_frames_is_noted(run):
    assert "lie in the baseline" not in run(frames="0:", noise={"baseline": ":0"}).notes
    assert "4 of the chosen frames lie in" in run(frames="0:", noise={"baseline": ":0.03"}).notes
