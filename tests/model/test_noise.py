"""The noise model, and frames whose sd differ by one factor."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_studies import matrix_case

import srcid
from srcid.model.layouts import Layouts
from srcid.model.noise import NoiseModel


def test_whitened_noise_has_unit_covariance_and_colouring_undoes_it():
    noise = NoiseModel(np.geomspace(1e-3, 10, 4))
    drawn = np.random.default_rng(0).normal(0, noise.sd, (100_000, 4))
    np.testing.assert_allclose(np.cov(noise.whiten(drawn).T), np.eye(4), atol=0.02)
    np.testing.assert_allclose(noise.colour(noise.whiten(drawn)), drawn)


@given(seed=st.integers(0, 1000), factor=st.floats(1e-6, 1e6))
def test_only_layouts_with_the_same_channels_and_ratios_are_a_family(seed, factor):
    generator = np.random.default_rng(seed)
    sd, every, order = generator.uniform(1, 2, 5), np.arange(5), generator.permutation(5)
    uneven = sd * [1, 1, 1 + 1e-7, 1, 1]
    channels, sds = [every, every, order, every + 1], [sd, uneven, factor * sd[order], sd]
    layouts = Layouts([], None, None, np.arange(5) * 5, np.hstack(channels), np.hstack(sds))
    assert layouts.families() == [[0, 2], [1], [3]]


def test_a_family_takes_one_svd_and_each_frame_gets_what_it_would_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = matrix_case(tmp_path, {"all": [([0.25, 0.5], 1)]}, sensors=12, noise=1e-3)
    values = pd.read_csv("data.csv").drop(columns="frame").iloc[0]
    first = pd.DataFrame(
        {"sensor": values.index, "value": values, "sd": np.linspace(1e-3, 3e-3, 12)}
    )
    frames = [first.assign(frame=k, sd=first.sd * factor) for k, factor in enumerate([1, 7, 0.3])]
    shuffled = frames[2].sample(frac=1, random_state=0)
    case |= {"noise": {}, "methods": ["III", "sloreta", "points"], "alpha": ["auto", 10.0]}
    case["uncertainty"] = "none"  # Frames that are run together would share what is inferred.

    def run(*parts):
        pd.concat(parts).to_csv("data.csv", index=False)
        return srcid.run_case(case)

    together = run(*frames[:2], shuffled)
    operators = [together.operator(row) for row in together.summary[:6:2]]
    for frame, operator in zip(frames, operators, strict=True):
        # A second SVD would differ in its rounding errors.
        np.testing.assert_array_equal(operator.V, operators[0].V)
        alone = run(frame)
        rows = [row for row in together.summary if row["frame"] == alone.summary[0]["frame"]]
        for ours, theirs in zip(rows, alone.summary, strict=True):
            assert (ours["alpha"], ours["residual"]) == pytest.approx(
                (theirs["alpha"], theirs["residual"])
            )
            np.testing.assert_allclose(together.map(ours), alone.map(theirs), 1e-6, 1e-9)
        np.testing.assert_allclose(operator.singular_values, alone.operator(theirs).singular_values)
    again = srcid.invert(operators[2], shuffled.value, "III", 10.0)
    np.testing.assert_allclose(again.f, together.map(together.summary[5]), 1e-9, 1e-12)
