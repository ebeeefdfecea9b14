"""A baseline's covariance, on frames that it has not seen."""

import numpy as np
import pytest
from disc import GRID, of_dipoles
from scipy.signal import lfilter

from config.tutorial.spheres import background
from srcid.errors import InputError
from srcid.model.covariance import baseline_covariance, given_covariance
from srcid.model.memory import effective_count, memory_of, variances_along
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import ReadingMap

LIKE = of_dipoles(GRID).reshape(32, -1).T


def map_of(covariance):
    noise = NoiseModel.of_covariance(covariance.matrix)
    return ReadingMap(np.arange(32), np.full(32, -1), noise, removed=covariance.removed)


def test_the_memory_of_an_autoregression_is_its_closed_form():
    noise = lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal((2000, 30)), axis=0)
    memory = memory_of(noise, 50)
    assert memory[:4] == pytest.approx(0.6 ** np.arange(4), abs=0.02)
    assert effective_count(2000, memory) == pytest.approx(2000 * 0.64 / 1.36, rel=0.05)
    steady = np.full((2000, 1), 2000**-0.5)
    assert variances_along(steady, memory) == pytest.approx(1.6 / 0.4, rel=0.15)


@pytest.mark.parametrize(("frames", "cut"), [(20, 1), (100, 0.2), (400, 1)])
def test_sources_fit_unseen_frames_as_they_fit_white_noise(frames, cut):
    generator, shown = np.random.default_rng(frames), []
    for _ in range(10):
        noise = background(
            generator, LIKE[generator.permutation(len(LIKE))[:40]], frames + 900, cut
        )
        noise -= noise.mean(axis=1, keepdims=True)
        own = map_of(baseline_covariance(noise[:frames], noise[:frames], None, LIKE))
        patterns = own.orthonormal(LIKE)
        patterns /= np.linalg.norm(patterns, axis=1, keepdims=True)
        shown.append(np.square(own.orthonormal(noise[-800:]) @ patterns.T).mean())
        assert own.dof == 31
    assert 0.7 < np.mean(shown) < 1.25


def test_a_long_baseline_gives_the_true_covariance():
    generator = np.random.default_rng(1)
    root = generator.standard_normal((32, 64)) * np.geomspace(1e-7, 1e-5, 32)[:, None]
    noise = generator.standard_normal((20_000, 64)) @ root.T
    whitened = map_of(baseline_covariance(noise, noise, None, LIKE)).orthonormal(root.T)
    assert np.linalg.svd(whitened)[1] == pytest.approx(1, abs=0.07)


def test_what_was_taken_out_of_the_data_is_found_through_their_rounding():
    generator = np.random.default_rng(2)
    gone = np.linalg.qr(np.column_stack([np.ones(32), np.eye(32)[5], LIKE[9]]))[0]
    noise = generator.standard_normal((200, 32))
    noise = (noise - noise @ gone @ gone.T).round(4)
    removed = baseline_covariance(noise[:20], noise, None, LIKE).removed
    np.testing.assert_allclose(removed.T @ removed, gone @ gone.T, atol=1e-3)


@pytest.mark.parametrize("gone", [np.empty((0, 32)), np.eye(32)[[9]], LIKE[[9]]])
def test_a_few_quiet_channels_are_not_taken_for_a_projection(gone):
    rest = np.eye(32) - np.linalg.pinv(gone) @ gone
    root = rest * np.where(np.arange(32) < 4, 0.001, 0.1)
    removed = given_covariance(root @ root.T + 1e-11 * (np.eye(32) - rest), 0).removed
    np.testing.assert_allclose(removed.T @ removed, np.eye(32) - rest, atol=1e-6)


def test_a_mean_that_was_taken_off_is_an_error_that_all_frames_share():
    noise = np.random.default_rng(3).standard_normal((50, 32))
    assert baseline_covariance(noise, noise, None, None).memory[-1] == 0
    noise -= noise.mean(axis=0)
    assert baseline_covariance(noise, noise, None, None).memory[-1] == pytest.approx(0.02, rel=0.2)


def test_a_baseline_without_noise_is_refused():
    with pytest.raises(InputError, match="shows no noise"):
        baseline_covariance(np.zeros((9, 32)), np.ones((20, 32)), None, None)
