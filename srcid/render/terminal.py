"""The sources found, the methods' scores and what the sensors can do, for the terminal."""

import sys
from collections import Counter
from itertools import islice
from pathlib import Path

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from srcid.errors import listed
from srcid.render.findings import findings_of, study_alarm, unlisted_warnings
from srcid.render.listing import Listing
from srcid.render.on_model import on_model
from srcid.render.overview import MOST_CASES, Row, legend_of, note_lines, overview, row_of
from srcid.render.scores import scores_of
from srcid.render.tables import Cell
from srcid.render.wording import Estimate, counted, lone_source, rounded, strengths_differ
from srcid.results.bounds import quoted
from srcid.results.outcome import Outcome
from srcid.results.tallies import notes_of, tallies_of
from srcid.store.manifest import Manifest
from srcid.store.names import MODEL_ERRORS, RESOLUTION, SOURCES, SUMMARY

_MOST_CASES, _MOST_FRAMES, _MOST_SOURCES, _MOST_BOUNDS, _MOST_NOTES = 4, 12, 8, 20, 12
_IN_FULL = 2  # frames; with more, only the most trusted method's sources are listed
_PIPE_WIDTH, _NAME_WIDTH, _WORDS_WIDTH = 1000, 12, 12


def print_findings(folder: Path, manifest: Manifest) -> None:
    # Users' names are never taken for markup, and a pipe never gets a line broken.
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if sys.stdout.isatty() else _PIPE_WIDTH
    outcomes = [Outcome(folder, variant) for variant in manifest.variants]
    measured = [each for each in outcomes if each.path("measured") and each.variant.methods]
    in_full = measured[:_MOST_CASES]
    rest = [each for each in outcomes if each not in in_full]
    if len(outcomes) > 1 or not in_full:
        if alarm := study_alarm(notes_of(folder, manifest.variants)):
            _say(console, alarm, "bold red", gap=True)
        _print_overview(console, folder, manifest)
    for outcome in in_full:
        if len(outcomes) > 1:
            _say(console, f"Case {outcome.variant.label}", "bold underline", gap=True)
        _print_sources(console, outcome)
    if len(measured) > _MOST_CASES:
        _say(console, f"{SOURCES} has {counted(len(measured) - _MOST_CASES, 'more case')}.")
    # The warnings above are of one alpha.
    untold = rest + [each for each in in_full if len(each.variant.alphas) > 1]
    for k, line in enumerate(note_lines(notes_of(folder, [each.variant for each in untold]))):
        _say(console, line, "yellow", gap=not k)
    _print_model_errors(console, rest)
    for text, labels in unlisted_warnings(folder, (each.variant for each in rest)).items():
        _say(console, f"In {listed(labels, 3)}: {text}", "yellow")
    _print_bounds(console, [each for each in outcomes if each.path("resolution")], len(outcomes))
    # The plan's own notes were printed before the run.
    late = Counter(note for each in outcomes for note in each.notes[len(each.variant.notes) :])
    for note, _ in late.most_common(_MOST_NOTES):
        _say(console, f"Note: {note}", "yellow")
    if len(late) > _MOST_NOTES:
        _say(console, f"The report has {counted(len(late) - _MOST_NOTES, 'more note')}.", "yellow")


def _print_overview(console: Console, folder: Path, manifest: Manifest) -> None:
    cases = list(manifest.cases.values())
    tallies = filter(
        None, (tallies_of(Outcome(folder, v) for v in own) for own in cases[:MOST_CASES])
    )
    scored = [(row_of(own, scores := scores_of(own)), scores) for own in tallies]
    if not scored:
        return
    console.print()
    _print_table(console, _overview_table(console, [row for row, _ in scored]))
    if legend := legend_of([scores for _, scores in scored if scores]):
        _say(console, legend, "dim")
    if len(cases) > MOST_CASES:
        _say(console, f"{SUMMARY} has all {len(cases):,} cases.")
    answers = [f"Case {row.case}: {own.answer}" for row, own in scored if own and own.answer]
    for answer in answers if len(answers) <= _MOST_CASES else []:
        _say(console, answer, gap=True)


def _overview_table(console: Console, rows: list[Row]) -> Table:
    """If it is too wide, each aside goes below its score, and the cases' names stay whole."""
    content = overview(rows)
    names = [_printable(name) for name, _ in content.rows]
    for stacked in (False, True):
        table = _plain_table()
        for heading in content.headings:
            table.add_column(_printable(heading), overflow="fold")
        for name, (_, cells) in zip(names, content.rows, strict=True):
            table.add_row(Text(name), *(_score(cell, stacked) for cell in cells))
        unbounded = console.options.update_width(_PIPE_WIDTH)
        if console.measure(table, options=unbounded).maximum <= console.width:
            return table
    table.columns[0].width = min(max(map(cell_len, ["case", *names])), console.width // 3)
    return table


def _score(cell: Cell, stacked: bool) -> Text:
    style = "green" if cell.rate is not None and cell.rate >= 0.5 else ""
    aside = "\n" + cell.aside.replace(", ", "\n") if stacked else f" ({cell.aside})"
    return Text.assemble((cell.text, style), (aside * bool(cell.aside), "dim"))


def _print_model_errors(console: Console, outcomes: list[Outcome]) -> None:
    """Those of the cases whose sources are not listed."""
    # An outcome keeps the mesh and the calibration that it has read, so these ones are not kept.
    each = ((own.variant.label, on_model(Outcome(own.folder, own.variant))) for own in outcomes)
    lines = (f"Case {label}: {' '.join(sentences)}" for label, sentences in each if sentences)
    for line in islice(lines, _MOST_CASES):
        _say(console, line)
    if next(lines, None):
        _say(console, f"{MODEL_ERRORS} has every case.")


def _print_sources(console: Console, outcome: Outcome) -> None:
    findings, frames = findings_of(outcome, _MOST_FRAMES, _MOST_SOURCES), outcome.variant.frames
    if findings.alarm:
        _say(console, findings.alarm, "bold red", gap=True)
    _say(console, f"{findings.headline}:", "bold", gap=True)
    _print_listing(console, findings.lead)
    if findings.legend:
        _say(console, findings.legend, "dim")
    for line in findings.remarks:
        _say(console, line)
    for warning in findings.warnings:
        _say(console, warning, "yellow")
    rows = len({group.frame for group in findings.lead.groups})
    for listing in findings.others if rows <= _IN_FULL else []:
        _say(console, f"Method {listing.method}:", "bold", gap=True)
        _print_listing(console, listing)
        if listing.key:
            _say(console, listing.key, "dim")
    if frames > rows or (frames > _IN_FULL and findings.others):
        _say(console, f"{SOURCES} has every method, for all {frames:,} frames.")


def _print_listing(console: Console, listing: Listing) -> None:
    """The verdicts get the width that the numbers leave. If too little, each ± goes below."""
    for stacked in (False, True):
        headings, rows = _cells(listing, stacked)
        widths = [
            max(cell_len(line) for cell in column for line in str(cell).split("\n"))
            for column in zip(headings, *rows, strict=True)
        ]
        widths[0] = min(widths[0], max(_NAME_WIDTH, console.width - 80))
        room = console.width - sum(width + 2 for width in widths[:-1])
        if room >= min(widths[-1], _WORDS_WIDTH):
            break
    table = _plain_table()
    table.add_column(headings[0], width=widths[0], overflow="fold")
    for heading, width in zip(headings[1:-1], widths[1:-1], strict=True):
        table.add_column(heading, justify="right", width=width)
    table.add_column(headings[-1], width=min(widths[-1], max(room, _WORDS_WIDTH)))
    table.width = sum((column.width or 0) + 2 for column in table.columns) - 2
    for row in rows:
        table.add_row(*row)
    _print_table(console, table)


def _cells(listing: Listing, stacked: bool) -> tuple[list[str], list[list[Text]]]:
    found = [row for group in listing.groups for row in group.rows]
    numbers = zip(*(row.numbers for row in found), strict=True)
    errors = [max(len(each.error) for each in column) for column in numbers]
    with_alpha, rows = bool(listing.groups[0].alpha), []
    for group in listing.groups:
        head = [_printable(group.frame), group.quality, *[group.alpha] * with_alpha]
        for row in group.rows:
            cells = [_number(*each, stacked) for each in zip(row.numbers, errors, strict=True)]
            words = Text(row.verdict, "green" if row.sound else "yellow")
            rows.append([*map(Text, head), *cells, words])
            head = [""] * len(head)
        if group.rest:
            rest = Text(group.rest, "dim" if group.rows else "")
            rows.append([*map(Text, head + [""] * len(errors)), rest])
    last = "verdict" if any(row.verdict for row in found) else ""
    middle = [*["alpha"] * with_alpha, *listing.headings[: len(errors)]]
    return [listing.unit, listing.quality, *middle, last], rows


def _number(estimate: Estimate, error_width: int, stacked: bool) -> Text:
    value, error = estimate
    if not error:
        return Text(value)
    if stacked:
        return Text.assemble(value, (f"\n{error}", "dim"))
    return Text.assemble(value, (f" {error:>{error_width}}", "dim"))  # decimal points in line


def _print_bounds(console: Console, outcomes: list[Outcome], cases: int) -> None:
    if not (resolved := list(map(quoted, outcomes[:_MOST_BOUNDS]))):
        return
    lone = f"From one frame at this noise, a lone {lone_source(resolved)} can at best be placed to"
    if cases == 1:
        half, most = (
            outcomes[0].units.amount(rounded(x), "length") for x in resolved[0].bounds[:2]
        )
        where = f"{half} in half of the cells, and to {most} in nine of ten"
        _say(console, f"{lone} {where} (Cramér-Rao bound).", gap=True)
        return
    _say(console, f"{lone} (Cramér-Rao bound):", "bold", gap=True)
    table = _plain_table()
    table.add_column("case", overflow="fold")
    differ = strengths_differ(resolved)
    for heading in ["strength"] * differ + ["in half of the cells", "in nine of ten"]:
        table.add_column(heading, justify="right", no_wrap=True)
    for outcome, each in zip(outcomes, resolved, strict=False):
        numbers = *[each.strength] * differ, *each.bounds[:2]
        table.add_row(_printable(outcome.variant.label), *map(rounded, numbers))
    _print_table(console, table)
    if len(outcomes) > _MOST_BOUNDS:
        _say(console, f"{RESOLUTION} has all {len(outcomes):,} cases.")


def _plain_table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)


def _print_table(console: Console, table: Table) -> None:
    with console.capture() as captured:
        console.print(table, crop=False)
    for line in captured.get().splitlines():
        print(line.rstrip(), file=console.file)


def _say(console: Console, words: str, style: str = "", gap: bool = False) -> None:
    console.print("\n" * gap + _printable(words), style=style)


def _printable(text: str) -> str:
    """A control character in a user's name would command the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
