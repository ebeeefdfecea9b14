"""Write the survey of docs/ground.md into a folder: python make_survey.py FOLDER

A current of 0.05 A leaks at a depth of 14 m in level ground of 0.01 S/m. The readings are the exact
potentials against a base station, with noise of 0.2 mV.
"""

import sys
from pathlib import Path

import numpy as np

SURFACE, SIGMA, NOISE = 140.0, 0.01, 2e-4
LEAK, CURRENT = np.array([512_308.0, 6_612_395.0, SURFACE - 14]), 0.05


def main(folder: Path) -> None:
    steps = range(-36, 37, 12)
    grid = [(512_300 + x, 6_612_400 + y, SURFACE) for y in steps for x in steps]
    sensors = {f"E{number}": place for number, place in enumerate(grid, 1)}
    sensors |= {f"B{depth}": (512_282, 6_612_418, SURFACE - depth) for depth in (5, 10, 15)}
    sensors["BASE"] = 512_200, 6_612_320, SURFACE
    places = np.array(list(sensors.values()))
    # The air is an insulator, which acts as a mirror image of the leak.
    image = LEAK * [1, 1, -1] + [0, 0, 2 * SURFACE]
    nearness = sum(1 / np.linalg.norm(places - source, axis=1) for source in (LEAK, image))
    potentials = CURRENT * nearness / (4 * np.pi * SIGMA)
    readings = potentials[:-1] - potentials[-1]
    readings += np.random.default_rng(0).normal(0, NOISE, len(readings))

    folder.mkdir(parents=True, exist_ok=True)
    rows = [f"{name},{x},{y},{z}\n" for name, (x, y, z) in sensors.items()]
    (folder / "sensors.csv").write_text("station,easting,northing,elevation\n" + "".join(rows))
    rows = [f"{name},BASE,{value:.6f}\n" for name, value in zip(sensors, readings, strict=False)]
    (folder / "readings.csv").write_text("sensor,reference,value\n" + "".join(rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
