"""What the headings of a table's columns say: a role, and maybe a unit."""

import re
from collections.abc import Iterable

from srcid.readers.text import tidy

# These head the sensors' names for certain, whereas `name`, `label` or `site` may head frames.
SENSOR_WORDS: tuple[str, ...] = ("sensor", "electrode", "channel", "station")
SENSOR_WORDS += (*(f"{word}s" for word in SENSOR_WORDS), "labels")
NAME_WORDS = ("name", "label", *SENSOR_WORDS, "site")
TIME_WORDS = ("time", "timestamp", "time stamp", "datetime", "date time", "date/time")
READING_WORDS = {
    "frame": ("frame",),
    "time": TIME_WORDS,
    "date": ("date",),
    "reference": ("reference", "ref"),
    "value": ("value",),
    "sd": ("sd", "std", "stdev"),
}
HEIGHT_WORDS = ("z", "elevation", "elev", "height", "altitude")
REMARKS = re.compile(r"(remark|comment|note|description|label|marker|event)s?|date", re.IGNORECASE)

_MAP_AXES = {"x": ("easting", "east"), "y": ("northing", "north"), "z": HEIGHT_WORDS}
_UNITS = (
    r"[kcmu\u00b5\u03bcn]?(?:m|V|v|s|[Oo]hms?|\u03a9)(?:/m?A)?|(?:milli|centi)?met(?:er|re)s?"
    r"|(?:milli|micro)?[Vv]olts?|a\.u\.|(?:\u00b0|deg ?)[CF]|K"
)
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")
_APPENDED = re.compile(rf"(.+?)(?: in | ?/ ?|[_ ])({_UNITS})")


def column_key(heading: str) -> str:
    """The heading in small letters, without its unit."""
    return re.sub(r"^['`]|['`:]$", "", split_unit(tidy(heading))[0].lower())


def words_in(heading: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", column_key(heading)))


def sensor_in(heading: str, known: set[str]) -> str:
    """The one sensor that a heading names, as loggers write it among other words; or ""."""
    if heading in known or not known:
        return heading if known else ""
    if split_unit(heading)[0] in known and is_known_unit(split_unit(heading)[1]):
        return split_unit(heading)[0]
    # A dash may set a reference off, and a bare number may be anything.
    words = [] if "-" in heading else re.split(r"[\s,:;()\[\]]+", heading)
    named = {word for word in words if word in known and not word.isdecimal()}
    return named.pop() if len(named) == 1 else ""


def axis_words(header: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """How a header spells each axis; empty if it names no coordinates."""
    keys = set(map(column_key, header))
    if {"x", "y"} <= keys:
        return {axis: (axis,) for axis in "xyz"}
    if keys.intersection(_MAP_AXES["x"]) and keys.intersection(_MAP_AXES["y"]):
        return _MAP_AXES
    # A section, whose second axis points up.
    return {"x": ("x",), "y": HEIGHT_WORDS} if "x" in keys and keys & {*HEIGHT_WORDS} else {}


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit (or "") in `x (mm)`, `x [mm]`, `x/mm` or `x_mm`."""
    match = len(heading) < 100 and (_BRACKETED.fullmatch(heading) or _APPENDED.fullmatch(heading))
    return (match[1], match[2].strip()) if match else (heading, "")


def is_known_unit(text: str) -> bool:
    return bool(re.fullmatch(_UNITS, text))


def units_in_row(cells: Iterable[str]) -> list[str] | None:
    """The unit in each column, if the row holds units or dashes, and nothing else."""
    units = []
    for cell in map(str.strip, cells):
        is_blank = cell.strip("()[]").lower() in ("", "-", "unit", "units")
        if not (is_blank or is_known_unit(cell) or re.fullmatch(r"\(\D+\)|\[\D+\]", cell)):
            return None
        units.append("" if is_blank else cell.strip("()[]"))
    return units


def unit_note(unit: str, source: str = "The file") -> str:
    used = "numbers are used as written, times any scale that you set"
    return f"{source} gives the unit {unit[:40]!r}. It is not applied: {used}."
