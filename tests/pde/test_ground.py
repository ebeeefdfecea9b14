"""The ground, through whole runs, against the method of images."""

import meshio
import numpy as np
import pandas as pd
import pytest
from manual import CHECKOUT, blocks, run_block

import srcid
from benchmarks.earth import in_half_space, off_by, on_two_layers, square_survey

UTM, GRID = np.array([512_300, 6_612_400, 140]), square_survey(5)
SOURCE = np.array([8, -5, -35])


def place_of(row):
    return np.array([row[axis] for axis in "xyz"])


def test_the_far_boundary_is_infinity_under_a_tilted_tensor():
    """On a coarse mesh, with the constant: an insulated boundary would leave none to compare."""
    tensor = [[0.02, 0.004, 0.003], [0.004, 0.01, 0], [0.003, 0, 0.005]]
    results = srcid.run_case(
        {
            "domain": {"ground": True, "edge": 16},
            "pde": {"sigma": tensor},
            "observe": {"sensors": GRID[::2] + UTM},
            "truth": [{"point": SOURCE + UTM}],
            "methods": "I",
        }
    )
    exact = in_half_space(GRID[::2], SOURCE, tensor)
    assert results.readings(results.summary[0]) == pytest.approx(exact, 0.01)


def test_the_matrix_of_dipoles_is_that_of_quadratic_elements():
    """Linear elements' gradients are several percent off on this mesh."""
    case = {"domain": {"ground": True, "edge": 10}, "observe": {"sensors": GRID[::3]}}
    case |= {"source": "dipole", "grid": {"source": [13, 13, 5]}, "methods": "I"}
    results = srcid.run_case({**case, "data": np.ones(9)})
    operator = results.operator(results.summary[0])
    deep = np.flatnonzero(operator.centres[:, 2] < -30)
    ours = (operator.K.reshape(9, -1, 3) / np.sqrt(operator.volumes)[:, None])[:, deep]
    offsets = GRID[::3, None] - operator.centres[deep]
    exact = offsets / (2 * np.pi * np.linalg.norm(offsets, axis=2, keepdims=True) ** 3)
    assert np.linalg.norm(ours - exact) / np.linalg.norm(exact) < 0.015


def test_two_layers_under_a_line_of_sensors(command, tmp_path):
    line = np.outer(np.linspace(-50, 50, 15), [1, 0, 0])
    source = np.array([10, 12, -16])
    pd.DataFrame(line + UTM, columns=["x", "y", "elevation"]).to_csv(
        tmp_path / "s.csv", index=False
    )
    readings = on_two_layers(line, source, 6, 0.05, 0.01)
    table = pd.DataFrame({"sensor": range(1, 16), "value": readings})
    table.to_csv(tmp_path / "d.csv", index=False)
    flags = ["--sensors", tmp_path / "s.csv", "--data", tmp_path / "d.csv", "--out", tmp_path / "o"]
    flags += ["--layers", 6, "--sigma", "1=0.05,2=0.01", "--edge", 12, "--noise", 1e-3]
    status, out, _ = command("locate", "--ground", "--method", "points", *flags)
    assert status == 0 and "The sensors lie on one line" in out and " depth " in out
    (found,) = srcid.load_results(tmp_path / "o").sources
    assert found["x"] == pytest.approx(source[0] + UTM[0], abs=0.5)
    assert found["depth"] == pytest.approx(140 - found["z"])
    assert found["sd_y"] > 10 and found["sd_z"] > 5 and "anywhere on an arc" in found["verdict"]
    shown = meshio.read(tmp_path / "o/paraview/locate.vtu").points - UTM
    assert np.abs(shown).max(axis=0) == pytest.approx([65, 50, 50], abs=1e-3)


@pytest.mark.long
def test_the_page_on_the_default_mesh(tmp_path):
    (tmp_path / "config").symlink_to(CHECKOUT / "config")
    printed = run_block(blocks("docs/ground.md", "sh")[0], tmp_path).splitlines()
    notes = [line for line in blocks("docs/ground.md", "text")[0].splitlines() if "Note:" in line]
    assert notes == printed[: len(notes)]
    results = srcid.load_results(tmp_path / "results/survey/found")
    (found,) = [row for row in results.sources if row["method"] == "points"]
    truth = [512_308, 6_612_395, 126]
    assert (np.abs(place_of(found) - truth) < [3 * found[f"sd_{axis}"] for axis in "xyz"]).all()
    assert abs(found["strength"] - 0.05) < 3 * found["sd_strength"] < 0.005

    # The maps' matrix, for the cells at about a fifth of the survey's width.
    operator = results.operator(results.summary[0])
    sensors = pd.read_csv(tmp_path / "results/survey/sensors.csv").iloc[:49, 1:].to_numpy() - UTM
    chosen = np.flatnonzero(np.abs(operator.centres[:, 2] - 124) < 3)
    exact = np.array(
        [in_half_space(sensors, place - UTM, 0.01) for place in operator.centres[chosen]]
    )
    ours = (2e-4 * operator.K / np.sqrt(operator.volumes))[:49, chosen].T
    assert np.median(off_by(ours, exact)) < 0.005

    # The plain command cannot rule out layers. Told that there are none, it is sharper.
    locate = blocks("docs/ground.md", "sh")[0].strip().split("\n", 1)[1]
    run_block(f"{locate} --exact-model", tmp_path)
    sources = srcid.load_results(tmp_path / "results/survey/found").sources
    (found,) = [row for row in sources if row["method"] == "points"]
    assert np.linalg.norm(place_of(found) - truth) < 0.005 * 72
    assert found["strength"] == pytest.approx(0.05, 0.01)
