"""YAML 1.2 files, as plain data. Needs no NumPy."""

import io
import json
import re
from itertools import chain
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, MappingNode, ScalarNode
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from srcid.errors import InputError
from srcid.readers.text import MEGABYTE, fault, first_bytes, read_text, shown

MOST_BYTES = MEGABYTE
MOST_VALUES = 1_000_000
MOST_DEPTH = 50

_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = ("str", "int", "float", "bool", "null", "seq", "map", "merge")
_TOO_DEEP = f"values nest more than {MOST_DEPTH} deep, or an alias lies inside its own anchor"
# Text that is pasted from a page brings its fences, its odd spaces and its minus signs.
_PASTED = re.compile(
    r"""(?m)(?P<kept>"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|^ *\t(?=[ \t]*[^\s#]))"""
    r"|^```.*|[\t\xa0\u2007\u202f]|(?P<minus>(?<![^\W\deE])[\u2212\u2013](?=[\d.]))"
)
_CURES = {
    "escape": "Write paths with / or put them in single quotes.",
    "duplicate key": "Keep one of them, or rename one.",
    "'\\t'": "Indent with spaces, not with tabs.",
}


def read_yaml(path: Path) -> object:
    """Dictionaries (with text keys), lists, text, numbers, booleans and None."""
    first_bytes(path, MOST_BYTES, "Use a sweep, or split the study.")
    text = _PASTED.sub(lambda m: m["kept"] or ("-" if m["minus"] else " "), read_text(path))
    yaml = YAML(typ="safe", pure=True)
    yaml.composer.warn_double_anchors = False
    try:
        nodes = [node for node in yaml.compose_all(text) if node.tag != f"{_TAG}null"]
        if not nodes:
            raise fault(path, "the file is empty but for comments. Write the settings in it.")
        if len(nodes) > 1:
            cause = "a second document starts here. Delete the '---' above."
            raise fault(path, cause, nodes[1].start_mark.line + 1)
        _made_plain(path, nodes[0], 0, {})
        # JSON writes each alias out, so that a caller may change one place alone.
        return json.loads(json.dumps(yaml.constructor.construct_document(nodes[0])))
    except RecursionError:
        raise fault(path, f"{_TOO_DEEP}. Flatten them.") from None
    except InputError:
        raise
    except (YAMLError, ValueError) as error:
        raise _syntax_fault(path, text, error) from None


def yaml_text(content: object, compact: bool = False) -> str:
    """In a form that `read_yaml` reads back. If `compact`, innermost lists take one line."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width = MOST_BYTES
    yaml.default_flow_style = None if compact else False
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.add_representer(str, _represent_text)
    yaml.dump(content, text)
    return text.getvalue()


def _represent_text(representer: Any, text: str) -> Any:
    """Quotes keep an odd space or dash from being taken for one that was pasted."""
    is_plain = text.isprintable() and not re.search("[\u2212\u2013\u2018-\u201e]", text)
    return representer.represent_scalar(f"{_TAG}str", text, None if is_plain else '"')


def _syntax_fault(path: Path, text: str, error: Exception) -> InputError:
    problem = str(error).partition("\n")[0]
    line = text.count("\n", 0, error.position) + 1 if isinstance(error, ReaderError) else None
    if isinstance(error, MarkedYAMLError):
        problem, line = " ".join(str(error.problem).split())[:120], error.problem_mark.line + 1
        if error.context_mark:
            problem += f", {error.context} from line {error.context_mark.line + 1}"
    cures = (cure for symptom, cure in _CURES.items() if symptom in problem)
    cure = next(cures, "Check the indentation and brackets, and put odd text in quotes.")
    return fault(path, f"this is not valid YAML ({problem}). {cure}", line)


def _made_plain(path: Path, node: Any, depth: int, sizes: dict[tuple[int, int], int]) -> int:
    """Keep keys and dates as text, and count the node's values with every alias written out."""
    if (id(node), depth) in sizes:
        return sizes[id(node), depth]
    line = node.start_mark.line + 1
    kind = node.tag.removeprefix(_TAG)
    if kind in ("timestamp", "value") or (kind in ("int", "float") and "_" in node.value):
        node.tag = f"{_TAG}str"  # YAML 1.2 has no such forms.
    elif kind not in _PLAIN_TAGS:
        cause = f"the tag {shown(kind)} asks for an object, and only plain values are read"
        raise fault(path, f"{cause}. Delete the tag, or put the text in quotes.", line)
    if depth > MOST_DEPTH:
        raise fault(path, f"{_TOO_DEEP}. Flatten them.", line)
    if isinstance(node, ScalarNode):
        if re.search("[\0\ud800-\udfff]" + "|^[\u2018-\u201e]" * (not node.style), node.value):
            cause = f"{shown(node.value)} has curly quotes, or an escape that is no character"
            raise fault(path, f"{cause}. Type it between straight single quotes.", line)
        return 1 + len(node.value) // 100
    for key, _ in node.value if isinstance(node, MappingNode) else ():
        if not isinstance(key, ScalarNode):
            raise fault(path, "a key must be a name. Put it in quotes.", line)
        key.tag = key.tag if key.tag == f"{_TAG}merge" else f"{_TAG}str"
    children = chain(*node.value) if isinstance(node, MappingNode) else node.value
    size = sizes[id(node), depth] = 1 + sum(
        _made_plain(path, c, depth + 1, sizes) for c in children
    )
    if size > MOST_VALUES:
        cause = f"the aliases expand to more than {MOST_VALUES:,} values"
        raise fault(path, f"{cause}. Use fewer aliases of aliases.", line)
    return size
