"""Noise and random truths, seen in what the methods make of them."""

import json

import h5py
import numpy as np
import pytest

import srcid

# With fewer sensors than source cells, and no regularisation, K f gives the noisy readings back.
SENSORS = "name,x,y\nA,0,0\nB,1,0.2\nC,0.8,1\nD,0,0.7\nE,0.5,0.5\n"
CASE = {"grid": {"source": 4}, "pde": {"epsilon": 1}, "methods": ["tikhonov"], "alpha": 1e-20}
POINT = [{"point": [0.3, 0.6]}]
RANDOM = {"random": {"count": 2, "apart": 0.3, "value": [0.5, 1.5]}}


@pytest.fixture
def draw(tmp_path):
    (tmp_path / "sensors.csv").write_text(SENSORS)

    def draw(truth, **noise):
        """The noise in each frame, in deviations of its clean readings; and the truths."""
        case = {**CASE, "observe": {"sensors": tmp_path / "sensors.csv"}}
        results = srcid.run_case({**case, "truth": truth, "noise": noise})
        operator = results.operator(results.summary[0])
        maps = []
        for name in dict.fromkeys(row["file"] for row in results.summary):
            with h5py.File(results.folder / name) as file:
                maps.append(file["f"][:])
        with h5py.File(next(results.folder.glob("synthetic/*.h5"))) as file:
            clean, truths = file["readings"][:], list(map(json.loads, file["truth"]))
        readings = np.vstack(maps) * np.sqrt(operator.volumes) @ operator.K.T
        return (readings - clean) / clean.std(axis=1, keepdims=True), truths

    return draw


def test_noise_is_gaussian_independent_and_of_the_stated_level(draw):
    noise = draw(POINT, level=0.05, draws=2500)[0] / 0.05  # three jobs
    assert len(np.unique(noise[:, 0].round(9))) == 2500
    np.testing.assert_allclose(noise.mean(axis=0), 0, atol=0.07)
    np.testing.assert_allclose(np.cov(noise.T), np.eye(5), atol=0.09)
    assert np.mean(noise**4) == pytest.approx(3, abs=0.25)


def test_the_seed_and_the_draw_alone_fix_the_noise_and_the_truth(draw):
    noise, truths = draw(RANDOM, level=0.1, draws=3)
    more_noise, more_truths = draw(RANDOM, level=0.02, draws=5, seed=0)
    assert truths == more_truths[:3]
    assert truths[0] != truths[1]
    np.testing.assert_allclose(5 * more_noise[:3], noise, atol=1e-7)
    np.testing.assert_allclose(draw(POINT, level=0.1, draws=3)[0], noise, atol=1e-7)

    other_noise, other_truths = draw(RANDOM, level=0.1, draws=3, seed=1)
    assert not any(truth in truths for truth in other_truths)
    assert np.abs(other_noise[:, None] - noise).max(axis=2).min() > 0.01
