"""In Python, pandas' tables are matched by name, and NaN is a gap."""

import numpy as np
import pandas as pd
import pytest

import srcid

ANGLES = np.arange(16) * np.pi / 8
CENTRES = np.mgrid[-0.5:0.5:6j, -0.5:0.5:6j].reshape(2, -1).T
MATRIX = 1 / np.linalg.norm(np.c_[np.cos(ANGLES), np.sin(ANGLES)][:, None] - CENTRES, axis=2)
NAMES = [f"E{k}" for k in range(16)]
FRAMES = MATRIX[:, [8, 21, 27]].T
WIDE = pd.DataFrame(FRAMES, ["a", "b", "c"], NAMES).sample(frac=1, axis=1, random_state=0)
LONG = WIDE.stack().rename_axis(["frame", "sensor"]).rename("value").reset_index()


def maps(operator, readings, method="III"):
    return srcid.invert(operator, readings, method, 1e-4).f


@pytest.fixture(scope="module")
def operator():
    return srcid.Operator(pd.DataFrame(MATRIX, NAMES), CENTRES)


@pytest.mark.parametrize(
    "table", [WIDE, WIDE.T, WIDE.assign(time=[1, 2, 3]), LONG, WIDE.astype("Float64")]
)
def test_every_form_of_table_is_matched_by_name(operator, table):
    np.testing.assert_allclose(maps(operator, table), maps(operator, FRAMES), atol=1e-12)


def test_a_series_is_one_frame(operator):
    np.testing.assert_allclose(maps(operator, WIDE.loc["b"]), maps(operator, FRAMES[1]))


@pytest.mark.parametrize("names", [None, NAMES, list(map(str, range(16))), range(1, 17)])
@pytest.mark.parametrize("index", [range(16), range(16, 32), range(15, -1, -1)])
def test_the_row_numbers_of_a_cut_or_sorted_table_are_no_names(names, index):
    operator = srcid.Operator(pd.DataFrame(MATRIX, names), CENTRES)
    assert (maps(operator, pd.Series(FRAMES[0], index)) == maps(operator, FRAMES[0])).all()


def test_names_that_do_not_match(operator):
    with pytest.raises(srcid.InputError, match=r"'E44'.*Did you mean 'E4'"):
        maps(operator, WIDE.rename(columns={"E4": "E44"}))
    with pytest.warns(UserWarning, match="matched by order"):
        maps(operator, WIDE.add_prefix("other "))


def test_centres_and_columns_are_matched_by_name():
    cells = [f"c{k}" for k in range(36)]
    centres = pd.DataFrame({"y": CENTRES[:, 1], "x": CENTRES[:, 0]}, cells)[::-1]
    operator = srcid.Operator(pd.DataFrame(MATRIX, NAMES, cells), centres)
    found = srcid.invert(operator, MATRIX[:, 8], "sloreta", 1e-4).sources[0]
    assert found.position == tuple(CENTRES[8])


@pytest.mark.parametrize("method", ["tikhonov", "I", "II", "III", "sloreta", "sparse", "points"])
def test_a_gap_is_as_if_the_row_were_not_there(operator, method):
    gappy = FRAMES.copy()
    gappy[0, [2, 9]] = gappy[2, 5] = np.nan
    found = maps(operator, gappy, method)
    for frame, f in zip(gappy, found, strict=True):
        kept = ~np.isnan(frame)
        expected = maps(srcid.Operator(MATRIX[kept], CENTRES), frame[kept], method)
        np.testing.assert_allclose(f, expected, atol=1e-6 * np.abs(expected).max())
    assert (maps(operator, np.ma.masked_invalid(gappy), method) == found).all()


@pytest.mark.parametrize("wild", [-9999, 9.9e37, 1234567.8])
def test_a_wild_reading_is_named_and_left_out(operator, wild):
    table = WIDE.copy()
    table.loc["b", "E5"] = wild
    with pytest.warns(UserWarning, match="Left out 1 .* E5 in frame b"):
        found = maps(operator, table)
    np.testing.assert_allclose(found[1], maps(operator, WIDE.drop(columns="E5"))[1])


@pytest.mark.parametrize(
    "table",
    [
        LONG.rename(columns={"sensor": "Electrode", "frame": "time"}),
        LONG.set_index("frame"),
        LONG.pivot(index="frame", columns="sensor"),
        WIDE.T.rename_axis("sensor").reset_index(),
        [WIDE.loc[frame] for frame in "abc"],
    ],
)
def test_what_pandas_makes_of_those_tables(operator, table):
    np.testing.assert_allclose(maps(operator, table), maps(operator, FRAMES), atol=1e-12)


def test_shuffled_row_numbers_name_neither_readings_nor_centres():
    order, numbers = np.random.default_rng(0).permutation(36), list(map(str, range(36)))
    matrix = pd.DataFrame(MATRIX, order[order < 16], numbers)
    centres = pd.DataFrame(CENTRES, order, ["x", "y"]).assign(depth=2.0)
    readings = pd.Series(MATRIX[:, 8], numbers[:16])
    found = srcid.invert(srcid.Operator(matrix, centres), readings, "sloreta", 1e-4).sources[0]
    assert found.position == (*CENTRES[8], 2)


def test_numbers_under_a_heading_are_names():
    sensors = pd.RangeIndex(16, name="sensor")
    operator = srcid.Operator(pd.DataFrame(MATRIX, sensors), CENTRES)
    assert (maps(operator, pd.Series(FRAMES[0], sensors)[::-1]) == maps(operator, FRAMES[0])).all()


def test_frames_of_different_sensors_need_an_operator_with_names():
    with pytest.raises(srcid.InputError, match="differ in their sensors"):
        maps(srcid.Operator(MATRIX, CENTRES), LONG[1:])


def test_numbered_sensors_with_a_slip_are_not_matched_by_order_in_silence():
    operator = srcid.Operator(pd.DataFrame(MATRIX, range(1, 17)), CENTRES)
    with pytest.warns(UserWarning, match="matched by order"):
        maps(operator, pd.Series(FRAMES[0], [*map(str, range(16, 1, -1)), "111"]))


def test_a_column_of_sensors_names_is_the_reference():
    pairs = pd.DataFrame({"station": NAMES[:-1], "against": NAMES[1:]})
    matrix = pd.DataFrame(-np.diff(MATRIX, axis=0), pairs.station + "-" + pairs.against)
    operator, table = srcid.Operator(matrix, CENTRES), pairs.assign(value=matrix[8].to_numpy())
    assert (maps(operator, table[::-1]) == maps(operator, table.value.to_numpy())).all()
