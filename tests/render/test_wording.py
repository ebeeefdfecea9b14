import numpy as np
import pytest

from srcid.render.wording import column, percent, rounded


@pytest.mark.parametrize(
    "values, sds, scale, expected",
    [
        ([0.291537, -1e-9], [0.00131, 0.0148], 0.5, ["0.2915 ±0.0013", "0.0000 ±0.0148"]),
        ([-49.7213], None, 200, ["-49.7"]),
        ([0.5], [1e-12], 1, ["0.50000 ±1e-12"]),
        ([0.5], [np.inf], 1, ["0.500 ±∞"]),
        ([1.23456e-9], [2e-11], 0, ["1.235e-9 ±2e-11"]),
        ([0], None, 0, ["0.000"]),
    ],
)
def test_numbers_keep_the_digits_that_matter(values, sds, scale, expected):
    written = column(np.array(values, float), sds and np.array(sds), scale)
    assert [" ".join(each).strip() for each in written] == expected


def test_short_numbers():
    assert [rounded(x) for x in (0, 1.04e-6, 0.0456, 1234, 2.1e7)] == [
        "0", "1e-6", "0.046", "1200", "2.1e7",
    ]  # fmt: skip
    assert [percent(x) for x in (0.9999, 0.0045)] == ["100%", "0.45%"]
