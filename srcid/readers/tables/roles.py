"""Which column of a table of readings is which.

The user's word comes first, then a column's heading, then what the column holds. A column that is
left over, and could change the answer, is refused.
"""

import re
from collections.abc import Sequence
from itertools import permutations, zip_longest

import numpy as np

from srcid.common.columns import Columns
from srcid.common.labels import label_text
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
_REPEATS = 1.5  # readings of each channel. Fewer are the checks of one survey.
_REFERENCE = re.compile(r"ref.*|base|minus|neg.*|cathode")
# What one reading has. Columns so headed are no frames.
_QUANTITY = re.compile(
    r"val.*|reading|volt.*|potential|temp.*|current|dist.*|depth|err.*|sigma|noise|uncert.*|weight"
    r"|mean|average|median|sem|count|quality"
)
_CONDITION = re.compile(r"(temp|dist|batt|humid)[a-z]*")  # never an error
_REJECTED = re.compile(r"bad|reject.*|invalid|fail.*|exclud.*|noisy|faulty")
_YES, _NO = {"1", "true", "yes", "y"}, {"0", "false", "no", "n"}


def reading_roles(table: Table, names: Sequence[str], given: Columns) -> tuple[Roles, list[int]]:
    """The roles, and with a row per sensor the frames' columns. A row per frame has no sensor."""
    search = _Search(table, {*names}, given)
    search.find_times()
    has_value, header = "value" in search.roles, table.header[:_WIDEST]
    headed = [heading for heading in header if sensor_in(heading, search.known)]
    if "sensor" in search.roles:  # Then numbers may as well head the frames.
        headed = [heading for heading in headed if not heading.isdecimal()]
    of_frames = {role: at for role, at in search.roles.items() if role in ("frame", "time", "date")}
    if len(headed) > 1 and not (has_value or given.sensor):
        return of_frames, []
    if given.sensor != "none":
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
        taken = {at for role, at in found.items() if role != "frame" or not self.given.frame}
        for at in range(min(len(table.header), _WIDEST)):
            cell = table.text(0, at)
            if is_stamp(cell) and at not in taken and cell not in self.known:
                found.setdefault("time" if CLOCK.search(cell) else "date", at)

    def _share_known(self, column: int, known: set[str]) -> float:
        """The share of a column's different cells that are these names, in any case."""
        table, names = self.table, {name.casefold() for name in known}
        cells = [cell for cell in table.coded(column)[1][:1000] if is_text(cell) or cell in known]
        if table.holds_numbers(column):  # 0 may stand for a remote electrode.
            cells = [label_text(n) for n in table.sample(column) if n or "0" in names]
        return sum(cell.casefold() in names for cell in cells) / max(len(cells), 1)

    def _is_headed_reference(self, column: int) -> bool:
        return any(map(_REFERENCE.fullmatch, words_in(self.table.header[column])))

    def _are_paired(self, first: int, second: int) -> bool:
        """Whether they are headed as the two ends of a voltmeter are, in that order."""
        keys = column_key(self.table.header[first]), column_key(self.table.header[second])
        differences = [a + b for a, b in zip_longest(*keys, fillvalue="") if a != b]
        return len(differences) == 1 and differences[0] in ("12", "ab", "mn", "pn", "+-")

    def find_sensor(self) -> None:
        table, known = self.table, self.known
        spare = [at for at in self.spare[:_WIDEST] if not self._is_headed_reference(at)]
        texts = [at for at in spare if not table.holds_numbers(at)]
        naming = [at for at in texts if self._share_known(at, known) > 0.5]
        if (headed := self.found.get("sensor")) is not None:
            # `channel` may head a logger's own numbers, beside the names.
            if naming and not (self.given.sensor or self._share_known(headed, known)):
                self._take("sensor", naming[0])
        elif naming := naming or self._may_name(spare, texts):
            self._take("sensor", naming[0] if len(naming) == 1 else self._sensor_of(naming))

    def _may_name(self, spare: list[int], texts: list[int]) -> list[int]:
        """Numbers, and words beside a matrix, name sensors only beside one column of values."""
        table, has_value = self.table, "value" in self.roles
        values = [at for at in spare if at not in texts and not table.counts_rows(at)]
        others = [at for at in spare if not table.holds_remarks(at)]
        if not self.known:
            return [at for at in others if at in texts and (has_value or len(values) == 1)]
        values = [*filter(table.holds_fractions, values)] or ([] if has_value else values[-1:])
        others = [at for at in others if at not in values]
        suiting = [at for at in others if self.known.issuperset(table.coded(at)[1])]
        if not suiting or not (has_value or len(values) == 1):
            return []
        # A running number suits numbered sensors by chance, so the other columns stay in play.
        return [at for at in others if table.header[at] or at in suiting]

    def _sensor_of(self, naming: list[int]) -> int:
        """Of two columns of names. To swap them would turn every source into a sink."""
        paired = [pair[0] for pair in permutations(naming, 2) if self._are_paired(*pair)]
        base, rover, *more = sorted(naming, key=self._count)
        if paired and not more:
            return paired[0]
        if 2 * self._count(base) < self._count(rover) and not more:  # A base station is shared.
            return rover
        naming.sort(key=lambda at: at not in paired[-1:])  # In A, B, M, N, the sensor is M.
        doubt = "name the sensor, from whose potential that of the reference is subtracted"
        raise self._doubt(naming, "sensor", doubt, none=False)

    def find_reference(self) -> None:
        if "reference" in self.found:
            return
        table, sensor = self.table, self.roles["sensor"]
        sensors = np.array(table.texts(sensor), object)
        headed, texts, numbers = [], [], []
        for at in self.spare[:_WIDEST]:
            if table.holds_remarks(at) or table.holds_fractions(at):
                continue
            if self._is_headed_reference(at) or self._are_paired(sensor, at):
                headed.append(at)
            share = self._share_known(at, self.known or {*table.coded(sensor)[1]})
            # No sensor is its own reference, so a column that repeats its name is something else.
            if not share or not (differs := sensors != table.texts(at)).any():
                continue
            if not table.holds_numbers(at):
                texts.append(at)
            elif share == 1 and (at or table.header[at]):  # pandas' index has no heading.
                # A base may have a row of its own. Frames and rows are numbered from 1 as well.
                may_count = table.counts_rows(at) or len(sensors) >= _REPEATS * self._count(sensor)
                numbers += [at] if differs.all() or not may_count else []
        if len(sure := headed or texts) == 1:
            self._take("reference", sure[0])
        elif sure or numbers:
            raise self._doubt(sure or numbers, "reference", "name each reading's reference")

    def find_frame(self) -> None:
        """If the same channels are read again and again, a column must tell the repeats apart."""
        table, roles, rows = self.table, self.roles, len(self.table.body)
        # A time of its own for each reading makes no frames, though the date beside it may.
        is_stamped = "time" in roles and rows < _REPEATS * self._count(roles["time"])
        framing = ("frame",) if is_stamped else ("frame", "time", "date")
        frame = [roles[role] for role in framing if role in roles]
        place = [*(roles[role] for role in ("sensor", "reference") if role in roles), *frame]
        enough = _REPEATS * (table.combined(place).max() + 1)
        if self.given.frame or rows < enough:
            return
        spare = self.spare[:_WIDEST] + ([roles["date"]] if is_stamped and "date" in roles else [])
        grouping = [at for at in spare if rows >= _REPEATS * self._count(at)]
        distinct = {at: table.combined([*place, at]).max() + 1 for at in grouping}
        parts = [
            at for at in sorted(grouping, key=lambda at: -distinct[at]) if distinct[at] >= enough
        ]
        if parts and distinct[parts[0]] > 0.9 * rows and all(self._count(at) == 1 for at in frame):
            self._take("frame", parts[0])
        elif "reference" in roles and (parts or (is_stamped and not frame and rows > enough)):
            titles = listed(map(table.title, parts or [roles["time"]]))
            flag = (
                table.flag("frame", roles["frame"]) if "frame" in roles else "--columns frame=none"
            )
            raise table.fault(
                f"the same differences are read again and again, and {titles} may set frames "
                "apart. Give each frame a name of its own in a column 'frame'; or to keep the "
                f"repeats together, give {flag}."
            )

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
        if not is_long and (timed.issuperset(numeric) or self.given.value == "none"):
            return numeric if self.places else spare
        if len(numeric) == 1:
            self._take("value", numeric[0])
            return []
        if is_long or self.places or not self._are_frames(numeric):
            doubt = "hold the readings, unless each is a frame"
            raise self._doubt(numeric, "value", doubt, none=not is_long)
        return spare

    def _are_frames(self, columns: list[int]) -> bool:
        """Whether columns headed by words look like frames, and not like several quantities."""
        table, columns = self.table, columns[:_WIDEST]
        if len({re.sub(r"\d+", "0", table.header[at]) for at in columns}) == 1:  # run1, run2
            return True
        sensor, words = self.roles["sensor"], [words_in(table.header[at]) for at in columns]
        if sensor > columns[0] or column_key(table.header[sensor]) not in ("", *SENSOR_WORDS):
            return False
        # An error is above 0 throughout, a latitude all but constant, and a line's number whole.
        samples = [each for each in map(table.sample, columns) if len(each) and len(table.body) > 3]
        kinds = {(s.min() > 0, np.ptp(s) < 0.01 * np.abs(s).max(), (s % 1).any()) for s in samples}
        are_alike = len({*map(table.unit, columns)}) == 1 and (len(kinds) < 2 or len(columns) > 6)
        return are_alike and not any(map(_QUANTITY.fullmatch, set().union(*words)))

    def refuse_doubtful(self) -> None:
        """Refuse a column that may give the readings' units or errors, or mark some as bad."""
        table, value = self.table, self.roles["value"]
        for at in (
            at for at in self.spare if (at or table.header[at]) and not table.holds_remarks(at)
        ):
            cells, title = [cell for cell in table.coded(at)[1] if cell], table.title(at)
            if len(cells) > 1 and all(map(is_known_unit, cells)):
                cause = f"{title} gives several units ({listed(cells)})"
                raise table.fault(f"{cause}. Convert the readings to one.")
            if _may_mark(table.header[at], {*map(str.lower, cells)}):
                if self.given.value:
                    continue
                raise table.fault(
                    f"{title} may mark some readings as bad. Delete those, and the column; or to "
                    f"use them all, give {table.flag('value', value)}."
                )
            if (
                "sd" in self.found
                or _CONDITION.fullmatch(column_key(table.header[at]))
                or table.counts_rows(at)
            ):
                continue
            sizes, largest = table.sample(at), np.abs(table.sample(value)).max(initial=0)
            if len(sizes) and sizes.min() >= 0 and 0 < np.median(sizes) < largest:
                raise self._doubt([at], "sd", "give each reading's standard deviation")


def _may_mark(heading: str, cells: set[str]) -> bool:
    """Whether a column says yes of some readings and no of others, or calls some bad."""
    is_headed_so = any(map(_REJECTED.fullmatch, words_in(heading))) and not cells <= _NO
    is_yes_or_no = bool(cells & _NO and cells & _YES) and cells <= _NO | _YES
    return is_headed_so or is_yes_or_no or any(map(_REJECTED.fullmatch, cells))
