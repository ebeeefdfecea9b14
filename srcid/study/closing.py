"""The jobs that close a study: its tables, figures, ParaView files and report."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from srcid.stages.cost import Cost
from srcid.stages.export import ExportStage
from srcid.stages.figures import FiguresStage
from srcid.stages.job import Job, Stage
from srcid.stages.report import ReportStage
from srcid.stages.tables import TablesStage
from srcid.store.manifest import MANIFEST, Manifest
from srcid.store.names import EXPORT_INDEX, FIGURE_INDEX
from srcid.study.code import code_hash
from srcid.study.jobs.draft import key_of

_TILE = 3  # inches each way, for a map with what stands around it


def closing_jobs(folder: Path, manifest: Manifest, cost_of: Callable[[Stage], Cost]) -> list[Job]:
    """They share one key, of the whole study and the code of all four."""
    tables = TablesStage(manifest=asdict(manifest))
    kinds = TablesStage, FiguresStage, ExportStage, ReportStage
    key = key_of(tables.manifest, code_hash(*(kind.__module__ for kind in kinds)))
    drawn = {variant.case for variant in manifest.variants if variant.methods}
    panels = [name for name, cases in manifest.figures.items() if drawn & set(cases)]
    pixels = max((_styled_pixels(manifest, name) for name in panels), default=0)
    # The key's file too: Snakemake overlooks a manifest rewritten with the same content.
    listing, study_key = Path(MANIFEST), Path(tables.outputs(key)[0])
    stages = [
        tables,
        FiguresStage(manifest=listing, study_key=study_key, panels=panels, styled_pixels=pixels),
        ExportStage(manifest=listing, study_key=study_key),
        ReportStage(
            manifest=listing,
            study_key=study_key,
            figures=Path(FIGURE_INDEX),
            export=Path(EXPORT_INDEX),
        ),
    ]
    return [Job(stage, key, folder, cost_of(stage)) for stage in stages]


def _styled_pixels(manifest: Manifest, name: str) -> float:
    if not (design := manifest.designs.get(name)) or not design.style:
        return 0
    from srcid.render.figures.styles import look_of  # Matplotlib is slow to import

    look, cases = look_of(design.style), manifest.figures[name]
    rows = {run.label for each in manifest.variants if each.case in cases for run in each.methods}
    return len(cases) * (len(rows) + 1) * (_TILE * look.zoom * look.dpi) ** 2
