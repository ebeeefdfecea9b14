"""Write the files of docs/eeg.md: python make_head.py FOLDER

The head is three spheres, in metres. Two dipoles answer a stimulus, amid the activity of 100
others. The readings come from the exact series, so they owe nothing to the mesh or to srcid.
"""

import argparse
from pathlib import Path

import gmsh
import numpy as np
import spheres
from make_example import write_csv

TISSUES, RADII, SIGMAS = ["brain", "skull", "scalp"], [0.080, 0.086, 0.092], [0.33, 0.01, 0.43]
EDGE, ELECTRODES, NOISE = 0.009, 64, 0.15e-6  # the last is in volts
TIMES = np.arange(-100, 76) / 250
POSITIONS = np.array([[-0.045, 0.010, 0.030], [0.040, -0.015, 0.040]])
MOMENTS = np.array([[0, 12e-9, 16e-9], [12e-9, 0, -9e-9]])  # in A m, at their peaks
PEAKS, WIDTH = np.array([0.100, 0.140]), 0.035  # in seconds


def write_mesh(path: Path) -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    balls = [(3, gmsh.model.occ.addSphere(0, 0, 0, radius)) for radius in RADII]
    parts = gmsh.model.occ.fragment(balls[:1], balls[1:])[1]
    gmsh.model.occ.synchronize()
    for tissue, ball, inner in zip(TISSUES, parts, [[], *parts], strict=False):
        gmsh.model.addPhysicalGroup(3, [tag for _, tag in {*ball} - {*inner}], name=tissue)
    gmsh.option.setNumber("Mesh.MeshSizeMax", EDGE)
    gmsh.model.mesh.generate(3)
    gmsh.write(str(path))
    gmsh.finalize()


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_mesh(folder / "head.msh")
    names = [f"E{number:02}" for number in range(1, ELECTRODES + 1)]
    places = spheres.spread_sensors(ELECTRODES, RADII[-1])
    write_csv(folder / "electrodes.csv", [("name", *"xyz"), *zip(names, *places.T, strict=True)])

    def readings(points: np.ndarray, moments: np.ndarray) -> np.ndarray:
        return np.einsum("snd,nd->ns", spheres.lead_field(points, places, RADII, SIGMAS), moments)

    generator = np.random.default_rng(0)
    others = readings(*spheres.in_ball(generator, 100, 0.9 * RADII[0]))
    courses = np.exp(-np.square((TIMES[:, None] - PEAKS) / WIDTH))
    evoked = courses @ readings(POSITIONS, MOMENTS)
    evoked += NOISE * spheres.background(generator, others, len(TIMES), 0.64)  # to 80 Hz
    evoked -= evoked.mean(axis=1, keepdims=True)  # the average reference
    rows = [[time, *(f"{v:.5e}" for v in frame)] for time, frame in zip(TIMES, evoked, strict=True)]
    write_csv(folder / "evoked.csv", [["time", *names], *rows])
    header = [*"xyz", "moment_x", "moment_y", "moment_z", "time"]
    write_csv(
        folder / "truth.csv", [header, *np.column_stack([POSITIONS, MOMENTS, PEAKS]).tolist()]
    )
    print(f"Wrote the example to {folder}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the files")
    main(parser.parse_args().folder)
