"""What was found in measured data, for the terminal."""

from collections import Counter
from pathlib import Path

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from srcid.files.formats.manifest import Manifest
from srcid.files.formats.resolution import load_resolution
from srcid.files.names import SOURCES
from srcid.report.outcome import Outcome, Shown
from srcid.report.verdict import Verdict, judge

_MOST_CASES, _MOST_FRAMES, _MOST_SOURCES = 4, 40, 8
_IN_FULL = 2  # frames; with more, only the most trusted method's sources are listed


def print_findings(folder: Path, manifest: Manifest) -> None:
    # Users' names are never taken for markup, and a pipe never cuts a number short.
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 200
    outcomes = [Outcome(folder, variant) for variant in manifest.variants]
    for outcome in [each for each in outcomes if not each.path("synthetic")][:_MOST_CASES]:
        if len(outcomes) > 1:
            console.print(f"\n{outcome.variant.label}", style="bold")
        if outcome.variant.methods:
            _print_sources(console, outcome)
        if resolution := outcome.path("resolution"):
            typical, poor = np.percentile(load_resolution(resolution).position_sd, [50, 90])
            console.print(
                f"At this noise, a lone source of strength 1 can be placed to {typical:.2g} in half "
                f"of the cells, and to {poor:.2g} in nine of ten (Cramér-Rao bound).",
                soft_wrap=True,
            )
    # The plan's own notes were printed before the run.
    late = Counter(note for each in outcomes for note in each.notes[len(each.variant.notes) :])
    for note, _ in late.most_common(_MOST_CASES):
        console.print(f"Note: {note}", style="yellow", soft_wrap=True)


def _print_sources(console: Console, outcome: Outcome) -> None:
    runs, centres = outcome.variant.methods, outcome.forward.cells.centres
    stored = min(len(outcome.first_batch(run).inversions.frames) for run in runs)
    frames, dim = min(stored, _MOST_FRAMES), centres.shape[1]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("frame", "method", "misfit", *"xyz"[:dim], "strength", "verdict"):
        table.add_column(heading, overflow="fold")
    warnings: Counter[str] = Counter()
    for frame in range(frames):
        inversions = [outcome.shown(run, frame) for run in runs]
        verdict = judge(inversions, centres)
        rest = [shown for shown in inversions if shown is not verdict.lead and frames <= _IN_FULL]
        for shown in [verdict.lead, *rest]:
            _add_rows(table, shown, verdict if shown is verdict.lead else None, dim)
        warnings.update(verdict.warnings)
    console.print(table)
    for warning, count in warnings.items():
        share = f" ({count} of {frames} frames)" if frames > 1 else ""
        console.print(warning + share, style="yellow", soft_wrap=True)
    if frames > _IN_FULL:
        console.print(f"{SOURCES} has every method, for all {outcome.variant.frames:,} frames.")


def _add_rows(table: Table, shown: Shown, verdict: Verdict | None, dim: int) -> None:
    sources = shown.sources
    count = int((~sources.echo).sum())
    head = [shown.frame, shown.run.label, f"{100 * shown.residual:.2g}%".replace("1e+02", "100")]
    for index in range(min(count, _MOST_SOURCES)):
        sd = [None] * dim if sources.sd is None else sources.sd[index]
        spread = None if sources.sd_strength is None else sources.sd_strength[index]
        values = map(_with_sd, [*sources.position[index], sources.strength[index]], [*sd, spread])
        table.add_row(*head, *values, verdict.on_source(index) if verdict else "")
        head = [""] * 3
    rest = [f"{count - _MOST_SOURCES} weaker"] if count > _MOST_SOURCES else []
    rest += [f"{len(sources) - count} echo(es)"] if len(sources) > count else []
    if rest or not count:
        remark = "and " + ", ".join(rest) if count else "no source found"
        table.add_row(*head, *[""] * (dim + 1), remark, style="dim" if count else None)


def _with_sd(value: float, sd: float | None) -> str:
    return f"{value:.4g}" if sd is None else f"{value:.4g} ±{sd:.2g}"
