"""The noise's covariance between the channels in use: from its own file, or from a baseline."""

from dataclasses import replace

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.common.labels import channel_name, is_numbering
from srcid.errors import InputError, listed
from srcid.model.covariance import LEAST_FRAMES, Covariance, baseline_covariance, given_covariance
from srcid.readers.matrices.labels import are_potentials, rows_of
from srcid.readers.matrices.table import FEW_DIGITS
from srcid.readers.records import Matrix, Readings

_TYPED_PRECISION = 1e-6


def from_baseline(
    readings: Readings,
    baseline: Bools,
    used: Ints,
    removed: Floats,
    like: Floats | None,
    unknown: Floats,
) -> tuple[Covariance, list[str]]:
    """`baseline` marks frames of `readings`, and `removed` is over the channels `used`."""
    grid = readings.grid(used)
    covariance = baseline_covariance(grid[baseline], grid, removed, like, unknown)
    count, worth = np.count_nonzero(baseline), covariance.independent or 0
    if worth < LEAST_FRAMES:
        raise InputError(
            f"its {count} frames are so alike that they are worth {worth:.1f} independent ones, "
            f"and a covariance needs {LEAST_FRAMES}. Give a longer one, that holds noise alone. "
            "If the channels have offsets, take each one's mean over the baseline off all frames."
        )
    notes = [f"The baseline has {count:,} frames, worth about {worth:,.0f} independent ones."]
    if round(worth) < len(used):
        notes.append(
            f"The baseline is worth fewer frames than the {len(used)} channels, so the covariance "
            "is rough, and so are the error bars. Give a longer one if you can."
        )
    return covariance, notes


def refuse_unread(readings: Readings, baseline: Bools, used: Ints) -> None:
    if len(unread := np.setdiff1d(used, readings.of_frames(baseline).channel)):
        names = listed(repr(channel_name(*readings.channels[k])) for k in unread)
        raise InputError(
            f"it has no reading of {names}, whose noise is then unknown. Choose other frames, or "
            "take those channels out of the data."
        )


def from_matrix(matrix: Matrix, readings: Readings, used: Ints) -> tuple[Covariance, list[str]]:
    """MNE's covariances are always matched by name, and are those of a single trial."""
    size, channels, notes = len(matrix.values), readings.channels, [*matrix.notes]
    if matrix.values.shape != (size, size):
        raise InputError(
            f"it has shape {matrix.values.shape}, and a covariance is square. Give a row and a "
            "column for each channel."
        )
    labels = matrix.column_labels or [*matrix.row_labels, []][0]
    if matrix.of_mne or (matrix.row_labels in ([], [labels]) and are_potentials(labels, readings)):
        weights = _weights(labels, [channels[k] for k in used])
        values, by_name = weights @ matrix.values @ weights.T, True
        unused = size - int(weights.any(axis=0).sum())
    else:
        turned = replace(matrix, row_labels=[matrix.column_labels] if matrix.column_labels else [])
        rows, columns = (_places(side, channels, used) for side in (matrix, turned))
        by_name, unused = bool(rows or columns), size - len(used)
        if not by_name and size != len(channels):
            raise InputError(
                f"it has {size} rows, but the data have {len(channels)} different readings. Give a "
                "row for each in the same order, or label them with the readings' names."
            )
        values = matrix.values[np.ix_(rows or columns or used, columns or rows or used)]
    notes.append(f"It is matched to the readings by {'name' if by_name else 'order'}.")
    if unused > 0:
        notes.append(f"{unused} of its channels are not used.")
    if matrix.of_mne and readings.averaged > 1:
        values = values / readings.averaged
        notes.append(f"It is divided by {readings.averaged}, the count of trials in the average.")
    precision = matrix.precision
    if len(np.unique(values)) <= len(values) + 1:  # a pattern such as 0.01 I is short, not rounded
        precision = min(precision, _TYPED_PRECISION)
        notes = [note for note in notes if FEW_DIGITS not in note]
    return given_covariance(values, precision), notes


def _places(matrix: Matrix, channels: list[tuple[str, str]], used: Ints) -> list[int] | None:
    """The row of each channel in use; None if the labels are not names."""
    if not matrix.row_labels:
        return None
    if is_numbering(matrix.row_labels[0]) and len(matrix.values) == len(channels):
        places = rows_of(matrix, channels)  # only all channels tell a count from their names
        return places and [places[k] for k in used]
    names = [channel_name(*channels[k]) for k in used]
    places = rows_of(matrix, [channels[k] for k in used])
    labels = {label.replace(" - ", "-").casefold() for label in matrix.row_labels[-1]}
    missing = [name for name in names if name.casefold() not in labels]
    if places is None and len(missing) < len(names):
        raise _lacking(missing)
    return places


def _weights(labels: list[str], channels: list[tuple[str, str]]) -> Floats:
    """(channels, labels). A difference has a label of its own, or is formed from its electrodes."""
    places = {label.replace(" - ", "-").casefold(): at for at, label in enumerate(labels)}
    weights, missing = np.zeros((len(channels), len(labels))), []
    for row, channel in zip(weights, channels, strict=True):
        name = channel_name(*channel)
        if name.casefold() in places:
            row[places[name.casefold()]] = 1
        elif all(each.casefold() in places for each in channel):
            row[[places[each.casefold()] for each in channel]] = 1, -1
        else:
            missing.append(name)
    if missing:
        raise _lacking(missing)
    return weights


def _lacking(names: list[str]) -> InputError:
    return InputError(
        f"it has no {listed(map(repr, names))}. Give a covariance with every channel of the data, "
        "or take those out of the data."
    )
