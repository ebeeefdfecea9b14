"""Which column of a table of readings is which.

The user's word comes first, then a column's heading, then what the column holds. A column that is
left over, and could change the answer, is refused.
"""

import re
from collections.abc import Sequence

import numpy as np

from srcid.common.columns import Columns
from srcid.errors import InputError, listed
from srcid.readers.tables.headings import (
    NAME_WORDS,
    READING_WORDS,
    SENSOR_WORDS,
    TIME_WORDS,
    column_key,
    is_known_unit,
    sensor_in,
    words_in,
)
from srcid.readers.tables.numbers import is_number, is_text
from srcid.readers.tables.points import place_columns
from srcid.readers.tables.table import Roles, Table
from srcid.readers.tables.times import CLOCK, is_stamp

_WIDEST = 200  # Columns past these are frames or sensors, and are not looked into.
_REFERENCE = re.compile(r"ref.*|base|minus|neg.*|cathode")
# What one reading has. Columns so headed are no frames.
_QUANTITY = re.compile(
    r"val.*|reading|volt.*|potential|temp.*|current|dist.*|depth|err.*|sigma|noise|uncert.*|weight"
    r"|mean|average|median|sem|count|quality"
)
_REJECTED = re.compile(r"bad|reject.*|invalid|fail.*|false|no|exclud.*|noisy|faulty", re.IGNORECASE)


def reading_roles(table: Table, names: Sequence[str], given: Columns) -> tuple[Roles, list[int]]:
    """The roles, and with a row per sensor the frames' columns. A row per frame has no sensor."""
    search = _Search(table, {*names}, given)
    search.find_times()
    has_value, header = "value" in search.found, table.header[:_WIDEST]
    headed = [h for h in header if sensor_in(h, search.known) and not h.isdecimal()]
    of_frames = {role: at for role, at in search.roles.items() if role in ("frame", "time", "date")}
    if len(headed) > 1 and not (has_value or given.sensor):
        return of_frames, []
    if "sensor" not in search.found:
        search.find_sensor()
    if "sensor" in search.roles:
        search.find_reference()
        search.find_frame()
    elif not (search.places or has_value):
        return of_frames, []
    elif not search.places or not all(map(str.isdecimal, names)):  # Else the rows are numbered.
        raise table.fault("no column names the sensors. Say which does: --columns sensor=NUMBER.")
    frames = [] if has_value else search.find_value()
    if not frames:
        search.refuse_doubtful()
    table.note_unused(sorted({*search.spare} - {*frames}))
    return search.roles, frames


class _Search:
    """`found` has each role that is settled, with None if the user says that no column has it."""

    def __init__(self, table: Table, known: set[str], given: Columns) -> None:
        self.table, self.known, self.given = table, known, given
        has_value = given.value or "value" in map(column_key, table.header[:_WIDEST])
        sensors = (*SENSOR_WORDS, *NAME_WORDS) if has_value else SENSOR_WORDS
        self.found = table.roles(READING_WORDS | {"sensor": sensors}, given)
        self.places = place_columns(table, given, self.found.values())

    @property
    def roles(self) -> Roles:
        return {role: at for role, at in self.found.items() if at is not None}

    @property
    def spare(self) -> list[int]:
        return self.table.spare([*self.found.values(), *self.places])

    def _take(self, role: str, column: int) -> None:
        self.found[role] = column
        self.table.notes.append(f"Took {self.table.title(column)} as the {role}.")

    def _doubt(self, columns: list[int], role: str, doubt: str, none: bool = True) -> InputError:
        titles, flag = listed(map(self.table.title, columns)), self.table.flag(role, columns[0])
        otherwise = f"; or if none does, give --columns {role}=none" * none
        return self.table.fault(f"{titles} may {doubt}. Say which does, as with {flag}{otherwise}.")

    def _count(self, column: int) -> int:
        return len(self.table.coded(column)[1])

    def find_times(self) -> None:
        """A column of time stamps is the time, and one of bare dates is the date."""
        table, found = self.table, self.found
        if self.given.time == "none":  # Then the times only name the frames.
            found["date"] = None
            found.setdefault("frame", table.roles({"frame": TIME_WORDS}, Columns()).get("frame"))
        for at in range(min(len(table.header), _WIDEST)):
            cell = table.text(0, at)
            if is_stamp(cell) and at not in found.values() and cell not in self.known:
                found.setdefault("time" if CLOCK.search(cell) else "date", at)

    def _naming(self, known: set[str]) -> tuple[list[int], list[int]]:
        """The columns that hold these names: as text, and as numbers, which may mean anything."""
        table, texts, numbers = self.table, [], []
        for at in self.spare[:_WIDEST]:
            if not table.holds_numbers(at):
                cells = [cell for cell in table.coded(at)[1] if is_text(cell) or cell in known]
                if 2 * len(known.intersection(cells)) > len(cells):
                    texts.append(at)
            elif table.text(0, at) in {*known, "", "0"} and {*table.coded(at)[1]} - known <= {
                "",
                "0",
            }:
                numbers.append(at)
        return texts, numbers

    def _is_headed_reference(self, column: int) -> bool:
        return any(map(_REFERENCE.fullmatch, words_in(self.table.header[column])))

    def find_sensor(self) -> None:
        table, spare = self.table, self.spare[:_WIDEST]
        texts, numbers = self._naming(self.known)
        numeric = [at for at in spare if table.holds_numbers(at)]
        measured = [at for at in numeric if at not in numbers and not table.counts_rows(at)]
        # Numbers, and names that are not known, count only beside one column of values.
        if not texts and ("value" in self.found or len(measured) == 1):
            unknown = [at for at in spare if at not in numeric and not table.holds_remarks(at)]
            numbers = [at for at in numbers if self.known.issuperset(table.coded(at)[1])]
            texts = numbers if self.known else unknown
        if len(naming := [at for at in texts if not self._is_headed_reference(at)]) > 1:
            naming = [self._sensor_of(naming)]
        if naming:
            self._take("sensor", naming[0])

    def _sensor_of(self, naming: list[int]) -> int:
        """Of two columns of names. To swap them would turn every source into a sink."""
        keys = {at: column_key(self.table.header[at]) for at in naming}
        if len(naming) == 2:
            first, second = keys.values()
            if len(first) == len(second) and sum(map(str.__ne__, first, second)) == 1:
                return min(naming, key=keys.__getitem__)  # M and N, or P1 and P2
            base, rover = sorted(naming, key=self._count)
            if 2 * self._count(base) < self._count(rover):  # A base station has many readings.
                return rover
        doubt = "name the sensor, from whose potential that of the reference is subtracted"
        raise self._doubt(naming, "sensor", doubt, none=False)

    def find_reference(self) -> None:
        if "reference" in self.found:
            return
        table, sensors = self.table, np.array(self.table.texts(self.roles["sensor"]), object)
        texts, numbers = self._naming(self.known or {*sensors})
        headed = filter(self._is_headed_reference, self.spare[:_WIDEST])
        # No sensor is its own reference, so a column that repeats its name holds something else.
        sure = [at for at in headed if at in numbers or not table.holds_numbers(at)]
        sure = sure or [at for at in texts if (sensors != table.texts(at)).any()]
        maybe = sure or [
            n for n in numbers if table.header[n] and (sensors != table.texts(n)).all()
        ]
        if len(sure) == 1:
            self._take("reference", sure[0])
        elif maybe:
            raise self._doubt(maybe, "reference", "name each reading's reference")

    def find_frame(self) -> None:
        """If the channels are read again and again, a column that tells the repeats apart."""
        table, roles = self.table, self.roles
        if (
            "frame" in self.found
            or "time" in roles
            or self._count(roles.get("date", 0)) * ("date" in roles) > 1
        ):
            return
        ends = [roles[role] for role in ("sensor", "reference") if role in roles]
        rows, enough = len(table.body), 1.5 * (table.combined(ends).max() + 1)
        grouping = [
            at for at in self.spare[:_WIDEST] if rows >= enough and rows >= 1.5 * self._count(at)
        ]
        distinct = {at: table.combined([*ends, at]).max() + 1 for at in grouping}
        if whole := [at for at in grouping if distinct[at] == rows]:
            self._take("frame", whole[0])
        elif parts := [at for at in grouping if distinct[at] >= enough]:
            raise self._doubt(parts, "frame", "set the frames apart")

    def find_value(self) -> list[int]:
        """The only column of numbers is the value. Several are frames, and those are returned."""
        table = self.table
        spare = [at for at in self.spare if not table.holds_remarks(at)]
        timed = {at for at in spare if is_number(table.header[at]) or is_stamp(table.header[at])}
        counters = [at for at in spare[:2] if at not in timed and table.counts_rows(at)]
        spare = [at for at in spare if at not in counters] or counters[-1:]
        # With no numbers anywhere, reading the last column will name its first fault.
        numeric = [at for at in spare if at in timed or table.holds_numbers(at)] or spare[-1:]
        if not numeric:
            raise table.fault("no column is left to hold the readings. Add a column 'value'.")
        is_long = "sensor" not in self.roles or bool({"frame", "time", "sd"} & {*self.roles})
        if not is_long and timed.issuperset(numeric):
            return numeric if self.places else spare
        if len(numeric) == 1:
            self._take("value", numeric[0])
            return []
        words = set().union(*(words_in(table.header[at]) for at in numeric[:_WIDEST]))
        are_alike = len({*map(table.unit, numeric)}) == 1 and not any(
            map(_QUANTITY.fullmatch, words)
        )
        if is_long or self.places or not are_alike:
            raise self._doubt(numeric, "value", "hold the readings", none=False)
        return spare

    def refuse_doubtful(self) -> None:
        """Refuse a column that may give the readings' units or errors, or mark some as bad."""
        table, value = self.table, self.roles["value"]
        for at in (at for at in self.spare if table.header[at] and not table.holds_remarks(at)):
            cells, title = [cell for cell in table.coded(at)[1] if cell], table.title(at)
            if len(cells) > 1 and all(map(is_known_unit, cells)):
                cause = f"{title} gives several units ({listed(cells)})"
                raise table.fault(f"{cause}. Convert the readings to one.")
            if not self.given.value and (
                {*cells} == {"0", "1"} or any(map(_REJECTED.fullmatch, cells))
            ):
                raise table.fault(
                    f"{title} may mark some readings as bad. Delete those, and the column; or to "
                    f"use them all, give {table.flag('value', value)}."
                )
            if "sd" in self.found or table.counts_rows(at) or not len(sizes := table.sample(at)):
                continue
            if sizes.min() > 0 and np.median(sizes) < np.abs(table.sample(value)).max(initial=0):
                raise self._doubt([at], "sd", "give each reading's standard deviation")
