"""Bad input to `locate`: exit status 2, one message with cause and cure, and nothing written."""

from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
import pytest


def assert_refused(finished, *parts):
    assert (finished.status, finished.out) == (2, "")
    (message,) = finished.err.splitlines()
    assert not Path("out").exists()
    for part in parts:
        assert part in message


def test_a_sensor_far_outside(locate, disc):
    disc.sensors.loc[4, "y"] = 1.5
    assert_refused(locate(), "sensors.csv", "'E4' by 0.5", "Correct")


@pytest.mark.parametrize(("unit", "factor"), [(1000, "0.001"), (0.001, "1000"), (100, "0.01")])
def test_sensors_in_other_units(locate, disc, unit, factor):
    disc.sensors[["x", "y"]] *= unit
    assert_refused(locate(), "sensors.csv", f"factor of {factor}", "--sensor-scale")


def test_sensors_in_3d_on_a_flat_mesh(locate, disc):
    disc.sensors["z"] = np.arange(16)
    assert_refused(locate(), "sensors.csv", "the mesh is 2D", "the mesh's plane")


def test_a_level_line_of_sensors_is_not_buried_in_a_section(command, disc):
    x, z = disc.mesh.nodes.T
    nodes = np.column_stack([x, np.full_like(x, -0.2), z])
    meshio.Mesh(nodes, [("triangle", disc.mesh.cells)]).write("section.vtu")
    disc.sensors = disc.sensors.assign(x=np.linspace(-0.9, 0.9, 16), y=-0.2, z=0.0)
    disc.save()
    files = "--mesh", "section.vtu", "--sensors", "sensors.csv", "--data", "data.csv"
    assert_refused(command("locate", *files, "--out", "out"), "a section in x and z")


def test_a_repeated_sensor_name(locate, disc):
    disc.sensors.loc[4, "name"] = "E3"
    assert_refused(locate(), "sensors.csv", "line 6", "'E3'")


def test_names_are_matched_with_their_case(locate, disc):
    disc.readings.loc[4, "sensor"] = "e4"
    assert_refused(locate(), "data.csv", "'e4'", "Did you mean 'E4'?")


@pytest.mark.parametrize("sd", [0, -1])
def test_an_sd_of_zero_or_below(locate, disc, sd):
    disc.readings["sd"] = np.where(np.arange(16) == 3, sd, 0.1)
    assert_refused(locate(), "data.csv", "line 5", "sd")


def test_noise_stated_twice(locate, disc):
    disc.readings["sd"] = 0.1
    assert_refused(locate("--noise", 0.1), "--noise", "data.csv", "one of the two")


def test_a_frame_with_too_few_readings(locate, disc):
    disc.readings["frame"] = ["short"] * 3 + ["long"] * 13
    assert_refused(locate(), "points needs 4", "frame 'short' has 2", "choose another method")


@pytest.mark.parametrize("slip", ["Rest", "rest."])
def test_a_frames_name_typed_in_two_ways(locate, disc, slip):
    disc.readings["frame"] = [slip] * 8 + ["rest"] * 8
    assert_refused(locate(), "data.csv", f"'{slip}' and 'rest'", "Spell them alike")


def test_a_mesh_in_two_pieces(locate, disc):
    mesh = disc.mesh
    nodes = np.vstack([mesh.nodes, [[2, 0], [3, 0], [2, 1]]])
    disc.mesh = replace(mesh, nodes=nodes, cells=np.vstack([mesh.cells, len(nodes) - np.r_[1:4]]))
    assert_refused(locate(), "disc.msh", "2 separate pieces", "Join the pieces")


@pytest.mark.parametrize(
    ("flags", "parts"),
    [
        ("--sigma 0", ["--sigma: 0", "greater than 0"]),
        ("--sigma core=1,shell=-2", ["--sigma", "shell", "greater than 0"]),
        ("--sigma core=1", ["--sigma", "Give a value for tag 2, shell"]),
        ("--sigma core=1,shel=2", ["--sigma", "Did you mean 'shell'?"]),
        ("--sigma core=1,core=2", ["--sigma", "each tag once"]),
        ("--sigma 1=1,core=2,2=1", ["--sigma", "overlaps"]),
        ("--sigma core=0,2,shell=1", ["--sigma", "1=0.2,skull=0.03"]),
        ("--sigma conductivity", ["--sigma", "no cell array 'conductivity'"]),
        ("--sigma 0,2", ["--sigma", "0.2"]),
        ("--sigma nan", ["--sigma", "finite"]),
        ("--robin -1", ["--robin: -1"]),
        ("--robin core=1", ["--robin", "no boundary tag 'core'"]),
        ("--noise 0", ["--noise: 0", "greater than 0"]),
        ("--alpha 0", ["--alpha: 0", "greater than 0"]),
        ("--alpha discrepancy", ["--alpha", "--noise"]),
        ("--method IV", ["unknown method 'IV'"]),
        ("--method I --count 2", ["--count has no use with I", "--method points"]),
        ("--method sparse --no-move", ["move has no use with sparse"]),
        ("--method sparse --robust", ["--robust has no use with sparse"]),
        ("--method radii", ["--magnitude", "missing"]),
        ("--count -1", ["--count: -1"]),
        ("--count 6", ["needs 19 independent readings", "has 15"]),
        ("--sign plus", ["--sign", "'positive' or 'negative'"]),
        ("--sign positive --total 0", ["cannot sum to 0"]),
        ("--grid 0", ["--grid: 0"]),
        ("--grid 4x4x4", ["--grid", "2D"]),
        ("--tags brain", ["--tags", "no region tag 'brain'", "core"]),
        ("--min-depth 5", ["--min-depth", "Lower"]),
        ("--scale 0", ["--scale: 0"]),
        ("--rank-tolerance 2", ["--rank-tolerance: 2"]),
        ("--matrix data.csv", ["--mesh and --sensors, or --matrix and --positions"]),
        ("--mesh lost.msh", ["--mesh", "lost.msh", "Check the path"]),
        ("--mesh data.csv", ["--mesh", "data.csv"]),
        ("--data sensors.csv", ["sensors.csv"]),
        ("--out data.csv", ["--out", "Give a folder"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_flag(locate, flags, parts):
    assert_refused(locate(*flags.split()), *parts)


@pytest.mark.parametrize(
    ("matrix", "flags", "parts"),
    [
        (np.ones((3, 16)), [], ["3 rows and 16 columns", "Transpose"]),
        (np.ones((15, 3)), [], ["15 rows", "data.csv has 16"]),
        (np.zeros((16, 3)), [], ["every entry", "is 0"]),
        (np.ones((16, 3)), ["--sigma", 1], ["--sigma has no use beside --matrix"]),
        (np.ones((16, 3)), ["--method", "radii", "--magnitude", 1], ["radii needs a mesh"]),
    ],
)
def test_a_matrix_that_does_not_fit(command, disc, matrix, flags, parts):
    np.save("lead.npy", matrix)
    disc.sensors[:3].to_csv("positions.csv", index=False)
    files = "--matrix", "lead.npy", "--positions", "positions.csv", "--data", "data.csv"
    assert_refused(command("locate", *files, "--out", "out", *flags), *parts)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--sigma-factor 0.2", "1.2 means"),
        ("--sigma-factor skull=2", "skull"),
        ("--sigma-length 2 --sigma-factor core=2", "--sigma-factor"),
        ("--sensor-sd -1", "-1"),
        ("--model-error 10", "0.1 means 10%"),
        ("--calibrate --exact-model", "--sigma-factor"),
        ("--calibrate --sigma-factor 1", "--sigma-factor"),
        ("--robin-factor 0.2 --robin 1", "1.2 means"),
        ("--robin-factor 2", "robin is 0"),
        ("--epsilon-factor skull=2 --epsilon 1", "skull"),
    ],
)
def test_an_uncertainty_that_makes_no_sense(locate, flags, cause):
    assert_refused(locate(*flags.split()), flags.split()[0], cause)
