"""Draw the figures, as PNG and PDF."""

from dataclasses import dataclass
from pathlib import Path

from srcid.stages.cost import FEWER_ROWS, MB, Cost, Sizes
from srcid.stages.job import Job, Stage
from srcid.store.manifest import load_manifest
from srcid.store.names import FIGURE_INDEX, file_stem
from srcid.store.outputs import MOST_DRAWN


@dataclass(frozen=True, kw_only=True)
class FiguresStage(Stage):
    manifest: Path
    study_key: Path
    panels: list[str]  # the names of the study's own figures
    styled_pixels: float = 0  # of the largest one with a style, which may ask for any resolution

    def outputs(self, key: str) -> list[str]:
        stems = map(file_stem, self.panels)
        return [FIGURE_INDEX, *(f"figures/{s}.{kind}" for s in stems for kind in ("png", "pdf"))]

    def cost(self, sizes: Sizes) -> Cost:
        drawn, cells = sizes.variants[:MOST_DRAWN], sizes.drawn_cells
        rows = sum(min(count, 6) for count in drawn)
        seconds = (
            (1 if sizes.dim == 2 else 2.5) + 0.3 * rows + sizes.inversions * 1e-5 + cells * 3e-6
        )
        each = 200 if sizes.from_file and sizes.dim == 3 else 600  # a slice is drawn
        memory = 275 + sizes.rows_mb + sizes.operator_mb + cells * each / MB + sizes.calibration_mb
        if not sizes.synthetic:  # the potentials
            seconds, memory = seconds + 0.4 * len(drawn), memory + 25
        seconds += sizes.ranking_seconds + self.styled_pixels * 5e-8
        memory += sizes.ranking_mb
        memory += self.styled_pixels * 12 / MB  # the canvas, and two copies to save it
        return Cost(memory, seconds, 5 + rows, FEWER_ROWS, threads=2)

    def run(self, job: Job) -> None:
        from srcid.render.figures.draw import draw_figures

        draw_figures(job.folder, load_manifest(job.folder), job.threads)
