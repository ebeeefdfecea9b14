"""MNE-Python's files: evoked responses, forward solutions and noise covariances.

MNE is an optional extra, and is imported nowhere else. The functions that use it are called in a
process of its own.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import InputError, RunError, listed
from srcid.readers.eeg.process import call
from srcid.readers.records import Matrix, Pattern, Readings
from srcid.readers.text import fault, shown

_POTENTIALS = ("eeg", "seeg", "ecog", "dbs")


def read_evoked(path: Path) -> Readings:
    from srcid.readers.tables.frames import from_grid  # MNE's process starts sooner without it.

    grid, rest = call(_evoked, path)
    return replace(from_grid(path, *grid), **rest)


def read_forward(path: Path) -> Matrix:
    return call(_forward, path)


def read_covariance(path: Path) -> Matrix:
    return call(_covariance, path)


def _evoked(path: Path) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """The arguments of `from_grid`, and the readings' other fields."""
    with opened(path, "evoked response", "Give a whole -ave.fif file") as mne:
        # The projections are not applied here: they are taken out of model and data alike.
        found = mne.read_evokeds(path, proj=False, allow_maxshield="yes")
        averages = [each for each in found if each.kind == "average"]
        if not averages:
            raise ValueError("No averages in it")
        evoked = averages[0]
        kinds, notes = _potentials(path, evoked.info)
    if len(averages) > 1:
        names = listed(shown(str(each.comment)) for each in averages)
        notes.append(f"Took the first of the conditions {names}. For another, save it alone.")
    values = evoked.data[[evoked.ch_names.index(name) for name in kinds]].T
    bad = [name for name in kinds if name in evoked.info["bads"]]
    if np.iscomplexobj(values) or np.isinf(values[:, ~np.isin(list(kinds), bad)]).any():
        raise fault(path, "some readings are complex or infinite. Save real, finite ones.")
    # The file holds its first time in single precision, which would show as -0.200000003.
    longest = np.abs(evoked.times).max() or 1
    digits = np.ceil(max(6 - np.ceil(np.log10(longest)), 3 + np.log10(evoked.info["sfreq"])))
    times = evoked.times.astype(float).round(int(digits)) + 0.0
    frames = [np.format_float_positional(time, trim="-") for time in times]
    grid = notes, frames, list(kinds), values, times, None, bad
    # Each kind may have a reference of its own, which no model knows.
    constants = [
        {name: 1.0 for name in kinds if kinds[name] == kind}
        for kind in dict.fromkeys(kinds.values())
    ]
    patterns = constants + _projections(evoked.info["projs"])
    return grid, {"patterns": patterns, "averaged": max(int(evoked.nave), 1)}


def _forward(path: Path) -> Matrix:
    """As stored, free orientations are along the axes, whatever they were when it was saved."""
    with opened(path, "forward solution", "Give a whole -fwd.fif file") as mne:
        forward = mne.read_forward_solution(path)
        kinds, notes = _potentials(path, forward["info"])
        in_head = forward["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_HEAD
        bad, stored = forward["info"]["bads"], forward["sol"]["row_names"]
        if not (names := [name for name in kinds if name not in bad]):
            raise fault(path, "every channel is marked as bad. Clear info['bads'].")
        positions = np.asarray(forward["source_rr"], float)
        values = forward["sol"]["data"][[stored.index(name) for name in names]]
        if not mne.forward.is_fixed_orient(forward):
            values = values.reshape(len(names), len(positions), 3)
    notes.append(f"Its positions are in {'head' if in_head else 'MRI'} coordinates, in metres.")
    return Matrix(values, 0, notes, [names], positions=positions, of_mne=True, bad=list(bad))


def _covariance(path: Path) -> Matrix:
    with opened(path, "noise covariance", "Give a whole -cov.fif file") as mne:
        stored = mne.read_cov(path)
        values: Floats = np.diag(stored.data) if stored["diag"] else np.array(stored.data, float)
        names, patterns = list(stored.ch_names), _projections(stored["projs"])
    bad = list(stored["bads"])
    return Matrix(values, 0, [], [names], names, of_mne=True, bad=bad, patterns=patterns)


@contextmanager
def opened(path: Path, kind: str, cure: str) -> Iterator[Any]:
    """MNE itself. A file does not say which version wrote it, and MNE's errors do not tell one
    that is too new from one that is cut short or of another kind.
    """
    try:
        import mne
    except ImportError:
        raise RunError(
            f'{path} needs MNE-Python. In the clone of srcid, run pip install ".[mne]".'
        ) from None
    try:
        yield mne
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise fault(
            path,
            f"MNE-Python {mne.__version__} can read no {kind} from it ({str(error)[:120]!r}). "
            f"{cure}. If a newer version wrote it, upgrade MNE-Python, or set SRCID_MNE_PYTHON to "
            "a Python that has that version.",
        ) from None


def _potentials(path: Path, info: Any) -> tuple[dict[str, str], list[str]]:
    """The kind of each channel that reads a potential, and a note on the others."""
    kinds = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    counts = Counter(kind for kind in kinds.values() if kind not in _POTENTIALS)
    others = listed(f"{count} {kind}" for kind, count in counts.items())
    if counts.total() == len(kinds):
        raise fault(
            path,
            f"its channels are {others}, and srcid works on electric potentials, not on MEG. "
            "Give a file with EEG, sEEG, ECoG or DBS channels.",
        )
    notes = [f"Left out the channels that are not EEG, sEEG, ECoG or DBS: {others}."]
    return {n: kind for n, kind in kinds.items() if kind in _POTENTIALS}, notes if others else []


def _projections(projections: list[Any]) -> list[Pattern]:
    """Active or not, as MNE's own inverse methods apply them all."""
    return [
        dict(zip(each["data"]["col_names"], vector.tolist(), strict=True))
        for each in projections
        for vector in each["data"]["data"]
    ]
