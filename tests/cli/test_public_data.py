"""The model on real geometry and measurements, against the figures in each SOURCE.txt."""

import h5py
import numpy as np
import pandas as pd
import pytest
from elements import linear_readings

import srcid
from srcid.readers.meshes.read import read_mesh

ALPHA_NEAR_ZERO = 1e-30


@pytest.fixture(scope="module")
def head(shared_data, tmp_path_factory):
    """Its folder, its sensors' names, and the results of a first run with any readings."""
    folder, data = shared_data / "neonatal_head", tmp_path_factory.mktemp("head") / "data.csv"
    names = pd.read_csv(folder / "electrodes.csv").name
    pd.DataFrame({"sensor": names, "value": range(33)}).to_csv(data, index=False)
    case = {
        "domain": {"mesh": folder / "head.vtu"},
        "observe": {"sensors": folder / "electrodes.csv"},
        "pde": {"sigma": {1: 0.2, 2: 0.03}},
    }
    return folder, names, srcid.run_case({**case, "data": data, "methods": ["I"]})


def readings_of_each_cell(operator):
    return (operator.K / np.sqrt(operator.volumes)).T


@pytest.mark.parametrize(("method", "alpha"), [("I", ALPHA_NEAR_ZERO), ("sloreta", 1e-3)])
def test_in_the_head_a_source_in_any_cell_is_reported_in_that_cell(head, method, alpha):
    results = head[2]
    operator = results.operator(results.summary[0])
    assert operator.rank == 32
    assert len(operator.volumes) > 2000
    assert operator.volumes.min() < 0.01 * operator.volumes.max()  # slivers
    found = srcid.invert(operator, readings_of_each_cell(operator), method, alpha).sources
    np.testing.assert_array_equal([sources[0].position for sources in found], operator.centres)


def test_locate_in_the_head(head, command, tmp_path):
    folder, names, results = head
    operator = results.operator(results.summary[0])
    middle = np.linalg.norm(operator.centres - operator.centres.mean(axis=0), axis=1).argmin()
    cells = [operator.volumes.argmin(), middle]
    readings = readings_of_each_cell(operator)[cells]
    pd.DataFrame(readings - readings[:, -1:], columns=names).to_csv(
        tmp_path / "data.csv", index=False
    )
    status, out, _ = command(
        *("locate", "--mesh", folder / "head.vtu", "--sensors", folder / "electrodes.csv"),
        *("--data", tmp_path / "data.csv", "--sigma", "1=0.2,2=0.03", "--out", tmp_path / "out"),
        *("--method", "I", "--alpha", ALPHA_NEAR_ZERO),
    )
    assert status == 0
    assert "12 sensor(s) lay outside and were moved" in out
    first = pd.read_csv(tmp_path / "out" / "sources.csv").groupby("frame").first()
    np.testing.assert_allclose(first[["x", "y", "z"]], operator.centres[cells], atol=1e-12)


@pytest.mark.parametrize(("sigma", "misfit"), [("sigma", 0.080), (1.5e-4, 0.26)])
def test_in_the_soil_the_true_poles_have_the_published_misfit(shared_data, sigma, misfit):
    folder = shared_data / "soil_rhizotron"
    case = {"domain": {"mesh": folder / "mesh.vtu"}, "observe": {"sensors": folder / "sensors.csv"}}
    case |= {"pde": {"sigma": sigma}, "grid": {"source": 16}, "methods": ["I"]}
    results = srcid.run_case({**case, "data": folder / "data.csv"})
    assert [row["frame"] for row in results.summary] == [str(k) for k in range(2, 65, 2)]

    (forward,) = results.folder.glob("forward/*.h5")
    with h5py.File(forward) as file:
        names = file["sensors/names"].asstr()[:]
    data, misfits, amplitudes = pd.read_csv(folder / "data.csv").groupby("frame"), [], []
    for frame, poles in pd.read_csv(folder / "truth.csv").groupby("frame"):
        potentials = poles.strength.to_numpy() @ linear_readings(forward, poles[["x", "y"]])
        u, read = pd.Series(potentials, names), data.get_group(frame)
        model = u[read.sensor].to_numpy() - u[read.reference].to_numpy()
        amplitudes.append(model @ read.value / (model @ model))
        misfits.append(
            np.linalg.norm(amplitudes[-1] * model - read.value) / np.linalg.norm(read.value)
        )
    assert np.median(misfits) == pytest.approx(misfit, rel=0.02)
    if sigma == "sigma":
        assert np.median(amplitudes) == pytest.approx(0.97, abs=0.005)


@pytest.mark.parametrize(
    ("name", "observe"),
    [("box", {"tags": ["front", "back", 3]}), ("mixedtriquad", "boundary")],
)
def test_every_method_of_the_paper_runs_on_a_gmsh_mesh(shared_data, name, observe):
    path = shared_data / "skfem_meshes" / f"{name}.msh"
    mesh = read_mesh(path)[0]
    centre, radius = mesh.nodes.min(axis=0) + 0.45 * mesh.size, 0.15 * mesh.size
    case = {"domain": {"mesh": path}, "observe": observe, "pde": {"robin": 1 / mesh.size}}
    case["methods"] = ["tikhonov", "I", "II", "III", {"radii": {"magnitude": 2, "move": True}}]
    truth = [{"ball": {"centre": centre, "radius": radius}, "value": 2}]
    results = srcid.run_case({**case, "truth": truth})
    errors = {row["method"]: row["position_error"] / mesh.size for row in results.summary}
    assert errors["radii"] < 0.02
    assert errors["I"] < 0.2
    assert [row["found"] > 0 for row in results.summary] == [True] * 5
    (ball,) = [source for source in results.sources if source["method"] == "radii"]
    assert ball["radius"] == pytest.approx(radius, 0.02)
