"""MNE-Python's files: evoked responses, forward solutions and noise covariances.

MNE is an optional extra, and is imported nowhere else. The functions that take it as `mne` run in
a process of its own.
"""

from collections import Counter
from collections.abc import Callable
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

    grid, rest = call(_evoked, path, "evoked response", "Give a whole -ave.fif file")
    return replace(from_grid(path, *grid), **rest)


def read_forward(path: Path) -> Matrix:
    return call(_forward, path, "forward solution", "Give a whole -fwd.fif file")


def read_covariance(path: Path) -> Matrix:
    return call(_covariance, path, "noise covariance", "Give a whole -cov.fif file")


def _evoked(mne: Any, path: Path) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """The arguments of `from_grid`, and the readings' other fields."""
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
    bipolar = _bipolar(evoked.info).difference(bad)
    channels = {name: _electrodes(path, name) if name in bipolar else (name, "") for name in kinds}
    sensors, references = zip(*channels.values(), strict=True)
    grid = notes, frames, list(sensors), values, times, None, bad, references
    # Each kind may have a reference of its own, which no model knows. It cancels in a difference.
    constants = [
        {each: 1.0 for name in kinds if kinds[name] == kind for each in channels[name] if each}
        for kind in dict.fromkeys(kinds.values())
    ]
    patterns = constants + _projections(evoked.info["projs"])
    return grid, {"patterns": patterns, "averaged": max(int(evoked.nave), 1)}


def _forward(mne: Any, path: Path) -> Matrix:
    """As stored, free orientations are along the axes, whatever they were when it was saved."""
    forward = mne.read_forward_solution(path)
    kinds, notes = _potentials(path, forward["info"])
    in_head = forward["coord_frame"] == mne.io.constants.FIFF.FIFFV_COORD_HEAD
    bad, stored = forward["info"]["bads"], forward["sol"]["row_names"]
    if not (names := [name for name in kinds if name not in bad]):
        raise fault(path, "every channel is marked as bad. Clear info['bads'].")
    # MNE models a bipolar channel as a single electrode, so that row is never used.
    bipolar = _bipolar(forward["info"])
    plain = [name for name in names if name not in bipolar]
    known = {*plain, *bad}
    if lost := [n for n in names if n in bipolar and not known >= {*_electrodes(path, n)}]:
        raise fault(
            path,
            f"the channels {listed(lost, 3)} are bipolar, and MNE-Python models only one "
            "electrode of each. Make the forward solution from the channels as they were "
            "before set_bipolar_reference. The readings may stay bipolar.",
        )
    names = plain
    positions = np.asarray(forward["source_rr"], float)
    values = forward["sol"]["data"][[stored.index(name) for name in names]]
    if not mne.forward.is_fixed_orient(forward):
        values = values.reshape(len(names), len(positions), 3)
    notes.append(f"Its positions are in {'head' if in_head else 'MRI'} coordinates, in metres.")
    return Matrix(values, 0, notes, [names], positions=positions, of_mne=True, bad=list(bad))


def _covariance(mne: Any, path: Path) -> Matrix:
    stored = mne.read_cov(path)
    values: Floats = np.diag(stored.data) if stored["diag"] else np.array(stored.data, float)
    names, patterns = list(stored.ch_names), _projections(stored["projs"])
    bad = list(stored["bads"])
    return Matrix(values, 0, [], [names], names, of_mne=True, bad=bad, patterns=patterns)


def with_mne(reader: Callable[..., Any], path: Path, kind: str, cure: str, *more: Any) -> Any:
    """A file does not say which version of MNE wrote it, and MNE's errors do not tell a file that
    is too new from one that is cut short or of another kind.
    """
    try:
        import mne
    except ImportError:
        raise RunError(
            f'{path} needs MNE-Python. In the clone of srcid, run pip install ".[mne]".'
        ) from None
    try:
        return reader(mne, path, *more)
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
    if counts.total() == len(kinds) and "csd" in counts:
        raise fault(
            path,
            "its channels hold current source density, and srcid works on potentials. Give the "
            "channels as they were before compute_current_source_density.",
        )
    if counts.total() == len(kinds):
        raise fault(
            path,
            f"its channels are {others}, and srcid works on electric potentials, not on MEG. "
            "Give a file with EEG, sEEG, ECoG or DBS channels.",
        )
    notes = [f"Left out the channels that are not EEG, sEEG, ECoG or DBS: {others}."]
    return {n: kind for n, kind in kinds.items() if kind in _POTENTIALS}, notes if others else []


def _bipolar(info: Any) -> set[str]:
    from mne.io.constants import FIFF

    coil = FIFF.FIFFV_COIL_EEG_BIPOLAR
    return {channel["ch_name"] for channel in info["chs"] if channel["coil_type"] == coil}


def _electrodes(path: Path, name: str) -> tuple[str, str]:
    """Only its name tells a bipolar channel's cathode. `A-1-A-2` is split in the middle."""
    parts = name.split("-")
    half, odd = divmod(len(parts), 2)
    anode, cathode = "-".join(parts[:half]).strip(), "-".join(parts[half:]).strip()
    if odd or not (anode and cathode):
        raise fault(
            path,
            f"the channel {shown(name)} is bipolar, and its name does not tell its two electrodes. "
            "Name it as in 'Fp1-F7', or give the channels as they were before "
            "set_bipolar_reference.",
        )
    return anode, cathode


def _projections(projections: list[Any]) -> list[Pattern]:
    """Active or not, as MNE's own inverse methods apply them all."""
    return [
        dict(zip(each["data"]["col_names"], vector.tolist(), strict=True))
        for each in projections
        for vector in each["data"]["data"]
    ]
