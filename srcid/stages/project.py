"""Decompose K, once for each distinct reading map."""

import numpy as np

from srcid.files.formats.forward import Forward, load_forward
from srcid.files.formats.measured import load_layouts
from srcid.files.formats.operator import layout_path, save_operator
from srcid.files.layouts import Layouts
from srcid.inverse.decomposition import decompose, default_tolerance
from srcid.inverse.operator import Parts, orthonormal_matrix
from srcid.inverse.reading_map import ReadingMap
from srcid.job import Job
from srcid.progress import track

Channels = list[tuple[str, str]]


def run(job: Job) -> None:
    forward, sd = load_forward(job.input("forward")), job.settings["sd"]
    tolerance = job.settings["rank_tolerance"] or default_tolerance(forward.precision)
    layouts = load_layouts(job.input("measured")) if "measured" in job.inputs else None
    # Backwards, since the first layout's file says that the job is done.
    for layout in track(range(len(layouts or [0]))[::-1], "Decomposing"):
        reading_map, channels = (
            _of_layout(forward, layouts, layout, sd) if layouts else _of_all(forward, sd)
        )
        K = orthonormal_matrix(forward.matrix, forward.cells.volumes, reading_map)
        svd = decompose(K, tolerance)
        parts = Parts(K, svd, forward.cells, reading_map, forward.precision, forward.model_error)
        path = layout_path(job.output, layout)
        save_operator(path, parts, channels, job.input("forward"), job.origin)


def _of_all(forward: Forward, sd: float | None) -> tuple[ReadingMap, Channels]:
    count, seen = len(forward.matrix), forward.observation
    names = seen.names if seen else map(str, range(count))
    mass = seen.mass_matrix() if seen else None
    return ReadingMap.of_all(count, sd, mass, forward.singular), [(name, "") for name in names]


def _of_layout(
    forward: Forward, layouts: Layouts, layout: int, sd: float | None
) -> tuple[ReadingMap, Channels]:
    entries = layouts.entries(layout)
    channel = layouts.channel[entries]
    sds = None if sd is None else np.full(len(channel), sd)
    reading_map = ReadingMap(
        layouts.sensor[channel],
        layouts.reference[channel],
        sds if layouts.sd is None else layouts.sd[entries],
        singular=forward.singular,
    )
    return reading_map, [layouts.channels[k] for k in channel]
