"""Write the files of docs/tutorial.md: python make_example.py FOLDER

The body is a disc with a core and a poorly conducting shell, cooled at its rim; lengths are in mm.
Two heaters are hidden in the core, and thermometers sit on the rim. The readings come from the
exact solution, so they owe nothing to the mesh or to srcid.
"""

import argparse
import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import meshio
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay

Floats = NDArray[np.float64]
Source = tuple[float, float, float]  # x, y and strength

RADIUS, CORE_RADIUS, EDGE = 100.0, 80.0, 2.5
CORE_SIGMA, SHELL_SIGMA, ROBIN = 0.3, 0.1, 0.002
SENSORS, NOISE = 24, 0.005
TRUTH: dict[str, list[Source]] = {
    "before": [(-50, 40, 1)],
    "after": [(-50, 40, 1), (60, -20, 0.8)],
}


def on_circle(radius: float, angles: Floats) -> Floats:
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def evenly(count: int) -> Floats:
    return np.linspace(0, 2 * np.pi, count, endpoint=False, dtype=float)


def write_mesh(path: Path) -> None:
    """Rings of nodes, one of them on the interface, with the physical groups of a Gmsh model."""
    rings = [on_circle(EDGE * k, evenly(6 * k)) for k in range(1, round(RADIUS / EDGE) + 1)]
    nodes = np.vstack([[0, 0], *rings])
    triangles = Delaunay(nodes).simplices
    in_shell = np.linalg.norm(nodes[triangles].mean(axis=1), axis=1) > CORE_RADIUS
    tags = [np.where(in_shell, 2, 1)]
    meshio.Mesh(
        np.pad(nodes, ((0, 0), (0, 1))),
        [("triangle", triangles)],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"core": np.array([1, 2]), "shell": np.array([2, 2])},  # tag and dimension
    ).write(path, file_format="gmsh22", binary=False)


def rim_potential(sources: Sequence[Source], angles: Floats) -> Floats:
    """The Fourier series of the solution for point sources in the core."""
    order = np.arange(1, 100)
    loss = ROBIN * RADIUS / (SHELL_SIGMA * order)
    reflected = (1 - loss) * (CORE_SIGMA - SHELL_SIGMA) * (CORE_RADIUS / RADIUS) ** (2 * order)
    gain = 2 / (np.pi * order * ((1 + loss) * (CORE_SIGMA + SHELL_SIGMA) + reflected))
    moments = sum(strength * (complex(x, y) / RADIUS) ** order for x, y, strength in sources)
    mean = sum(strength for _, _, strength in sources) / (2 * np.pi * RADIUS * ROBIN)
    return mean + np.real(np.exp(-1j * np.outer(angles, order)) @ (gain * moments))


def write_csv(path: Path, rows: Iterable[Sequence[object]], delimiter: str = ",") -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)


def write_sensors(path: Path, names: list[str], angles: Floats) -> None:
    points = on_circle(RADIUS, angles).round(10) + 0  # the sum turns -0 into 0
    write_csv(path, [("name", "x", "y"), *zip(names, *points.T.tolist(), strict=True)])


def write_readings(path: Path, names: list[str], angles: Floats) -> None:
    """As a European spreadsheet saves them: a title, semicolons, decimal commas, and a gap."""
    generator = np.random.default_rng(0)
    rows = [["Disc phantom"], ["frame", *names]]
    for frame, sources in TRUTH.items():
        values = rim_potential(sources, angles) + generator.normal(0, NOISE, len(angles))
        rows.append([frame, *(f"{value:.4f}".replace(".", ",") for value in values)])
    rows[-1][7] = ""  # a sensor came loose
    write_csv(path, rows, ";")


def write_matrix(matrix: Path, positions: Path, angles: Floats) -> None:
    """The readings of a unit source at each point of a grid in the core, as a column each."""
    ticks = range(-78, 79, 2)
    grid = [(x, y) for y in ticks for x in ticks if np.hypot(x, y) < CORE_RADIUS]
    np.save(matrix, np.column_stack([rim_potential([(x, y, 1)], angles) for x, y in grid]))
    write_csv(positions, [("x", "y"), *grid])


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    names = [f"E{number:02}" for number in range(1, SENSORS + 1)]
    write_mesh(folder / "disc.msh")
    write_sensors(folder / "sensors.csv", names, evenly(SENSORS))
    write_sensors(folder / "sensors_top.csv", names, np.radians(np.linspace(21, 159, SENSORS)))
    write_readings(folder / "readings.csv", names, evenly(SENSORS))
    write_matrix(folder / "matrix.npy", folder / "positions.csv", evenly(SENSORS))
    truth = [(frame, *source) for frame, sources in TRUTH.items() for source in sources]
    write_csv(folder / "truth.csv", [("frame", "x", "y", "strength"), *truth])
    print(f"Wrote the example to {folder}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the files")
    main(parser.parse_args().folder)
