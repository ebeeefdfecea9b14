import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, sparse
from scipy.spatial.distance import cdist

from srcid.geometry.cells import SourceCells
from srcid.inverse.peaks import PeakFinder

AROUND = np.ones((3, 3))


def grid_cells(shape, order=slice(None), volumes=None):
    centres = np.array(list(np.ndindex(shape)), float)[order]
    neighbours = sparse.csr_array(cdist(centres, centres, "chebyshev") == 1)
    rim = ((centres == 0) | (centres == np.subtract(shape, 1))).any(axis=1)
    return SourceCells(centres, np.ones(len(rim)) if volumes is None else volumes, neighbours, rim)


def plateaus_that_are_peaks(image, threshold):
    for level in np.unique(image[(image != 0) & (abs(image) >= threshold * abs(image).max())]):
        labels, count = ndimage.label(image == level, AROUND)
        for plateau in (labels == label for label in range(1, count + 1)):
            beside = image[ndimage.binary_dilation(plateau, AROUND) & ~plateau]
            if (np.sign(level) * beside < abs(level)).all():
                yield plateau


@settings(max_examples=150)
@given(
    shape=st.tuples(st.integers(1, 6), st.integers(1, 6)),
    levels=st.sampled_from([1, 2, 4, 1000]),
    threshold=st.sampled_from([0, 0.1, 0.6, 1]),
    shuffled=st.booleans(),
    seed=st.integers(0, 10**6),
)
def test_each_peak_or_plateau_is_listed_once(shape, levels, threshold, shuffled, seed):
    generator = np.random.default_rng(seed)
    images = generator.integers(-levels, levels + 1, (3, *shape)).astype(float)
    order = generator.permutation(images[0].size) if shuffled else slice(None)
    finder = PeakFinder(grid_cells(shape, order))
    found = finder.find(images.reshape(3, -1)[:, order], 1, threshold)
    for row, image in enumerate(images):
        peaks = found.of_row(row)
        where = tuple(peaks.position.astype(int).T)
        expected = list(plateaus_that_are_peaks(image, threshold))
        assert len(peaks) == min(len(expected), 20)
        assert all(plateau[where].sum() <= 1 for plateau in expected)
        assert sum(plateau[where].sum() for plateau in expected) == len(peaks)
        np.testing.assert_array_equal(peaks.strength, image[where])


def test_a_plateau_is_reported_at_its_middle():
    image = np.zeros((7, 7))
    image[1:4, 2:5] = 1
    peaks = PeakFinder(grid_cells((7, 7))).find(image.reshape(1, -1), 1, 0.1)
    assert peaks.position.tolist() == [[2, 3]]


def test_boundary_peaks_but_the_strongest_are_echoes_and_come_last():
    image = np.zeros((7, 7))
    image[0, 3], image[6, 6], image[3, 3], image[3, 1], image[5, 2] = 9, -8, 2, -3, 0.8
    peaks = PeakFinder(grid_cells((7, 7))).find(image.reshape(1, -1), 1, 0.1)
    assert peaks.strength.tolist() == [9, -3, 2, -8]
    assert peaks.echo.tolist() == [False, False, False, True]
    assert peaks.found(1).tolist() == [3]


def test_only_the_twenty_strongest_are_listed():
    image = np.zeros((13, 13))
    image[1::2, 1::2] = np.arange(10, 46).reshape(6, 6)
    peaks = PeakFinder(grid_cells((13, 13))).find(image.reshape(1, -1), 1, 0.1)
    assert peaks.strength.tolist() == list(range(45, 25, -1))


def test_the_score_is_free_of_the_cells_size():
    finder = PeakFinder(grid_cells((1, 3), volumes=np.array([0.01, 0.74, 2.25])))
    f = np.array([[4.0, 3, 1]])
    found = [finder.find(f, power, 0.1) for power in (0, 0.5, 1)]
    assert [peaks.position[0, 1] for peaks in found] == [0, 1, 2]
    np.testing.assert_allclose([peaks.strength[0] for peaks in found], [4, 3 * 0.74**0.5, 2.25])
