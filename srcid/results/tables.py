"""The CSV tables, written an inversion file at a time."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import IO

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.progress import track
from srcid.inverse.solution import Note, Sources
from srcid.results.bounds import Bounds, as_found, at_unit_strength
from srcid.results.calibration import FittedSigma, fitted_sigmas
from srcid.results.inversion import ScoredFile
from srcid.results.outcome import Outcome
from srcid.results.panel import Panel
from srcid.store.inversion import Inversions
from srcid.store.manifest import Manifest, Variant
from srcid.store.names import (
    CALIBRATION,
    MODEL_ERRORS,
    MODEL_ERRORS_COLUMNS,
    RESOLUTION,
    SCORE_COLUMNS,
    SOURCES,
    SOURCES_COLUMNS,
    SUMMARY,
    SUMMARY_COLUMNS,
)
from srcid.store.spreadsheet import cell, numbers, picked, table, write_rows

_LINES = 20_000  # held as text at once


def write_tables(folder: Path, manifest: Manifest) -> None:
    swept = list(dict.fromkeys(key for variant in manifest.variants for key in variant.swept))
    scores = [*SCORE_COLUMNS, *manifest.scores]
    with (
        table(folder / SUMMARY, _header(swept, *SUMMARY_COLUMNS, *manifest.scores)) as summary,
        table(folder / SOURCES, _header(swept, *SOURCES_COLUMNS)) as sources,
    ):
        for variant in track(manifest.variants, "Writing the tables"):
            outcome = Outcome(folder, variant)
            for run in variant.methods:
                panel = Panel(outcome, run)
                for scored in outcome.revisited_files(run):
                    _write_file(summary, sources, panel, _case(variant, swept), scored, scores)
    _write_resolution(folder, manifest, swept)
    _write_by_case(folder / MODEL_ERRORS, manifest, swept, MODEL_ERRORS_COLUMNS, _model_errors)
    _write_by_case(folder / CALIBRATION, manifest, swept, FittedSigma._fields, fitted_sigmas)


def _header(swept: list[str], *columns: str) -> list[str]:
    return ["case", *(f"sweep.{key}" if key in columns else key for key in swept), *columns]


def _case(variant: Variant, swept: list[str]) -> str:
    return ",".join(map(cell, [variant.case, *map(variant.swept.get, swept)]))


def _write_file(
    summary: IO[str],
    sources: IO[str],
    panel: Panel,
    case: str,
    scored: ScoredFile,
    scores: list[str],
) -> None:
    outcome, method = panel.outcome, panel.run.label
    stored, found, alphas = scored.inversions, scored.inversions.sources, outcome.variant.alphas
    rows = np.arange(len(stored.alpha))
    frame, which_alpha = np.divmod(rows, len(alphas))
    heads = [f"{case},{cell(name)},{cell(method)}" for name in stored.frames]
    keys = list(map(",".join, zip(picked(heads, frame), numbers(stored.alpha), strict=True)))
    rules = picked([alpha if isinstance(alpha, str) else "" for alpha in alphas], which_alpha)
    known = outcome.scoring.of(panel.run, scored) if outcome.path("synthetic") else {}
    write_rows(
        summary,
        keys,
        numbers(stored.residual),
        numbers(found.found(len(rows))),
        numbers(scored.errors),
        picked(list(map(outcome.operator_name, stored.layout)), frame),
        [f"{scored.file},{row}" if row < stored.maps else "," for row in rows.tolist()],
        rules,
        repeat(cell(scored.true_sources)),
        _notes(outcome, stored),
        *(_or_empty(known.get(name)) for name in scores),
    )
    verdicts, as_cell, times = panel.verdicts(stored), cache(cell), outcome.times
    for start in range(0, len(found), _LINES):
        part = found[start : start + _LINES]
        write_rows(
            sources,
            picked(keys, part.row),
            *map(numbers, _by_axis(part.position)),
            map(str, part.strength.tolist()),
            numbers(part.radius),
            *map(numbers, _by_axis(part.sd)),
            numbers(part.echo),
            numbers(part.sd_strength),
            picked(rules, part.row),
            *map(numbers, _covariances(part)),
            map(as_cell, verdicts[start : start + _LINES]),
            *map(numbers, _by_axis(part.moment)),
            numbers(part.number),
            numbers(None if times is None else times[stored.first + frame[part.row]]),
            numbers((outcome.depths(part) or [None])[0]),
            numbers(part.probability),
            _or_empty(part.extent),
        )


def _or_empty(values: Floats | None) -> Iterable[str]:
    return ("" if text == "nan" else text for text in numbers(values))


def _notes(outcome: Outcome, stored: Inversions) -> list[str]:
    distinct, which = np.unique(stored.notes, return_inverse=True)
    cells = picked([cell("; ".join(Note(int(note)).phrases)) for note in distinct], which)
    for row in np.flatnonzero(stored.notes & Note.OUTLIER).tolist():
        phrases = Note(int(stored.notes[row])).naming(outcome.left_out(stored, row).values())
        cells[row] = cell("; ".join(phrases))
    return cells


def _covariances(sources: Sources) -> list[Floats | None]:
    """xy, xz and yz."""
    if sources.covariance is None:
        return _by_axis(None)
    first, second = np.triu_indices(sources.position.shape[1], 1)
    return _by_axis(sources.covariance[:, first, second])


def _by_axis(values: Floats | None) -> list[Floats | None]:
    return [*([] if values is None else values.T), None, None, None][:3]


def _write_resolution(folder: Path, manifest: Manifest, swept: list[str]) -> None:
    resolved = [variant for variant in manifest.variants if "resolution" in variant.files]
    if not resolved:
        return
    as_strong = ["strength", *(f"found_{name}" for name in Bounds._fields)]
    with table(folder / RESOLUTION, _header(swept, *Bounds._fields, "file", *as_strong)) as file:
        for variant in resolved:
            outcome = Outcome(folder, variant)
            row: list[object] = [*at_unit_strength(outcome).bounds, variant.files["resolution"]]
            found = as_found(outcome)
            row += [found.strength, *found.bounds] if found else [None] * len(as_strong)
            file.write(",".join([_case(variant, swept), *map(cell, row)]) + "\n")


def _model_errors(outcome: Outcome) -> list[tuple[object, ...]]:
    return [
        (*own[:5], None if np.isnan(own.share) else own.share) for own in outcome.sizes.values()
    ]


def _write_by_case(
    path: Path,
    manifest: Manifest,
    swept: list[str],
    columns: Sequence[str],
    rows_of: Callable[[Outcome], Iterable[Iterable[object]]],
) -> None:
    """A table that is only written if some case has a row in it."""
    lines = [
        ",".join([_case(variant, swept), *map(cell, row)]) + "\n"
        for variant in manifest.variants
        for row in rows_of(Outcome(path.parent, variant))
    ]
    if lines:
        with table(path, _header(swept, *columns)) as file:
            file.writelines(lines)
