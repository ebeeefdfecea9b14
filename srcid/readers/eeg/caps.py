"""EEG electrode files, as rows of name, x, y and z: ASA's .elc and BESA's or EGI's .sfp."""

import json
import re
from contextlib import suppress
from pathlib import Path

from srcid.readers.tables.headers import column_key, unit_note
from srcid.readers.tables.numbers import is_number
from srcid.readers.tables.table import Row, Table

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
