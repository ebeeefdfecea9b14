"""Which figures a study gets, and under which names."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from srcid.common.arrays import evenly
from srcid.errors import listed
from srcid.render.body import body_of
from srcid.render.figures.convergence import draw_convergence
from srcid.render.figures.courses import draw_courses
from srcid.render.figures.decay import draw_decay
from srcid.render.figures.heat_maps import draw_heat_maps
from srcid.render.figures.maps import draw_maps, draw_panels
from srcid.render.figures.operators import (
    MOST_OPERATORS,
    distinct,
    draw_spectrum,
    draw_weights,
    some_operators,
)
from srcid.render.figures.potentials import draw_potentials
from srcid.render.figures.readings import draw_readings
from srcid.render.figures.resolution import draw_resolution
from srcid.render.figures.sigma import draw_sigma
from srcid.render.figures.sketch import Drawing, Sketch
from srcid.render.figures.slices import draw_slices
from srcid.render.figures.styles import look_of
from srcid.render.figures.sweep import draw_sweep
from srcid.results.outcome import Outcome
from srcid.results.statistics import has_statistics, sweep_statistics
from srcid.store.manifest import Manifest, PanelDesign, Variant
from srcid.store.names import file_stem
from srcid.store.outputs import (
    MOST_DRAWN,
    figure_stems,
    followed_runs,
    has_potentials,
    refined_variants,
)


def sketches_of(folder: Path, manifest: Manifest) -> tuple[list[Sketch], list[str]]:
    """The figures, named by their files' stems; and notes on what is left out."""
    cases = manifest.cases
    solved = {case: [v for v in variants if v.methods] for case, variants in cases.items()}
    sketches, notes = [], []
    for name, members in manifest.figures.items():
        design = manifest.designs.get(name) or PanelDesign([None] * len(members))
        if shown := [k for k, case in enumerate(members) if solved.get(case)]:
            columns, titles = [solved[members[k]] for k in shown], [design.titles[k] for k in shown]
            draw = partial(draw_panels, folder, name, columns, titles, look_of(design.style))
            sketches.append(Sketch(file_stem(name), "panels", None, draw, design.style))
        if design.unused:
            notes.append(f"The figure {name} has no use for {listed(design.unused)} in its style.")
    automatic = [
        s for case in list(cases)[:MOST_DRAWN] for s in _of_case(folder, case, cases[case])
    ]
    automatic += _of_study(folder, manifest.variants)
    stems = figure_stems(manifest)
    sketches += [sketch._replace(name=stems[sketch.name]) for sketch in automatic]
    if len(cases) > MOST_DRAWN:
        notes.append(
            f"Only the first {MOST_DRAWN} of the {len(cases):,} cases have figures of their own. "
            "Name others under `figures` in the study file to see them."
        )
    return sketches, notes


def _of_case(folder: Path, case: str, variants: list[Variant]) -> Iterator[Sketch]:
    def sketch(kind: str, draw: Callable[..., Drawing], *arguments: Any) -> Sketch:
        return Sketch(f"{kind}_{case}", kind, case, partial(draw, *arguments))

    if followed := list(filter(followed_runs, variants)):
        yield sketch("courses", draw_courses, folder, followed[0])
    if solved := [variant for variant in variants if variant.methods]:
        yield sketch("maps", draw_maps, folder, solved)
        if body_of(Outcome(folder, solved[0])).dim == 3:
            yield sketch("slices", draw_slices, folder, solved[0])
    if placed := list(filter(has_potentials, variants)):
        yield sketch("potentials", draw_potentials, folder, placed[0])
    if measured := [variant for variant in solved if "measured" in variant.files]:
        yield sketch("readings", draw_readings, folder, measured[0])
    if has_statistics(solved):
        shown = case, sweep_statistics(folder, solved), Outcome(folder, solved[0]).units
        yield sketch("sweep", draw_sweep, *shown)
        if shown[1].grid:
            yield Sketch(f"heat_maps_{case}", "sweep", case, partial(draw_heat_maps, *shown))
    if refined := refined_variants(variants):
        yield sketch("convergence", draw_convergence, folder, refined)
    if resolved := [variant for variant in variants if "resolution" in variant.files]:
        yield sketch("resolution", draw_resolution, folder, resolved)
    if calibrated := [variant for variant in variants if Outcome(folder, variant).calibration]:
        yield sketch("sigma", draw_sigma, folder, calibrated)


def _of_study(folder: Path, variants: list[Variant]) -> Iterator[Sketch]:
    if operators := some_operators(variants):
        bodies = evenly(distinct(variants, "mesh"), MOST_OPERATORS)
        for kind, draw, shown in (
            ("spectrum", draw_spectrum, operators),
            ("weights", draw_weights, operators),
            ("decay", draw_decay, bodies if len(bodies) > 1 else operators),
        ):
            yield Sketch(kind, kind, None, partial(draw, folder, shown))
