"""YAML files, read as plain data with the scalars of YAML 1.2. Needs no NumPy.

PyYAML parses; the values are built here from its events, because its own loaders follow YAML 1.1
(`no` is false, `1e-6` is text), let the last of two equal keys win, and expand without bound.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from srcid.errors import InputError
from srcid.readers.text import MEGABYTE, fault, find_encoding, first_bytes, lines_of, shown

MOST_BYTES = MEGABYTE
MOST_VALUES = 1_000_000
MOST_DEPTH = 50

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,300}")
_BASED = re.compile(r"0o[0-7]{1,300}|0x[0-9a-fA-F]{1,200}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.inf|\.nan", re.IGNORECASE)
_QUOTED_OR_ODD_SPACE = re.compile(r"""("[^"]*"|'[^']*')|[\t\xa0\u2007\u202f]""")
_STANDARD_TAG = "tag:yaml.org,2002:"
_CURES = {
    "escape": "Write paths with / or put them in single quotes.",
    "mapping values": "Check the indentation, and put text that holds ': ' in quotes.",
    "cannot start any token": "Put the text in quotes.",
}


class _Value(NamedTuple):
    data: Any
    size: int = 1  # with every alias written out
    depth: int = 0


def read_yaml(path: Path) -> object:
    """Dictionaries (with text keys), lists, text, numbers, booleans and None."""
    start = first_bytes(path, MOST_BYTES, "Use a sweep, or split the study.")
    lines = lines_of(path, find_encoding(path, start, "plain text"))
    text = "".join(_plain_spaces(line, path, number) for number, line in enumerate(lines, 1))
    try:
        return _Builder(path, yaml.parse(text, yaml.SafeLoader)).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_fault(path, error) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        character = shown(text[error.position])
        raise fault(path, f"YAML does not allow {character}. Delete it.", line) from None


def _plain_spaces(line: str, path: Path, number: int) -> str:
    if line.startswith("```"):
        return "\n"
    if re.match(r" *\t\s*[^\s#]", line):
        raise fault(path, "the line is indented with a tab. Indent with spaces.", number)
    return _QUOTED_OR_ODD_SPACE.sub(lambda match: match[1] or " ", line)


def _syntax_fault(path: Path, error: yaml.MarkedYAMLError) -> InputError:
    problem = error.problem or "unreadable text"
    cures = (cure for symptom, cure in _CURES.items() if symptom in problem)
    cure = next(cures, "Check the indentation, colons, brackets and quotes.")
    if error.context and error.context_mark:
        problem += f", {error.context} from line {error.context_mark.line + 1}"
    line = error.problem_mark.line + 1 if error.problem_mark else None
    return fault(path, f"this is not valid YAML ({problem}). {cure}", line)


def _resolved(text: str) -> object:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if _INTEGER.fullmatch(number):
        return int(number)
    if _BASED.fullmatch(number):
        return int(number, 0)
    if _FLOAT.fullmatch(number):
        return float(number)
    return float(number.replace(".", "")) if _NOT_FINITE.fullmatch(number) else text


def _copied(data: Any) -> Any:
    """Unlike deepcopy, this leaves no part shared, so a caller may change one place alone."""
    if isinstance(data, dict):
        return {key: _copied(item) for key, item in data.items()}
    return [_copied(item) for item in data] if isinstance(data, list) else data


class _Builder:
    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self.path = path
        self.events = events
        self.anchors: dict[str, _Value] = {}
        self.size = 0

    def document(self) -> object:
        found = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                data = self._value(next(self.events), 0).data
                if data is not None and found is not None:
                    raise self._fault(event, "a second document starts here. Delete the '---'.")
                found = found if data is None else data
        if found is None:
            raise fault(self.path, "the file is empty but for comments. Write the settings in it.")
        return _copied(found)

    def _fault(self, event: Any, message: str) -> InputError:
        return fault(self.path, message, event.start_mark.line + 1)

    def _value(self, event: Any, level: int) -> _Value:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                cause = f"the alias *{event.anchor} has no anchor above it, or lies inside its own"
                raise self._fault(event, f"{cause}. Define &{event.anchor} first, or use quotes.")
            value = self.anchors[event.anchor]
            self._count(event, value.size, level + value.depth)
            return value
        before = self.size
        # Long text counts for more, or aliases of it could fill the memory of whoever prints it.
        self._count(event, 1 + len(getattr(event, "value", "")) // 100, level)
        self.anchors.pop(event.anchor, None)
        kind = (event.tag or "").removeprefix(_STANDARD_TAG)
        if kind not in ("", "str", "int", "float", "bool", "null", "seq", "map"):
            cause = f"the tag {shown(kind)} asks for an object, and only plain values are read"
            raise self._fault(event, f"{cause}. Delete the tag, or put the text in quotes.")
        if isinstance(event, yaml.ScalarEvent):
            text = self._text(event)
            data, depth = (
                text if kind == "str" or (event.style and not kind) else _resolved(text),
                0,
            )
        elif isinstance(event, yaml.SequenceStartEvent):
            items = [self._value(item, level + 1) for item in self._children()]
            data = [item.data for item in items]
            depth = 1 + max((item.depth for item in items), default=0)
        else:
            data, depth = self._mapping(level)
        value = _Value(data, self.size - before, depth)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _count(self, event: Any, size: int, depth: int) -> None:
        self.size += size
        if self.size > MOST_VALUES:
            cause = f"the aliases expand to more than {MOST_VALUES:,} values"
            raise self._fault(event, f"{cause}. Use fewer aliases of aliases.")
        if depth > MOST_DEPTH:
            raise self._fault(event, f"values nest more than {MOST_DEPTH} deep. Flatten them.")

    def _text(self, event: Any) -> str:
        if not event.style and event.value.startswith(
            tuple("\u2018\u2019\u201a\u201c\u201d\u201e")
        ):
            cause = f"{shown(event.value)} has curly quotes, which YAML does not take as quotes"
            raise self._fault(event, f'{cause}. Retype them as straight ones (").')
        if re.search(r"[\x00\ud800-\udfff]", event.value):
            cause = f"{shown(event.value)} has an escape that is not a character"
            raise self._fault(event, f"{cause}. Type the character itself, or use single quotes.")
        return str(event.value)

    def _mapping(self, level: int) -> tuple[dict[str, Any], int]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        depth = 0
        for event in self._children():
            key = self._value(event, level + 1).data
            if isinstance(event, yaml.ScalarEvent):
                key = event.value
            elif not isinstance(key, str):
                raise self._fault(event, "a key must be a name. Put it in quotes.")
            value = self._value(next(self.events), level + 1)
            depth = max(depth, value.depth)
            if key == "<<" and not getattr(event, "style", None):
                parts = value.data if isinstance(value.data, list) else [value.data]
                if not all(isinstance(part, dict) for part in parts):
                    raise self._fault(event, "'<<' merges mappings only. Write '<<: *anchor'.")
                for part in parts:
                    merged |= {name: item for name, item in part.items() if name not in merged}
            elif key in own:
                cause = f"the key {shown(key)} is already on line {lines[key]}"
                raise self._fault(event, f"{cause}. Keep one of them, or rename one.")
            else:
                own[key], lines[key] = value.data, event.start_mark.line + 1
        return merged | own, depth + 1
