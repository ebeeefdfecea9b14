"""Run one method, at every alpha, on a range of frames. It never opens the true sources."""

import numpy as np

from srcid.arrays import Floats
from srcid.files.formats.inversion import writing_inversions
from srcid.files.formats.measured import load_measured
from srcid.files.formats.operator import layout_path, load_parts
from srcid.files.formats.synthetic import load_clean
from srcid.files.layouts import Measured
from srcid.inverse.methods import make_method
from srcid.inverse.solution import Frames
from srcid.job import Job
from srcid.progress import track
from srcid.seeds import NOISE_STREAM, random_stream

_MAP_VALUES = 2_000_000  # held at once, so that memory does not grow with the frames


def run(job: Job) -> None:
    settings, measured = job.settings, "measured" in job.inputs
    method = make_method(settings["method"], settings["options"])
    first, stop, alphas = settings["first"], settings["stop"], settings["alphas"]
    data, noise = (
        (load_measured(job.input("measured"), first, stop), None) if measured else _drawn(job)
    )
    with writing_inversions(
        job.output, first, data.frames, data.layout, len(alphas), settings["mapped"], job.origin
    ) as writer:
        for layout in track(np.unique(data.layout).tolist(), f"Method {settings['method']}"):
            operator = load_parts(layout_path(job.input("operator"), layout))
            sd = operator.reading_map.sd
            noise = noise if sd is None else np.ones(len(data.frames))
            members = np.flatnonzero(data.layout == layout)
            step = (
                1
                if method.iterative
                else max(1, _MAP_VALUES // (len(alphas) * operator.K.shape[1]))
            )
            for start in track(range(0, len(members), step), f"Method {settings['method']}"):
                which = members[start : start + step]
                frames = Frames(
                    data.readings(which), None if noise is None else noise[which], measured
                )
                solution = method.invert(operator, frames, alphas)
                writer.add(which, solution)
                if measured and solution.misfit is not None:
                    misfit = solution.misfit if sd is None else solution.misfit * sd
                    predicted = frames.readings.repeat(len(alphas), axis=0) - misfit
                    writer.add_predicted(which, predicted, np.diff(data.start).max())


def _drawn(job: Job) -> tuple[Measured, Floats | None]:
    """The clean readings with each draw's noise, and the deviation of that noise."""
    first, stop, level = (job.settings[key] for key in ("first", "stop", "level"))
    readings, spread = load_clean(job.input("synthetic"), first, stop)
    count, width = readings.shape
    for row, draw in enumerate(range(first, stop) if level else []):
        normal = random_stream(job.settings["seed"], draw, NOISE_STREAM).standard_normal(width)
        readings[row] += level * spread[row] * normal
    names = [str(draw) for draw in range(first, stop)]
    frames = Measured(
        names, np.zeros(count, np.int32), np.arange(count + 1) * width, readings.ravel()
    )
    return frames, None if level is None else level * spread
