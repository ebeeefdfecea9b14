"""Tables whose columns are known by their content, or by `--columns`, give the true source."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srcid

FIT = "--method", "points", "--count", 1, "--noise", 0.002, "--out", "out"


def source_in(finished):
    assert finished.status == 0, finished.err
    (found,) = pd.read_csv("out/sources.csv").itertuples()
    return found


def position(results):
    return results.sources[-1]["x"], results.sources[-1]["y"]


def differences(disc):
    names, values = disc.sensors.name.to_numpy(), disc.readings.value.to_numpy()
    return pd.DataFrame({"station": names[:-1], "gegen": names[1:], "SP (V)": -np.diff(values)})


@pytest.mark.parametrize("form", ["a column of references", "channels named A-B", "in memory"])
def test_differences(disc, form):
    disc.readings = table = differences(disc)
    if form == "channels named A-B":
        disc.readings = pd.DataFrame(
            [table["SP (V)"].tolist()], columns=table.station + "-" + table.gegen
        )
    results = disc.run(data=table if form == "in memory" else "data.csv")
    assert position(results) == pytest.approx(disc.source, abs=0.005)
    assert results.sources[-1]["strength"] == pytest.approx(1, abs=0.02)


def test_one_table_with_no_header_for_both_flags(command, disc):
    disc.sensors.assign(u=disc.readings.value).to_csv("both.csv", header=False, index=False)
    files = "locate", "--mesh", "disc.msh", "--sensors", "both.csv", "--data", "both.csv", *FIT
    refused = command(*files)
    assert refused.status == 2 and "--columns name=1,x=2,y=3" in refused.err
    found = source_in(command(*files, "--columns", "name=1,x=2,y=3"))
    assert (found.x, found.y) == pytest.approx(disc.source, abs=0.005)
    assert command("run", "out/study.yaml", "--out", "out", "--dry-run").status == 0


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("valu=2", "Did you mean 'value'?"),
        ("value", "give each role once"),
        ("value=0", "--columns value"),
    ],
)
def test_a_mistake_in_the_flag(locate, given, said):
    finished = locate("--columns", given)
    assert finished.status == 2 and said in finished.err


def test_a_first_frame_with_a_gap_shifts_no_row_of_a_matrix(disc):
    centres = np.mgrid[-0.6:0.6:7j, -0.6:0.6:7j].reshape(2, -1).T
    matrix = 1 / np.linalg.norm(disc.sensors[["x", "y"]].to_numpy()[:, None] - centres, axis=2)
    frame = pd.DataFrame({"sensor": disc.sensors.name, "value": matrix[:, 37]})
    pd.concat([frame.assign(frame="mon")[1:], frame.assign(frame="tue")]).to_csv(
        "a.csv", index=False
    )
    case = {"matrix": matrix, "positions": centres, "data": "a.csv"}
    rows = srcid.run_case(case | {"methods": [{"points": {"count": 1}}]}).sources
    assert [(row["x"], row["y"]) for row in rows] == [pytest.approx(centres[37])] * 2


@pytest.fixture
def survey(command, tmp_path, monkeypatch):
    """Sensors 3 m deep in level ground at a height of 50, over 0.05 A at (24, 17, 42)."""
    monkeypatch.chdir(tmp_path)
    x, y = np.mgrid[0:41:10, 0:41:10].reshape(2, -1)
    table = pd.DataFrame({"station": [f"S{k}" for k in range(25)], "x": x, "y": y})
    images = sum(1 / np.hypot(np.hypot(x - 24, y - 17), 47 - z) for z in (42, 58))
    table.assign(u=0.05 * images / (4 * np.pi * 0.01)).drop(columns=["x", "y"]).to_csv("u.csv")

    def survey(columns, *flags):
        table.assign(**columns).to_csv("s.csv", index=False)
        files = "--ground", "--sensors", "s.csv", "--data", "u.csv", "--sigma", 0.01
        return command("locate", *files, *FIT, *flags)

    return survey


@pytest.mark.parametrize(
    ("columns", "cure"),
    [
        ({"z": 47, "buried": 1}, "--surface"),
        ({"z": 47, "Tiefe": 3}, "--surface"),
        ({"z": 47, "kind": "borehole"}, "--surface"),
        ({"z": 0, "elevation": 470}, "--columns z="),
        ({"Height": 2, "Ortho Height": 47}, "--columns z="),
        ({"H": 47}, "--columns z=H"),
        ({"H": range(40, 65)}, "--columns z=H"),
        ({"Antenna Height": 1.8}, "--columns z=none"),
        ({"depth": 3}, "0 less the depth"),
    ],
)
def test_a_column_that_may_be_a_height_or_a_depth_is_not_passed_over(survey, columns, cure):
    finished = survey(columns)
    assert finished.status == 2 and cure in finished.err and not Path("out").exists()


@pytest.mark.long
@pytest.mark.parametrize(
    ("columns", "flags"),
    [({"H": 47, "buried": 1}, ["--columns", "z=H"]), ({"Ortho Height": 47, "buried": 1}, [])],
)
def test_the_cure_gives_the_true_depth(survey, columns, flags):
    found = source_in(survey(columns, "--surface", 50, *flags))
    assert (found.x, found.y, found.z) == pytest.approx((24, 17, 42), abs=0.3)


def test_readings_with_places_and_no_names(disc):
    disc.sensors = disc.sensors[["x", "y"]]
    disc.readings = disc.sensors.assign(u=disc.readings.value)
    assert position(disc.run()) == pytest.approx(disc.source, abs=0.005)
    disc.readings = disc.readings[::-1]
    with pytest.raises(srcid.InputError, match="its places are not those of the sensors"):
        disc.run()
