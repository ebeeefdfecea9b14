"""Recognising the units that people write in and under a table's header."""

import re

_KNOWN = (
    r"[kcmu\u00b5\u03bcn]?(?:m|V|v|s|[Oo]hms?|\u03a9)(?:/m?A)?|(?:milli|centi)?met(?:er|re)s?"
    r"|(?:milli|micro)?[Vv]olts?|a\.u\."
)
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")
_APPENDED = re.compile(rf"(.+?)(?: in | ?/ ?|[_ ])({_KNOWN})")


def split_unit(cell: str) -> tuple[str, str]:
    """The name and the unit (or "") in `x (mm)`, `x [mm]`, `x/mm` or `x_mm`."""
    match = len(cell) < 100 and (_BRACKETED.fullmatch(cell) or _APPENDED.fullmatch(cell))
    return (match[1], match[2].strip()) if match else (cell, "")


def is_known_unit(text: str) -> bool:
    return bool(re.fullmatch(_KNOWN, text))


def units_in_row(cells: list[str]) -> dict[int, str] | None:
    """The unit in each column, if the row holds units or dashes, and nothing else."""
    units = {}
    for column, cell in enumerate(cell.strip() for cell in cells):
        if cell.strip("()[]").lower() in ("", "-", "unit", "units"):
            continue
        if not (is_known_unit(cell) or re.fullmatch(r"\(\D+\)|\[\D+\]", cell)):
            return None
        units[column] = cell.strip("()[]")
    return units
