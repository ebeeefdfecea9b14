"""Which figures a study gets, and under which names."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

from srcid.files.formats.manifest import Manifest, Variant
from srcid.files.names import file_stem
from srcid.report.figures.maps import draw_maps, draw_panels
from srcid.report.figures.sketch import Sketch

MOST_CASES = 40


def sketches_of(folder: Path, manifest: Manifest) -> tuple[list[Sketch], list[str]]:
    """The figures, named by their files' stems; and notes on what is left out."""
    cases: dict[str, list[Variant]] = {}
    for variant in manifest.variants:
        cases.setdefault(variant.case, []).append(variant)
    solved = {case: [v for v in variants if v.methods] for case, variants in cases.items()}
    sketches = []
    for name, members in manifest.figures.items():
        if columns := [solved[case] for case in members if solved.get(case)]:
            draw = partial(draw_panels, folder, name, columns)
            sketches.append(Sketch(file_stem(name), "panels", None, draw))
    automatic = [
        s for case in list(cases)[:MOST_CASES] for s in _of_case(folder, case, cases[case])
    ]
    # Some file systems do not tell capitals from small letters.
    taken = {file_stem(name).lower() for name in manifest.figures}
    for sketch in automatic:
        stem = file_stem(sketch.name)
        names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        sketches.append(sketch._replace(name=next(n for n in names if n.lower() not in taken)))
        taken.add(sketches[-1].name.lower())
    left_out = (
        f"Only the first {MOST_CASES} of the {len(cases):,} cases have figures of their own. "
        "Name others under `figures` in the study file to see them."
    )
    return sketches, [left_out] if len(cases) > MOST_CASES else []


def _of_case(folder: Path, case: str, variants: list[Variant]) -> Iterator[Sketch]:
    if solved := [variant for variant in variants if variant.methods]:
        yield Sketch(f"maps_{case}", "maps", case, partial(draw_maps, folder, solved))
