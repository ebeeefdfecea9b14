"""Users' kinds of file give the source that the plain ones give, with a note on what was done."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import srcid
from srcid.geometry.grid import cut_box
from srcid.geometry.search import Locator
from srcid.geometry.sensors import place_sensors
from srcid.readers import user_file
from srcid.readers.tables.points import read_points
from srcid.readers.tables.readings import read_readings
from srcid.results.outcome import Outcome
from srcid.store.manifest import load_manifest

CENTRES = np.mgrid[-0.6:0.6:7j, -0.6:0.6:7j].reshape(2, -1).T


def found(results):
    """The fitted position, and all the notes."""
    row = results.sources[-1]
    notes = Outcome(results.folder, load_manifest(results.folder).variants[0]).notes
    return (row["x"], row["y"]), " ".join(notes)


def wide(disc, corner, frame):
    return pd.DataFrame([[frame, *disc.readings.value]], columns=[corner, *disc.sensors.name])


def toa5(disc):
    lines = [
        ["TOA5", "Dam", "CR1000", "1", "CR1000.Std.32", "CPU:dam.CR1", "1", "Table1"],
        ["TIMESTAMP", "RECORD", "BattV_Min", *disc.sensors.name],
        ["TS", "RN", "Volts", *["mV"] * 16],
        ["", "", "Min", *["Avg"] * 16],
        ["2024-05-01 10:00:00", 0, 12.7, *disc.readings.value],
    ]
    return "".join(",".join(map(json.dumps, line)) + "\n" for line in lines)


SENSORS = {
    "a section": (lambda s: s.assign(y=0, z=s.y), "x and z are taken"),
    "a section across": (lambda s: s.assign(x=7, y=s.x, z=s.y), "y and z are taken"),
    "no y": (lambda s: s.rename(columns={"y": "Elevation"}), "'Elevation' as y"),
    "a map": (lambda s: s.set_axis(["Station", "Easting (m)", "Northing (m)"], axis=1), "as x"),
    "EEGLAB": (lambda s: s.set_axis(["labels", "X", "Y"], axis=1).assign(Number=3, Z=0), "Number"),
}
READINGS = {
    "a logger": (toa5, "'RECORD', 'BattV_Min'"),
    "time stamps": (lambda d: wide(d, "Timestamp", "1 May").to_csv(index=False), "frames' names"),
    "sensors in rows": (
        lambda d: wide(d, "Channel", 0.004).T.iloc[[0, *range(16, 0, -1)]].to_csv(header=False),
        "each row as a sensor",
    ),
    "stations": (lambda d: d.readings.rename(columns={"sensor": "Station"}).to_csv(), ""),
}


@pytest.mark.parametrize("form", SENSORS)
def test_forms_of_sensors(disc, form):
    change, note = SENSORS[form]
    disc.sensors = change(disc.sensors)
    position, notes = found(disc.run())
    assert position == pytest.approx(disc.source, abs=0.005) and note in notes


def test_sensors_with_no_names_count_from_1(disc):
    disc.sensors = disc.sensors[["x", "y"]].assign(kind="steel")
    disc.readings = disc.readings.assign(sensor=range(1, 17))[::-1]
    position, notes = found(disc.run())
    assert position == pytest.approx(disc.source, abs=0.005) and "numbered 1 to 16" in notes


@pytest.mark.parametrize("form", READINGS)
def test_forms_of_readings(disc, form):
    text, note = READINGS[form]
    Path("logged.dat").write_text(text(disc))
    position, notes = found(disc.run(data="logged.dat"))
    assert position == pytest.approx(disc.source, abs=0.005) and note in notes


@pytest.mark.parametrize("header", ["sensor,voltage,error", "channel,x,y"])
def test_a_long_table_with_other_words_is_not_taken_for_frames(tmp_path, header):
    (tmp_path / "a.csv").write_text(f"{header}\nE1,0.5,0.1\nE2,0.7,0.1\n")
    with pytest.raises(srcid.InputError):
        read_readings(tmp_path / "a.csv")


@pytest.mark.parametrize("wild", [9.9e37, -9999, 54321.5])
def test_a_wild_reading_is_named_and_left_out(locate, disc, wild):
    disc.readings = pd.concat(
        [disc.readings, disc.readings_of(disc.source, "noon")], ignore_index=True
    )
    disc.readings.loc[21, "value"] = wild
    finished = locate("--grid", 8, "--count", 1)
    for said in (finished.out, Path("out/report.html").read_text(encoding="utf-8")):
        assert "Left out 1 reading(s)" in said and "E5 in frame noon" in said
    assert found(srcid.load_results("out"))[0] == pytest.approx(disc.source, abs=0.005)


@pytest.mark.parametrize(("place", "note"), [((0, 0), "origin, deep inside"), ((0.1, 0), "others")])
def test_a_lone_sensor_deep_inside_is_named(disc, place, note):
    disc.sensors.loc[4, ["x", "y"]] = place
    assert f"{note}: E4." in found(disc.run())[1]


@pytest.mark.parametrize("factor", [10, 25.4])
def test_sensors_in_larger_units_on_a_centred_body(locate, disc, factor):
    disc.sensors[["x", "y"]] /= factor
    disc.sensors.loc[4, ["x", "y"]] = 0
    finished = locate()
    assert (
        finished.status == 2 and f"factor of {factor:g}, which would put them all" in finished.err
    )
    assert disc.run(observe={"sensors": "sensors.csv", "scale": 1}).summary


def test_a_buried_ring_that_inches_would_bring_to_the_surface(disc):
    disc.sensors[["x", "y"]] *= 0.4
    assert "a factor of 2.54 would put" in found(disc.run())[1]


def test_the_unit_of_a_bids_sidecar_is_read(tmp_path):
    for name, unit in (("sub-1_ses-1", "cm"), ("sub-2_ses-1", "m"), ("sub-1_ses-1_run-2", "mm")):
        sidecar = {"MEGCoordinateUnits": "km", "EEGCoordinateUnits": unit}
        (tmp_path / f"{name}_coordsystem.json").write_text(json.dumps(sidecar))
    path = tmp_path / "sub-1_ses-1_run-1_electrodes.tsv"
    path.write_text("name\tx\ty\tz\nCz\t0\t0\t9\n")
    assert "coordsystem.json gives the unit 'cm'" in read_points(path, named=True).notes[0]


@pytest.mark.parametrize(
    ("y", "z", "height"),
    [
        (0, 4, 4),
        (1, 2, 1),
        (6612400, 3, 3),
        (4, 0, 4),
        (2, 0, 2),
        (4, 140, 4),
        (4, 2, 4),
        (2, 4, None),
    ],
)
def test_a_level_line_of_sensors_on_a_section(y, z, height):
    """The section is 10 wide, and runs from a height of -2 up to 4."""
    mesh = cut_box([10, 6], [5, 3])[0].mesh()
    mesh.nodes[:, 1] -= 2
    arguments = Locator(mesh), list("abc"), np.array([[x, y, z] for x in (2.0, 5, 8)]), None
    if height is None:
        with pytest.raises(srcid.InputError, match="either y = 2 or z = 4"):
            place_sensors(*arguments)
    else:
        assert place_sensors(*arguments).points.tolist() == [[x, height] for x in (2, 5, 8)]


@pytest.fixture
def lead(disc):
    """A labelled matrix, and readings of its source at (0.4, -0.2) in another order."""
    distances = np.linalg.norm(disc.sensors[["x", "y"]].to_numpy()[:, None] - CENTRES, axis=2)
    lead = pd.DataFrame(1 / distances, disc.sensors.name, [f"c{k}" for k in range(49)])
    pd.DataFrame(CENTRES, lead.columns, ["x", "y"]).to_csv("positions.csv", index_label="name")
    lead["c37"][::-1].rename("value").to_csv("data.csv", index_label="sensor")
    return lead


def on_matrix(name="lead.csv"):
    files = {"matrix": name, "positions": "positions.csv", "data": "data.csv"}
    return found(srcid.run_case(files | {"methods": [{"points": {"count": 1}}]}))


@pytest.mark.parametrize("form", ["plain", "columns shuffled", "more rows", "small letters", "R"])
def test_a_matrixs_labels_are_matched_by_name(lead, form):
    if form == "columns shuffled":
        lead = lead.sample(frac=1, axis=1, random_state=1)
    elif form == "more rows":
        lead.loc["spare"] = 1.5
    elif form == "small letters":
        lead = lead.rename(str.lower)
    lead.to_csv("lead.csv", index_label=False if form == "R" else "sensor")
    position, notes = on_matrix()
    assert position == pytest.approx((0.4, -0.2)) and "readings by name" in notes


@pytest.mark.parametrize("joined", [False, True])
def test_a_matrixs_differences_are_matched_by_name(lead, joined):
    pairs = lead - lead.to_numpy()[[*range(1, 16), 0]]
    pairs.index = pd.MultiIndex.from_arrays([lead.index, np.roll(lead.index, -1)])
    pairs = pairs.rename_axis(["sensor", "reference"])
    pairs["c37"][::-1].rename("value").to_csv("data.csv")
    (pairs.set_axis(map("-".join, pairs.index)) if joined else pairs).to_csv("lead.csv")
    assert on_matrix()[0] == pytest.approx((0.4, -0.2))


def test_labels_that_are_not_the_readings_names(lead):
    lead.rename({"E3": "T7"}).to_csv("lead.csv")
    with pytest.raises(srcid.InputError, match="'E3': not among the labels"):
        on_matrix()
    for other in (lead.rename({"E3": "T7"})[::-1], lead[::-1].reset_index(drop=True)):
        other.to_csv("lead.csv")
        position, notes = on_matrix()
        assert position == pytest.approx((0.4, -0.2)) and "readings by order" in notes


def test_of_several_arrays_the_one_that_fits_is_the_matrix(lead):
    arrays = {"GridLoc": CENTRES.T, "Gain": lead.to_numpy()[::-1], "NoiseCov": np.eye(16)}
    savemat("head.mat", arrays)
    position, notes = on_matrix("head.mat")
    assert position == pytest.approx((0.4, -0.2)) and "Took 'Gain'" in notes
    savemat("head.mat", arrays | {"Other": lead.to_numpy()})
    with pytest.raises(srcid.InputError, match="several arrays"):
        on_matrix("head.mat")


@pytest.mark.parametrize(
    ("key", "gigabytes"), [("data", 1.1), ("positions", 0.2), ("matrix", 0.6), ("mesh", 4.1)]
)
def test_an_oversized_file_is_refused_before_it_is_hashed(lead, monkeypatch, key, gigabytes):
    lead.to_csv("lead.csv")
    with Path(shutil.copy("lead.csv", "huge.csv")).open("r+b") as file:
        file.truncate(int(gigabytes * 1e9))  # sparse
    hashed = []
    monkeypatch.setattr(user_file, "_of_file", lambda path, *_: hashed.append(path.name) or "")
    case = {"matrix": "lead.csv", "positions": "positions.csv", "data": "data.csv", key: "huge.csv"}
    if key == "mesh":
        case = {"domain": {"mesh": "huge.csv"}, "noise": {"sd": 1}}
    with pytest.raises(srcid.InputError, match="the limit is"):
        srcid.run_case(case)
    assert "huge.csv" not in hashed
