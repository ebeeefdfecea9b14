"""A million unknowns: a 100^3 mesh and 128 sensors, from the mesh to the sources."""

from pathlib import Path

from benchmarks.cube import cube_study, mesh_to_sources


def run(folder: Path) -> None:
    mesh_to_sources(cube_study(folder, "million", 100, 128), 3_500)
