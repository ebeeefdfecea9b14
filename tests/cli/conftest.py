import meshio
import numpy as np
import pandas as pd
import pytest

import srcid

RINGS = 12


class Disc:
    """A user's files for the unit disc, in the working directory. The readings are exact."""

    source = (0.35, -0.2)

    def __init__(self, mesh):
        self.mesh = mesh
        angles = np.arange(16) * np.pi / 8
        names = [f"E{k}" for k in range(16)]
        self.sensors = pd.DataFrame({"name": names, "x": np.cos(angles), "y": np.sin(angles)})
        self.readings = self.readings_of(self.source)
        self.save()

    def readings_of(self, source, frame="0"):
        """A unit source in an insulated disc gives -log(distance) / pi on its rim."""
        distances = np.hypot(self.sensors.x - source[0], self.sensors.y - source[1])
        values = -np.log(distances) / np.pi
        return pd.DataFrame({"frame": frame, "sensor": self.sensors.name, "value": values})

    def save(self):
        mesh, rim = self.mesh, self.mesh.surfaces["rim"]
        tags = np.ones(len(mesh.cells), int)
        tags[mesh.regions["shell"]] = 2
        tags = [np.full(len(rim), 3), tags]
        meshio.Mesh(
            np.pad(mesh.nodes, [(0, 0), (0, 1)]),
            [("line", rim), ("triangle", mesh.cells)],
            cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
            field_data={"core": [1, 2], "shell": [2, 2], "rim": [3, 1]},
        ).write("disc.msh", "gmsh22", binary=False)
        self.sensors.to_csv("sensors.csv", index=False)
        self.readings.to_csv("data.csv", index=False)

    def run(self, **keys):
        """The stages that `locate` runs, without its pictures."""
        self.save()
        files = {"domain": {"mesh": "disc.msh"}, "observe": {"sensors": "sensors.csv"}}
        usual = {
            "data": "data.csv",
            "grid": {"source": 16},
            "methods": ["I", {"points": {"count": 1}}],
        }
        return srcid.run_case({**files, **usual, **keys})


@pytest.fixture
def disc(ball_mesh, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Disc(ball_mesh(RINGS))


@pytest.fixture
def locate(command, disc):
    def locate(*flags):
        disc.save()
        files = "--mesh", "disc.msh", "--sensors", "sensors.csv", "--data", "data.csv"
        return command("locate", *files, "--out", "out", *flags)

    return locate
