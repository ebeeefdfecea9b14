"""The inversions of one variant for the browser: as many frames, alphas and maps as fit."""

from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints, evenly
from srcid.geometry.shapes import placed
from srcid.inverse.chi_square import ellipse_95
from srcid.inverse.solution import Note, Sources
from srcid.render.explore.packing import packed
from srcid.render.listing import first_of, listing_of
from srcid.render.time_axis import time_axis
from srcid.render.wording import counted, rounded
from srcid.results.courses import Courses, backdrop_of, courses_of, judged, lead_of
from srcid.results.highlights import highlights_of
from srcid.results.inversion import has_maps, scores_of_maps
from srcid.results.outcome import Outcome
from srcid.store.inversion import load_maps
from srcid.store.manifest import MethodRun
from srcid.store.synthetic import load_truths

_MOST_ALPHAS, _MOST_SOURCES, _MOST_ECHOES = 13, 12, 2
_TOP = 32_000  # a map is stored in 16 bits, with its largest value as this
_MAP_BYTES = 2 * 4 / 3  # for each value, in base64; such numbers hardly deflate


class Room(NamedTuple):
    inversions: int
    bytes: int


class PackedView(NamedTuple):
    text: str
    inversions: int


def packed_view(outcome: Outcome, cells: Ints, room: Room) -> PackedView | None:
    """`cells` are those that maps hold. None if not even one frame fits."""
    variant = outcome.variant
    order = highlights_of(outcome, courses_of(outcome, lead_of(outcome))).order
    if outcome.mapped == 1 and order[0]:  # the only frame with maps must not be left out
        order = np.insert(order[order > 0], 1, 0)
    shown = [outcome.shown_alpha(run) for run in variant.methods]
    alphas = np.union1d(evenly(range(len(variant.alphas)), _MOST_ALPHAS), shown)
    per_frame = len(alphas) * len(variant.methods)
    count = min(len(order), max(1, room.inversions // per_frame))
    # The sources may take half of the room, and the maps get the rest.
    while (used := len(packed(view := _view(outcome, order[:count], alphas)))) > room.bytes / 2:
        if count == 1:
            return None
        count = max(1, int(0.45 * count * room.bytes / used))
    mapped = _add_maps(outcome, view, order[:count], alphas, cells, room.bytes - used)
    view["subset"] = _subset(outcome, count, len(alphas), mapped)
    return PackedView(packed(view), count * per_frame)


def _view(outcome: Outcome, ranked: Ints, alphas: Ints) -> dict[str, Any]:
    variant, frames, lead = outcome.variant, np.sort(ranked), lead_of(outcome)
    rows = (frames[:, None] * len(variant.alphas) + alphas).ravel()
    every = [courses_of(outcome, run, rows) for run in variant.methods]
    backdrop = backdrop_of(outcome)
    labels = [variant.alphas[k] for k in alphas]
    times, clock = time_axis(outcome) or (None, "")
    return {
        "units": outcome.units.model_dump(),
        "noun": outcome.frame_noun,
        "frames": every[0].frames[:: len(alphas)],
        "times": None if times is None else times[frames].astype(float),
        "clock": clock,
        "alphas": [each if isinstance(each, str) else rounded(each) for each in labels],
        "first": {
            "frame": int(frames.searchsorted(ranked[0])),
            "method": variant.methods.index(lead),
            "alpha": int(alphas.searchsorted(outcome.shown_alpha(backdrop or lead))),
        },
        "backdrop": backdrop and variant.methods.index(backdrop),
        "truths": _truths(outcome, frames),
        "methods": [_method(outcome, judged(each, every, outcome.scene)) for each in every],
    }


def _method(outcome: Outcome, courses: Courses) -> dict[str, Any]:
    listing = listing_of(outcome, courses, _MOST_SOURCES, _MOST_ECHOES)
    sources = first_of(courses, _MOST_SOURCES, _MOST_ECHOES).sources
    distinct, noted = np.unique(courses.notes, return_inverse=True)
    return {
        "label": courses.run.label,
        "mapped": has_maps(courses.run),
        "listing": listing._asdict(),
        "notes": [Note(note).phrases for note in distinct.tolist()],
        "noted": noted.astype(np.int32),
        "quiet": courses.noted(Note.ONLY_NOISE).astype(np.uint8),
        "starts": sources.row.searchsorted(np.arange(len(courses.frames) + 1)).astype(np.int32),
        "position": sources.position.astype(float),
        "strength": sources.strength.astype(np.float32),
        "echo": sources.echo.astype(np.uint8),
        "number": None if sources.number is None else sources.number.astype(np.int32),
        "moment": None if sources.moment is None else sources.moment.astype(np.float32),
        "rival": None if sources.rival is None else sources.rival.astype(float),
        "spread": _spread(sources),
        "balls": sources.radius is not None,
    }


def _spread(sources: Sources) -> Floats | None:
    """(sources, dim, dim): Q of the 95% ellipsoid, or of the ball, d^T Q^-1 d = 1."""
    dim = sources.position.shape[1]
    if sources.covariance is not None:
        forms = sources.covariance * ellipse_95(dim)
    elif sources.radius is not None:
        forms = sources.radius[:, None, None] ** 2 * np.eye(dim)
    else:
        return None
    return forms.astype(np.float32)


def _truths(outcome: Outcome, frames: Ints) -> list[list[dict[str, Any]]] | None:
    """Draws are kept from the first on."""
    if not (path := outcome.path("synthetic")):
        return None
    return [
        [
            {"at": list(map(float, each.place.centre)), "moment": each.moment and each.dipole}
            for each in placed(truth)[:_MOST_SOURCES]
        ]
        for truth in load_truths(path, 0, len(frames))
    ]


def _add_maps(
    outcome: Outcome, view: dict[str, Any], ranked: Ints, alphas: Ints, cells: Ints, room: int
) -> int | None:
    """For the frames that matter most. Returns how many have them; None if no method has maps."""
    variant, frames = outcome.variant, np.sort(ranked)
    runs = [
        pair for pair in zip(variant.methods, view["methods"], strict=True) if pair[1]["mapped"]
    ]
    fitting = int(room / (_MAP_BYTES * max(1, len(cells))))
    if outcome.path("synthetic") and outcome.scoring.by_shape and fitting:
        maps = outcome.scoring.maps
        # A point has a marker, and its cell would dwarf the shapes.
        shapes = [maps.of_shape(each) for each in maps.truths(range(1))[0] if not each.point]
        view["shape"] = _in_16_bits(np.sum(shapes, axis=0)[None, cells])[0]
        view["half"] = _TOP / 2  # where it is outlined
        fitting -= 1
    if not runs:
        return None
    stored = ranked[ranked < outcome.mapped]
    chosen = np.sort(stored[: fitting // (len(runs) * len(alphas))])
    rows = (chosen[:, None] * len(variant.alphas) + alphas).ravel()
    view["mapped"] = frames.searchsorted(chosen).tolist()
    for run, method in runs if len(rows) else []:
        method["maps"], method["scales"] = _maps(outcome, run, rows, cells)
    return len(chosen)


def _maps(outcome: Outcome, run: MethodRun, rows: Ints, cells: Ints) -> tuple[Ints, Floats]:
    per_file, volumes = (
        len(outcome.first_file(run).inversions.alpha),
        outcome.lead_field.cells.volumes,
    )
    parts = [
        _in_16_bits(scores_of_maps(run, block, volumes)[:, cells])
        for file in np.unique(rows // per_file)
        for block in load_maps(
            outcome.folder / run.files[file], rows[rows // per_file == file] % per_file
        )
    ]
    maps, scales = map(np.concatenate, zip(*parts, strict=True))
    return maps, scales


def _in_16_bits(maps: Floats) -> tuple[Ints, Floats]:
    """With what each map's numbers are to be multiplied by."""
    scales = np.abs(maps).max(axis=1, initial=0) / _TOP
    return np.rint(maps / np.where(scales > 0, scales, 1)[:, None]).astype(np.int16), scales


def _subset(outcome: Outcome, frames: int, alphas: int, mapped: int | None) -> str:
    variant, noun = outcome.variant, outcome.frame_noun
    whole = counted(variant.frames, noun)

    def some(count: int) -> str:
        if noun == "draw" or count == mapped == outcome.mapped:
            return f"the first{f' {count:,}' * (count > 1)} of {whole}"
        return f"the {count:,} of {whole} that matter most"

    parts = [some(frames)] * (frames < variant.frames)
    parts += [f"{alphas} of {len(variant.alphas):,} alphas"] * (alphas < len(variant.alphas))
    sentences = [f"Here are {' and '.join(parts)}."] if parts else []
    if mapped is not None and mapped < variant.frames:
        sentences.append(f"Maps are for {some(mapped)}." if mapped else "No map fits in the page.")
    return " ".join(sentences)
