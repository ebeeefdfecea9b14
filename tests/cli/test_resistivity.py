"""A resistivity, from the flag and from a study to the sources."""

import meshio
import numpy as np
import pandas as pd
import pytest

ARRAY = "Resistivity(ohm.m)"


def test_an_array_of_resistivities(command, disc):
    disc.readings["value"] *= 50
    disc.save()
    mesh, data = disc.mesh, {ARRAY: [np.full(len(disc.mesh.cells), 50.0)]}
    meshio.Mesh(mesh.nodes, [("triangle", mesh.cells)], cell_data=data).write("body.vtk")
    flags = ["locate", "--mesh", "body.vtk", "--sensors", "sensors.csv", "--data", "data.csv"]
    flags += ["--method", "points", "--count", 1, "--noise", 0.05, "--out", "out"]
    refused = command(*flags, "--sigma", ARRAY)
    assert refused.status == 2 and "--resistivity" in refused.err
    finished = command(*flags, "--resistivity", ARRAY)
    assert finished.status == 0 and "Sigma is 1" not in finished.out
    (found,) = pd.read_csv("out/sources.csv").itertuples()
    assert (found.x, found.y, found.strength) == pytest.approx((*disc.source, 1), abs=0.02)


def test_a_swept_resistivity_takes_the_place_of_sigma(disc):
    sweep, methods = {"pde.resistivity": [1, 4]}, [{"points": {"count": 1}}]
    results = disc.run(pde={"sigma": 7}, sweep=sweep, methods=methods)
    assert [row["strength"] for row in results.sources] == pytest.approx([1, 0.25], rel=0.02)
