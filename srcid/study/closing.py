"""The jobs that close a study: its tables, figures, ParaView files and report."""

from dataclasses import asdict

from srcid.files.formats.manifest import MANIFEST, Manifest
from srcid.files.names import EXPORT_INDEX, FIGURE_INDEX, REPORT, SOURCES, SUMMARY, file_stem
from srcid.job import CLOSING, Cost, Job
from srcid.study.code import code_hash
from srcid.study.jobs import key_of


def closing_jobs(folder: str, manifest: Manifest, costs: dict[str, Cost]) -> list[Job]:
    """Their outputs have fixed names, so a stamp says which study and code they are of."""
    plain = asdict(manifest)
    key = key_of(plain, code_hash(*(f"stages.{stage}" for stage in CLOSING)))
    results = [path for variant in manifest.variants for path in variant.results]
    drawn = {variant.case for variant in manifest.variants if variant.methods}
    named = [name for name, cases in manifest.figures.items() if drawn & set(cases)]
    panels = [f"figures/{file_stem(name)}.{kind}" for name in named for kind in ("png", "pdf")]
    # With the stamp: Snakemake would overlook a manifest that was rewritten with the same content.
    study = {"manifest": MANIFEST, "stamp": f".stamps/{key}"}
    layout = {
        "tables": ([study["stamp"], MANIFEST, SUMMARY, SOURCES], {p: p for p in results}, plain),
        "figures": ([FIGURE_INDEX, *panels], study, {}),
        "export": ([EXPORT_INDEX], study, {}),
        "report": ([REPORT], {**study, "figures": FIGURE_INDEX, "export": EXPORT_INDEX}, {}),
    }
    return [Job(stage, key, folder, *layout[stage], cost=costs[stage]) for stage in CLOSING]
