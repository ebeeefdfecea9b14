"""YAML files, read as plain data with the scalars of YAML 1.2. Needs no NumPy.

PyYAML composes the nodes. Their values are built here, because its own loaders follow YAML 1.1
(`no` is false, `1e-6` is text), let the last of two equal keys win, and expand without bound.
"""

import re
from itertools import chain
from pathlib import Path
from typing import Any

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


def read_yaml(path: Path) -> object:
    """Dictionaries (with text keys), lists, text, numbers, booleans and None."""
    start = first_bytes(path, MOST_BYTES, "Use a sweep, or split the study.")
    lines = lines_of(path, find_encoding(path, start, "plain text"))
    text = "".join(_plain_spaces(line, path, number) for number, line in enumerate(lines, 1))
    try:
        nodes = [
            n
            for n in yaml.compose_all(text, _Composer)
            if _check_size(n, 0, {}) > 1 or _value(n) is not None
        ]
        if len(nodes) > 1:
            raise _Refusal(nodes[1], "a second document starts here. Delete the '---' above.")
        if not nodes:
            raise fault(path, "the file is empty but for comments. Write the settings in it.")
        return _value(nodes[0])
    except _Refusal as refusal:
        raise fault(path, refusal.args[1], refusal.args[0].start_mark.line + 1) from None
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


class _Composer(yaml.BaseLoader):
    """Leaves untagged nodes untagged, and lets an anchor be defined again, as YAML allows."""

    depth = 0

    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        return ""

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        if not isinstance(event, yaml.AliasEvent):
            self.anchors.pop(event.anchor, None)
        elif not getattr(self.anchors.get(event.anchor or ""), "end_mark", None):
            cause = f"the alias *{event.anchor} has no anchor above it, or lies inside its own"
            raise _Refusal(event, f"{cause}. Define &{event.anchor} first, or use quotes.")
        _check_depth(event, self.depth)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


class _Refusal(Exception):
    """Its arguments are a node or an event, and the message."""


def _check_depth(node: Any, depth: int) -> None:
    if depth > MOST_DEPTH:
        raise _Refusal(node, f"values nest more than {MOST_DEPTH} deep. Flatten them.")


def _check_size(node: Any, depth: int, known: dict[tuple[int, int], int]) -> int:
    """How many values the node has with every alias written out. Long text counts for more."""
    if (id(node), depth) not in known:
        _check_depth(node, depth)
        if isinstance(node, yaml.ScalarNode):
            return 1 + len(node.value) // 100
        children = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
        known[id(node), depth] = 1 + sum(_check_size(each, depth + 1, known) for each in children)
    if known[id(node), depth] > MOST_VALUES:
        cause = f"the aliases expand to more than {MOST_VALUES:,} values"
        raise _Refusal(node, f"{cause}. Use fewer aliases of aliases.")
    return known[id(node), depth]


def _value(node: Any) -> Any:
    """An alias is built anew, so that a caller may change one place alone."""
    kind = node.tag.removeprefix(_STANDARD_TAG)
    if kind not in ("", "str", "int", "float", "bool", "null", "seq", "map"):
        cause = f"the tag {shown(kind)} asks for an object, and only plain values are read"
        raise _Refusal(node, f"{cause}. Delete the tag, or put the text in quotes.")
    if isinstance(node, yaml.SequenceNode):
        return list(map(_value, node.value))
    if isinstance(node, yaml.MappingNode):
        return _mapping(node)
    if not node.style and node.value.startswith(tuple("\u2018\u2019\u201a\u201c\u201d\u201e")):
        cause = f"{shown(node.value)} has curly quotes, which YAML does not take as quotes"
        raise _Refusal(node, f'{cause}. Retype them as straight ones (").')
    if re.search(r"[\x00\ud800-\udfff]", node.value):
        cause = f"{shown(node.value)} has an escape that is not a character"
        raise _Refusal(node, f"{cause}. Type the character itself, or use single quotes.")
    return node.value if kind == "str" or (node.style and not kind) else _resolved(node.value)


def _mapping(node: Any) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for key, item in node.value:
        if isinstance(_value(key), list | dict):
            raise _Refusal(key, "a key must be a name. Put it in quotes.")
        value = _value(item)
        if key.value == "<<" and not key.style:
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise _Refusal(key, "'<<' merges mappings only. Write '<<: *anchor'.")
                merged |= {name: each for name, each in part.items() if name not in merged}
        elif key.value in own:
            cause = f"the key {shown(key.value)} is already on line {lines[key.value]}"
            raise _Refusal(key, f"{cause}. Keep one of them, or rename one.")
        else:
            own[key.value], lines[key.value] = value, key.start_mark.line + 1
    return merged | own
