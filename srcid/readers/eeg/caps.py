"""EEG caps in the formats that MNE-Python reads, and the conventions of electrode files."""

import json
import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import listed
from srcid.readers.eeg.process import call
from srcid.readers.records import NamedPoints
from srcid.readers.tables.headings import unit_note
from srcid.readers.text import fault, read_text, tidy

_IN_ANGLES = (".loc", ".locs", ".eloc", ".elp", ".csd")
_LANDMARK = re.compile(
    r"fid(nz|t9|t10|[_ ]?\d+|ucial.*)|lpa|rpa|nz|nas|nasion|(left|right)ear|headshape.*",
    re.IGNORECASE,
)


def is_landmark(name: str) -> bool:
    return bool(_LANDMARK.fullmatch(name))


def is_cap(path: Path) -> bool:
    return path.suffix.lower() in (".elc", ".bvef", *_IN_ANGLES)


def read_cap(path: Path) -> NamedPoints:
    """In the file's own unit. A cap in angles lies on the unit sphere: see `place_sensors`."""
    suffix = path.suffix.lower()
    lines = [line.strip() for line in read_text(path).splitlines()]
    lines = [line for line in lines if line and not line.startswith(("#", "%", "//"))]
    text, count, unit = "\n".join([*lines, ""]), len(lines), ""
    if suffix == ".elc":
        stated = re.search(r"NumberPositions[\s=]*(\d+)", text)
        if not stated:
            raise fault(path, "it has no line 'NumberPositions='. Save it again as ASA .elc.")
        units = re.findall(r"UnitPosition[ \t=]*(\w+)", text)
        count, unit = int(stated[1]), units[0] if units else ""
        text = "UnitPosition m\n" + text  # MNE heeds the first unit, and so converts nothing.
    elif suffix == ".bvef":
        count, unit = text.count("<Electrode>"), "mm"
    found = call(_montage, path, "cap", "Save it as a table of name,x,y,z", text)
    # EEGLAB pads names with full stops. MNE takes a keyword for a label that is missing.
    points = {tidy(name).rstrip("."): point for name, point in found.items() if "=" not in name}
    if len(points) != count:  # MNE drops what repeats or has no label, and does not say so.
        cause = f"it lists {count} positions, and MNE-Python finds {len(points)} different names"
        raise fault(path, f"{cause}. Give each position one name, on a line of its own.")
    # BrainVision gives the radius 0 to a channel that has no position.
    absent = [n for n, point in points.items() if not (point.any() and np.isfinite(point).all())]
    landmarks = [name for name in points if is_landmark(name) and name not in absent]
    if not (names := [name for name in points if name not in absent + landmarks]):
        raise fault(path, "no sensor has a position. Fill in the coordinates.")

    coordinates, notes = np.array([points[name] for name in names], float), []
    radii = np.linalg.norm(coordinates, axis=1, keepdims=True)
    if suffix in _IN_ANGLES or (suffix == ".bvef" and np.allclose(radii, 1)):
        coordinates /= radii
        notes.append("The cap is in angles, so its sensors lie on a sphere of radius 1.")
    elif unit:
        notes.append(unit_note(unit))
    if suffix != ".elc":
        notes.append("Its x points to the right ear, y to the nose and z up: so must the mesh's.")
    for reason, left_out in (("with no position", absent), ("as landmarks", landmarks)):
        if left_out:
            notes.append(f"Left out {reason}: {listed(left_out)}.")
    return NamedPoints(names, coordinates, absent + landmarks, notes)


def _montage(mne: Any, path: Path, text: str) -> dict[str, Floats]:
    """The named points of a cap. MNE reads `text` in place of what the file holds."""
    with TemporaryDirectory(prefix="srcid-") as folder:
        copy = Path(folder, f"cap{path.suffix.lower()}")
        copy.write_text(text, "utf-8")
        radius = 1.0 if copy.suffix in _IN_ANGLES else None
        found = mne.channels.read_custom_montage(copy, radius).get_positions()
    points = {"LPA": found["lpa"], "RPA": found["rpa"], "Nz": found["nasion"], **found["ch_pos"]}
    return {str(name): point for name, point in points.items() if point is not None}


def bids_unit(path: Path) -> str:
    """The unit that a coordsystem.json beside a BIDS electrodes.tsv gives it, or ""."""
    *entities, kind = path.stem.split("_")
    beside = sorted(path.parent.glob("*coordsystem.json")) if kind == "electrodes" else []
    # A sidecar applies if it names none of the subject, session and so on otherwise.
    applying = [each for each in beside if set(each.stem.split("_")[:-1]) <= set(entities)]
    for sidecar in sorted(applying, key=lambda each: -len(each.name)):
        with suppress(OSError, ValueError, AttributeError):
            keys = json.loads(sidecar.read_bytes())
            unit = keys.get("EEGCoordinateUnits") or keys.get("iEEGCoordinateUnits")
            if isinstance(unit, str) and unit != "n/a":
                return unit
    return ""
