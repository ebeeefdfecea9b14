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
from srcid.readers.tables.headers import column_key, unit_note
from srcid.readers.tables.numbers import is_number
from srcid.readers.tables.table import Row, Table
from srcid.readers.text import MEGABYTE, fault, first_bytes, shown, tidy

_IN_ANGLES = (".loc", ".locs", ".eloc", ".elp", ".csd")
_LANDMARK = re.compile(
    r"fid(nz|t9|t10|[_ ]?\d+|ucial.*)|lpa|rpa|nz|nas|nasion|(left|right)ear|headshape.*",
    re.IGNORECASE,
)
_ELC_KEYWORD = re.compile(
    r"(Positions(?:2D)?|Labels|UnitPosition|Number[A-Z]\w+|HeadShapePoints|Unit[A-Z]\w+"
    r"|(?:Type)?Polygons|ReferenceLabel)\b[\s=]*(.*)",
)


def is_landmark(name: str) -> bool:
    return bool(_LANDMARK.fullmatch(name))


def is_cap(path: Path) -> bool:
    return path.suffix.lower() in (".elc", ".bvef", *_IN_ANGLES)


def read_cap(path: Path) -> NamedPoints:
    """In the file's own unit. A cap in angles lies on the unit sphere: see `place_sensors`."""
    first_bytes(path, 100 * MEGABYTE, "Give fewer points.")
    suffix = path.suffix.lower()
    lines = [line.strip() for line in path.read_bytes().splitlines()]
    lines = [line for line in lines if line and not line.startswith((b"#", b"%", b"//"))]
    text, count, unit = b"\n".join([*lines, b""]), len(lines), ""
    if suffix == ".elc":
        stated = re.search(rb"NumberPositions[\s=]*(\d+)", text)
        if not stated:
            raise fault(path, "it has no line 'NumberPositions='. Save it again as ASA .elc.")
        units = re.findall(rb"UnitPosition[ \t=]*(\w+)", text)
        count, unit = int(stated[1]), units[0].decode() if units else ""
        text = b"UnitPosition m\n" + text  # MNE heeds the first unit, and so converts nothing.
    elif suffix == ".bvef":
        count, unit = text.count(b"<Electrode>"), "mm"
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
        used = "numbers are used as written, times any scale that you set"
        notes.append(f"The file gives the unit {shown(unit)}. It is not applied: {used}.")
    if suffix != ".elc":
        notes.append("Its x points to the right ear, y to the nose and z up: so must the mesh's.")
    for reason, left_out in (("with no position", absent), ("as landmarks", landmarks)):
        if left_out:
            notes.append(f"Left out {reason}: {listed(left_out)}.")
    return NamedPoints(names, coordinates, absent + landmarks, notes)


def _montage(mne: Any, path: Path, text: bytes) -> dict[str, Floats]:
    """The named points of a cap. MNE reads `text` in place of what the file holds."""
    with TemporaryDirectory(prefix="srcid-") as folder:
        copy = Path(folder, f"cap{path.suffix.lower()}")
        copy.write_bytes(text)
        radius = 1.0 if copy.suffix in _IN_ANGLES else None
        found = mne.channels.read_custom_montage(copy, radius).get_positions()
    points = {"LPA": found["lpa"], "RPA": found["rpa"], "Nz": found["nasion"], **found["ch_pos"]}
    return {str(name): point for name, point in points.items() if point is not None}


def sfp_rows(table: Table) -> list[Row]:
    rows = [_named_point(table, number, line) for number, line in _content(table)]
    rows = [row for row in rows if list(map(column_key, row.cells[1:])) != ["x", "y", "z"]]
    if not rows:
        raise table.fault("the file lists no electrode. Give a name, x, y and z on each line.")
    # Digitisers give all the points of the head's shape one name.
    shape = [row for row in rows if row.cells[0].lower() == "headshape"]
    surplus = {row.line for row in shape[1:]}
    return [row for row in rows if row.line not in surplus]


def elc_rows(table: Table) -> list[Row]:
    sections: dict[str, list[tuple[int, str]]] = {}
    section: list[tuple[int, str]] = []
    for number, line in _content(table):
        if keyword := _ELC_KEYWORD.fullmatch(line):
            section, line = sections.setdefault(keyword[1], []), keyword[2]
        if line:
            section.append((number, line))
    if not (positions := sections.get("Positions")):
        raise table.fault("there is no 'Positions' block. Export the file again as ASA .elc.")
    for number, count in sections.get("NumberPositions", [])[:1]:
        if count.lstrip("0") != str(len(positions)):
            cause = f"NumberPositions does not match the {len(positions)} positions that follow"
            raise table.fault(f"{cause}. Correct it, or export the file again.", number)
    table.notes += [unit_note(unit) for _, unit in sections.get("UnitPosition", [])[:1]]

    rows = [_named_point(table, number, line) for number, line in positions]
    if all(row.cells[0] for row in rows):  # written as `Fp1 : x y z`
        return rows
    labels = [line for _, line in sections.get("Labels", [])]
    if len(labels) != len(rows):
        labels = " ".join(labels).split()
    if len(labels) != len(rows):
        cause = f"there are {len(rows)} positions but {len(labels)} labels"
        raise table.fault(f"{cause}. List one name for each position under 'Labels'.")
    return [Row(row.line, [name, *row.cells[1:]]) for name, row in zip(labels, rows, strict=True)]


def _content(table: Table) -> list[tuple[int, str]]:
    lines = enumerate(map(str.strip, table.lines()), 1)
    return [(number, line) for number, line in lines if line and line[0] not in "#%"]


def _named_point(table: Table, number: int, line: str) -> Row:
    """From `name x y z`, `name : x y z` or `x y z`. A name may hold spaces."""
    cells = [cell.strip() for cell in re.split(r"\t+|:\s", line) if cell.strip()]
    if len(cells) != 4:
        words = re.sub(r":\s", " ", line).split()
        cells = [" ".join(words[:-3]), *words[-3:]]
        # In `E1 1 2 3 4`, nothing tells whether the first number belongs to the name.
        if len(words) < 3 or (len(words) > 4 and is_number(words[-4])):
            raise table.fault("the row is not a name, x, y and z. Give just those four.", number)
    return Row(number, cells)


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
