"""From a file's readings to what is inverted: the chosen frames, matched, with their noise.

The planner and the stage both come here, so whatever the stage would refuse is refused at once.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.common.labels import channel_name
from srcid.errors import InputError, at
from srcid.model.covariance import Covariance
from srcid.model.layouts import Layouts, Measured
from srcid.model.reading_map import ReadingMap, span_of, without
from srcid.model.screening import screen_by_model, suspect_frames
from srcid.model.wild import standing_out
from srcid.readers.covariances import from_baseline, from_matrix, refuse_unread
from srcid.readers.matching import Rows, arrange, match, refuse_unordered, with_differences
from srcid.readers.matrices.read import read_covariance
from srcid.readers.ranges import Range, frames_within
from srcid.readers.records import Pattern, Readings

_SURELY_WILD = 1e3  # a leap that stands in for the model's bound while there is no model


class Choices(NamedTuple):
    frames: Range | None = None
    baseline: Range | None = None
    covariance: Path | None = None
    # As in `ReadingMap`, for a baseline. The planner, which only counts its frames, frees both.
    singular: bool = True
    offset: bool = True
    ambient: float = 0.0  # It is in every reading that has no reference, and is no noise or fault.


class Measurement(NamedTuple):
    layouts: Layouts
    measured: Measured
    notes: list[str]  # each starts with the name of its file
    has_suspects: bool  # readings that only the model can judge
    verdicts: list[str]  # on those, if the lead field was given


def measurement(
    path: Path, readings: Readings, rows: Rows, choices: Choices, lead_field: Floats | None = None
) -> Measurement:
    with at("noise.covariance"):
        given = read_covariance(choices.covariance) if choices.covariance else None
    readings = with_differences(readings, [*(rows.names or ()), *rows.unplaced])
    with at(f"data: {path}"):
        if given and not (given.row_labels or given.column_labels):
            refuse_unordered(readings, "the covariance's rows")
        matched = match(readings, rows, given.bad if given else [])
    notes = readings.notes + matched.notes
    chosen, baseline = np.ones(len(readings.frames), bool), None
    if choices.baseline:
        with at("noise.baseline"):
            baseline = frames_within(readings, choices.baseline)
    if choices.frames:
        with at("frames"):
            chosen = frames_within(readings, choices.frames)
        notes.append(f"Took {np.count_nonzero(chosen):,} of the {len(chosen):,} frames.")
    names = np.array(readings.frames, object)

    def rises(own: Readings) -> Readings:
        plain = matched.reference[own.channel] < 0
        return replace(own, value=own.value - choices.ambient * plain) if choices.ambient else own

    # All frames show which patterns the data lack, so with a baseline all are screened.
    readings = readings.of_frames(chosen) if baseline is None else readings
    readings = readings.without(np.flatnonzero(~matched.usable[readings.channel]))
    left = set(readings.frames)
    for name in (name for name in names[chosen] if name not in left):
        raise InputError(f"data: {path}: frame '{name}' has no usable reading. Remove it.")
    has_suspects = next(suspect_frames(rises(readings).value, readings.start), None) is not None
    verdicts: list[str] = []
    if lead_field is not None:
        wild, verdicts = _wild(rises(readings), matched.sensor, matched.reference, lead_field)
        readings = readings.without(wild)
    there = np.array([name in left for name in names])
    with at(f"data: {path}"):
        inverted = readings if baseline is None else readings.of_frames(chosen[there])
        layouts, measured, more = arrange(inverted, matched)
    notes += more

    used = np.unique(layouts.channel)
    patterns = readings.patterns + (given.patterns if given else [])
    if rows.of_mne and not readings.patterns:  # the forward solution knows no reference
        patterns.append(dict.fromkeys(rows.names or (), 1.0))
    removed, covariance, on_file = _spanned(patterns, readings, used), None, []
    if baseline is not None:
        with at("noise.baseline"):
            refuse_unread(readings, baseline[there], used)
            calm = _without_surely_wild(rises(readings)) if lead_field is None else rises(readings)
            rows_read = matched.sensor[used], matched.reference[used]
            own = ReadingMap(*rows_read, singular=choices.singular, offset=choices.offset)
            like = None if lead_field is None else own.select(lead_field.T)
            covariance, more = from_baseline(
                calm, baseline[there], used, removed, like, own.constants
            )
        notes += more
        if (both := np.count_nonzero(chosen & baseline)) > 1 and (choices.frames or baseline.all()):
            notes.append(
                f"{both:,} of the chosen frames lie in the baseline. Any source in those is taken "
                "for noise, in all frames."
            )
    elif given and choices.covariance:
        with at(f"noise.covariance: {choices.covariance}"):
            covariance, more = from_matrix(given, readings, used)
        on_file = [f"{choices.covariance.name}: {note}" for note in more]
    if covariance:
        removed = np.vstack([removed, span_of(without(covariance.removed, removed), 1)])
    if len(removed):
        notes.append(
            f"The data lack {len(removed)} pattern(s), as a reference or a projection would leave "
            "them, and the model is made to lack the same."
        )
    notes = [f"{path.name}: {note}" for note in notes] + on_file
    layouts = _with_noise(layouts, used, covariance, removed)
    return Measurement(layouts, measured, notes, has_suspects, verdicts)


def _wild(
    readings: Readings, sensor: Ints, reference: Ints, matrix: Floats
) -> tuple[Ints, list[str]]:
    def lead_field(channels: Ints) -> Floats:
        return ReadingMap(sensor[channels], reference[channels]).select(matrix.T)

    return screen_by_model(
        readings.value, readings.start, readings.channel, readings.sd, lead_field, readings.name
    )


def _without_surely_wild(readings: Readings) -> Readings:
    values, start = readings.value, readings.start
    wild = [
        start[frame] + standing_out(values[start[frame] : start[frame + 1]], _SURELY_WILD)
        for frame in suspect_frames(values, start)
    ]
    return readings.without(np.concatenate(wild)) if wild else readings


def _spanned(patterns: list[Pattern], readings: Readings, used: Ints) -> Floats:
    """Orthonormal rows over the channels `used`.

    A projection that was applied to more channels has added some multiple of its vector to each
    of these, so the vector's part on them is still all that must be taken out.
    """
    channels = [readings.channels[k] for k in used]
    vectors = [
        [p.get(channel_name(*pair), p.get(pair[0], 0) - p.get(pair[1], 0)) for pair in channels]
        for p in patterns
    ]
    units = [np.divide(each, np.linalg.norm(each)) for each in vectors if any(each)]
    return span_of(np.reshape(units, (-1, len(used))))


def _with_noise(
    layouts: Layouts, used: Ints, covariance: Covariance | None, removed: Floats
) -> Layouts:
    """Their arrays are by channel. Those not in use get a variance that nothing reads."""
    count = len(layouts.channels)
    if len(removed):
        spread = np.zeros((len(removed), count))
        spread[:, used] = removed
        layouts = replace(layouts, removed=spread)
    if covariance:
        matrix = np.eye(count) * np.median(covariance.matrix.diagonal())
        matrix[np.ix_(used, used)] = covariance.matrix
        layouts = replace(layouts, covariance=matrix, memory=covariance.memory)
    return layouts
