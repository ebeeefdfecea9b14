"""Ten million unknowns: a 216^3 mesh and 32 sensors, from the mesh to the sources."""

from pathlib import Path

from benchmarks.cube import cube_study, mesh_to_sources


def run(folder: Path) -> None:
    mesh_to_sources(cube_study(folder, "ten_million", 216, 32, source=24), 20_000)
