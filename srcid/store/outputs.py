"""The names of a study's figures and ParaView files, which are known before any is made."""

from collections import Counter
from collections.abc import Iterator
from itertools import count

from srcid.store.manifest import MANIFEST, Manifest, MethodRun, Variant
from srcid.store.names import (
    CALIBRATION,
    EXPORT_INDEX,
    FIGURE_INDEX,
    MODEL_ERRORS,
    REPORT,
    RESOLUTION,
    SOURCES,
    SUMMARY,
    file_stem,
)

MOST_DRAWN, MOST_EXPORTED = 40, 24  # cases
MOST_EXPLORED = 10_000  # inversions, in the report


def plain_names(manifest: Manifest) -> list[str]:
    """Every file that the study may write under a name that is no hash."""
    names = [MANIFEST, SUMMARY, SOURCES, REPORT, FIGURE_INDEX, EXPORT_INDEX]
    roles = {role for variant in manifest.variants for role in variant.files}
    tables = {"resolution": RESOLUTION, "model_errors": MODEL_ERRORS, "calibration": CALIBRATION}
    names += [name for role, name in tables.items() if role in roles]
    for stem in (*map(file_stem, manifest.figures), *figure_stems(manifest).values()):
        names += [f"figures/{stem}.png", f"figures/{stem}.pdf"]
    for stem, variant in exported(manifest).items():
        names += [f"paraview/{stem}.{ending}" for ending in _export_endings(variant)]
    return names


def figure_stems(manifest: Manifest) -> dict[str, str]:
    """By kind and case, as in `maps_CASE`, for each figure that the study may get unasked."""
    wanted = [
        f"{kind}_{case}"
        for case, variants in list(manifest.cases.items())[:MOST_DRAWN]
        for kind in _figure_kinds(variants)
    ]
    # Some file systems do not tell capitals from small letters.
    stems, taken = {}, {file_stem(name).lower() for name in manifest.figures}
    for name in (*wanted, "spectrum", "weights", "decay"):
        stem = file_stem(name)
        numbered = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        stems[name] = next(each for each in numbered if each.lower() not in taken)
        taken.add(stems[name].lower())
    return stems


def _figure_kinds(variants: list[Variant]) -> Iterator[str]:
    roles = {role for variant in variants for role in variant.files}
    if any(variant.methods for variant in variants):
        yield from ("maps", "slices")
    if "measured" in roles:
        yield "readings"
    if any(map(has_potentials, variants)):
        yield "potentials"
    if any(map(followed_runs, variants)):
        yield "courses"
    if "synthetic" in roles:
        yield from ("sweep", "heat_maps")
    if refined_variants(variants):
        yield "convergence"
    if "resolution" in roles:
        yield "resolution"
    if "calibration" in roles:
        yield "sigma"


def has_potentials(variant: Variant) -> bool:
    """Whether it has fitted readings at known places, which a matrix has not."""
    return bool(variant.methods) and {"measured", "mesh"} <= variant.files.keys()


def refined_variants(variants: list[Variant]) -> list[Variant]:
    """Those of one case that show how it converges; none unless they differ in `domain.refine`."""
    scored = [each for each in variants if each.methods and "synthetic" in each.files]
    refined = [each for each in scored if "refine" in each.settings["domain"]]
    return refined if len({each.settings["domain"]["refine"] for each in refined}) > 1 else []


def followed_runs(variant: Variant) -> list[MethodRun]:
    """Those whose sources have a course through time: point fits to several measured frames."""
    several = "measured" in variant.files and variant.frames > 1
    return [run for run in variant.methods if several and run.name == "points"]


def exported(manifest: Manifest) -> dict[str, Variant]:
    """By stem: each case's first variant, then each one's second, so that every case gets in."""
    seen: Counter[str] = Counter()
    turns = []
    for place, variant in enumerate(manifest.variants):
        seen[variant.case] += 1
        turns.append((seen[variant.case], place))
    places = sorted(place for _, place in sorted(turns)[:MOST_EXPORTED])
    by_stem: dict[str, Variant] = {}
    for number, variant in enumerate(manifest.variants[place] for place in places):
        stem = file_stem(variant.label)
        if stem.lower() in map(str.lower, by_stem):
            stem = file_stem(f"{variant.label} {number}")
        by_stem[stem] = variant
    return by_stem


def _export_endings(variant: Variant) -> Iterator[str]:
    yield "vtu"
    if variant.frames > 1:
        yield from ("frames.xdmf", "frames.h5")
    if "mesh" in variant.files:
        yield "sensors.vtu"
    if "synthetic" in variant.files:
        yield "truth.vtu"
    yield from (f"sources_{file_stem(run.label)}.vtu" for run in variant.methods)
