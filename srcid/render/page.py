"""report.html: the study on one page that opens offline."""

import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from srcid.common.progress import track
from srcid.errors import listed
from srcid.render.explore.explorer import Explorer
from srcid.render.findings import study_alarm, unlisted_warnings
from srcid.render.overview import MOST_CASES, legend_of, note_table, overview
from srcid.render.page_cases import case_view
from srcid.render.page_images import load_pictures
from srcid.render.page_tables import STEPS, as_table, breaking, layout_of
from srcid.render.wording import counted
from srcid.results.outcome import Outcome, late_notes
from srcid.results.tallies import notes_of
from srcid.store import names
from srcid.store.hdf5 import load_origin
from srcid.store.manifest import Manifest, Variant
from srcid.store.names import EXPORT_INDEX, REPORT
from srcid.store.owned import made_in, publish_text

MOST_FAILURES, MOST_NOTES, MOST_INPUTS = 20, 150, 100
MOST_FRAMES, _ALL_FRAMES = 12, 120  # measured frames listed for one case, and for all together
_LONGEST_TEXT = 3000  # characters
_SAYING_NOTHING = ("config", "study", "locate")  # as the name of a study


def write_page(folder: Path, manifest: Manifest) -> None:
    cases = manifest.cases
    shown = list(cases.values())[:MOST_CASES]
    frames = min(MOST_FRAMES, _ALL_FRAMES // max(len(shown), 1))
    pictures, picture_notes = load_pictures(folder)
    notes = dict.fromkeys(picture_notes) | _notes(folder, manifest)
    views, explorer = [], Explorer(len(shown))
    for variants in track(shown, "Reporting"):
        first = Outcome(folder, variants[0])
        views.append(case_view(first, variants, pictures, frames))
        explorer.add(first, views[-1].tallies)
    in_full = {id(found.variant) for view in views for found in view.found}
    noted = notes_of(folder, manifest.variants)
    page = _environment().get_template("page.html.j2")
    text = page.render(
        study=manifest,
        title=folder.resolve().name if manifest.name in _SAYING_NOTHING else manifest.name,
        extent=_extent(manifest, len(cases)),
        cases=views,
        overview=overview([view.row for view in views if view.row]),
        legend=legend_of([view.scores for view in views if view.scores]),
        warnings=unlisted_warnings(folder, (v for v in manifest.variants if id(v) not in in_full)),
        alarm=study_alarm(noted),
        noted=note_table(noted, len(cases) > 1),
        explorer=explorer,
        case_count=len(cases),
        panels=[each for each in pictures if each.case is None and each.kind == "panels"],
        shared=[each for each in pictures if each.case is None and each.kind != "panels"],
        notes=list(notes.items()),
        versions=_versions(folder, manifest, shown),
        inputs=_inputs(manifest),
        made={name for name in made_in(folder) if (folder / name).is_file()},
        exported=len(json.loads((folder / EXPORT_INDEX).read_bytes())["cases"]),
        most={"failures": MOST_FAILURES, "notes": MOST_NOTES, "inputs": MOST_INPUTS},
    )
    publish_text(folder / REPORT, text)


def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_bounded,
    )
    environment.globals.update(counted=counted, listed=listed, names=names)
    environment.globals.update(as_table=as_table, layout_of=layout_of, long=breaking, steps=STEPS)
    return environment


def _bounded(value: Any) -> Any:
    """No name or message is long enough to swamp the page, and a path need not be UTF-8."""
    if type(value) is not str:  # markup is a subclass
        return value
    text = value if len(value) <= _LONGEST_TEXT else f"{value[:_LONGEST_TEXT]}…"
    return text.encode(errors="replace").decode()


def _extent(manifest: Manifest, cases: int) -> str:
    variants, inversions = manifest.variants, manifest.inversions
    parts = [counted(cases, "case")]
    parts += [f"{len(variants):,} with the swept values"] if len(variants) > cases else []
    parts += [counted(inversions, "inversion")] if inversions else []
    return ", ".join(parts)


def _notes(folder: Path, manifest: Manifest) -> dict[str, list[str]]:
    """Each note once, with the cases that it is about."""
    roles = "operator", "measured"  # the files that have notes
    distinct = {(v.case, *map(v.files.get, roles)): v for v in manifest.variants}
    pairs = [(note, each.case) for each in manifest.variants for note in each.notes]
    pairs += [(n, v.case) for v in distinct.values() for n in late_notes(folder, v)]
    notes: dict[str, list[str]] = {}
    for note, case in dict.fromkeys(pairs):
        notes.setdefault(note, []).append(case)
    return notes


def _versions(folder: Path, manifest: Manifest, shown: list[list[Variant]]) -> dict[str, list[str]]:
    """Only the files that a library helped to make record it, and they may differ in age."""
    files = {variants[0].files["forward"]: "forward" for variants in shown}
    files |= {run.files[0]: "inversion" for variants in shown for run in variants[0].methods}
    records = [load_origin(folder / name, kind)["versions"] for name, kind in files.items()]
    versions: dict[str, list[str]] = {}
    pairs = (pair for record in [manifest.versions, *records] for pair in record.items())
    for library, version in dict.fromkeys(pairs):
        versions.setdefault(library, []).append(version)
    return versions


def _inputs(manifest: Manifest) -> list[tuple[str, str, str]]:
    files = (pair for variant in manifest.variants for pair in variant.inputs.items())
    return list(dict.fromkeys((role, file["path"], file["sha256"]) for role, file in files))
