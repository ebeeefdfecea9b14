"""Write the maps for ParaView."""

from dataclasses import dataclass
from pathlib import Path

from srcid.stages.cost import FEWER_ROWS, MB, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.manifest import load_manifest
from srcid.store.names import EXPORT_INDEX
from srcid.store.outputs import MOST_EXPORTED


@dataclass(frozen=True, kw_only=True)
class ExportStage(Stage):
    manifest: Path
    study_key: Path

    def outputs(self, key: str) -> list[str]:
        return [EXPORT_INDEX]

    def cost(self, sizes: Sizes) -> Cost:
        exported = min(sum(sizes.variants), MOST_EXPORTED)
        cells = sizes.drawn_cells or sizes.sources  # A matrix's positions stand for cells.
        memory = (
            125 + sizes.rows_mb + sizes.operator_mb + cells * (400 if sizes.from_file else 150) / MB
        )
        memory += 2 * sizes.calibration_mb
        disk = exported * (1 + cells * 30 / MB) + min(sizes.inversions * cells * 4 / MB, 200)
        seconds = 0.1 + exported * (0.1 + (cells + 2 * sizes.calibrated * sizes.cells) * 1e-6)
        return Cost(memory, seconds, disk, FEWER_ROWS)

    def run(self, job: Job) -> None:
        from srcid.render.paraview import export_maps

        export_maps(job.folder, load_manifest(job.folder))
