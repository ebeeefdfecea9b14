"""What a user is told before and after a run."""

import sys
from collections import defaultdict
from pathlib import Path

from srcid.errors import listed
from srcid.store.manifest import Failure, Manifest, load_manifest
from srcid.store.names import REPORT, RESOLUTION, SOURCES, SUMMARY

_MOST_NOTES, _MOST_FAILURES = 20, 10


def print_notes(manifest: Manifest) -> None:
    cases: dict[str, dict[str, None]] = defaultdict(dict)
    for variant in manifest.variants:
        for note in variant.notes:
            cases[note][variant.case] = None
    several = len({variant.case for variant in manifest.variants}) > 1
    for note, names in list(cases.items())[:_MOST_NOTES]:
        print(f"Note{f' on {listed(names, 3)}' if several else ''}: {note}", flush=True)
    if len(cases) > _MOST_NOTES:
        print(f"The report has {len(cases) - _MOST_NOTES} more notes.")


def print_outcome(folder: Path) -> None:
    from srcid.render.terminal import print_findings

    manifest = load_manifest(folder)
    print_findings(folder, manifest)
    inverted = any(variant.methods for variant in manifest.variants)
    tables = f"{SUMMARY}, {SOURCES}" if inverted else RESOLUTION
    print(f"Open {folder / REPORT}. Beside it are {tables} and figures/.")
    sys.stdout.flush()


def print_stopped() -> None:
    print("srcid: stopped. The same command goes on from here.", file=sys.stderr)


def print_failures(failures: list[Failure]) -> None:
    for failure in failures[:_MOST_FAILURES]:
        cases = f" for {listed(dict.fromkeys(failure.cases), 3)}" if failure.cases else ""
        print(f"srcid: {failure.stage} failed{cases}: {failure.cause}", file=sys.stderr)
        print(f"       Its log is {failure.log}", file=sys.stderr)
    if len(failures) > _MOST_FAILURES:
        print(f"srcid: {len(failures) - _MOST_FAILURES} more jobs failed.", file=sys.stderr)
