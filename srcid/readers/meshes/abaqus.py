"""Abaqus input files.

meshio knows few element types, keeps the last block of nodes only, misplaces element sets, and
ignores parts, instances and abbreviations. Gmsh does not read the format.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.errors import listed
from srcid.readers.meshes.raw import AXISYMMETRIC, FORMATS, RawMesh
from srcid.readers.meshes.sides import ABAQUS_INCLUDE, with_includes
from srcid.readers.text import fault, shown

_SCOPES = ("PART", "ASSEMBLY", "INSTANCE")
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_ENDS = ("ENDPART", "ENDASSEMBLY", "ENDINSTANCE")
_KEYWORDS = ("NODE", "ELEMENT", "ELSET", "INCLUDE", *_GENERATORS, *_SCOPES, *_ENDS)
_OPTIONS = ("TYPE", "ELSET", "GENERATE", "SYSTEM", "NAME", "PART", "INSTANCE", "INPUT", "OLDSET")
_LISTED = "Write the input file from Abaqus/CAE, which lists all in global Cartesian coordinates."
_WITHOUT_EXTENT = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|DCOUP")
# For each family of elements, meshio's type by the number in the name, which counts the nodes.
_FAMILIES = {
    r"(?:(?:D?C|DCC|AC|EMC|Q)3D|D?SC)(\d+)": {
        **{4: "tetra", 6: "wedge", 8: "hexahedron"},
        **{10: "tetra10", 15: "wedge15", 20: "hexahedron20"},
    },
    r"(?:(?:DC|DCC|AC|EMC)2D|CPS|CPEG?|D?S|(?:SF)?M3D|R3D|STRI)(\d)": {
        **{3: "triangle", 4: "quad"},
        **{6: "triangle6", 8: "quad8", 9: "quad9"},
    },
    r"(?:T[23]D|(?:DC|DCC|AC)1D|R2D)(\d)": {2: "line", 3: "line3"},
    r"B[23](\d)": {1: "line", 2: "line3", 3: "line"},  # A beam's number is its degree.
}


class Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    data: str
    scope: tuple[str, str]  # the part, instance or assembly that it stands in, and its name


def read_abaqus(path: Path) -> RawMesh:
    import meshio

    cards = list(_cards(path))
    blocks = [card for card in cards if card.keyword == "ELEMENT" and card.data]
    blocks = [card for card in blocks if not _WITHOUT_EXTENT.match(card.options["TYPE"].upper())]
    if not blocks:
        raise fault(path, f"the file has no *Element lines. {FORMATS}")
    scope, instances = blocks[0].scope, [card for card in cards if card.keyword == "INSTANCE"]
    instances = [c for c in instances if scope in (c.scope, ("PART", c.options["PART"].upper()))]
    if len(instances) > 1 or any(card.scope != scope for card in blocks):
        raise fault(path, "a mesh in several parts or instances is not read. Merge them into one.")
    instance = instances[0] if instances else None
    own = [card for card in cards if card.scope == scope]
    for keyword, options, data, _ in own:
        if keyword in _GENERATORS and data + options.get("OLDSET", ""):
            raise fault(path, f"*{keyword.title()} is not read. {_LISTED}")
        if keyword == "NODE" and options.get("SYSTEM", "R").upper() != "R":
            raise fault(path, f"cylindrical or spherical coordinates are not read. {_LISTED}")
    text = "\n".join(card.data for card in own if card.keyword == "NODE")
    nodes = np.array([[*row, 0, 0][:4] for row in _rows(text)])  # a normal may follow
    row_of = dict(zip(nodes[:, 0].tolist(), range(len(nodes)), strict=True))
    cells, numbers = [], []
    for card in blocks:
        kind, count = _element_type(path, card.options["TYPE"].upper())
        table = np.array(card.data.replace(",", " ").split(), int).reshape(-1, 1 + count)
        corners = table[:, [1, 3, 2]] if kind == "line3" else table[:, 1:]
        cells.append((kind, np.vectorize(row_of.get)(corners, -1)))
        numbers.append(table[:, 0])
    sets, unread = _sets(cards, blocks, numbers, instance)
    members = {name: [np.flatnonzero(np.isin(n, sets[name])) for n in numbers] for name in sets}
    mesh = meshio.Mesh(_placed(path, nodes[:, 1:], instance), cells, cell_sets=members)
    note = f"Element sets that list an unknown set give no tag: {listed(map(shown, unread))}."
    return RawMesh(mesh, notes=[note] if unread else [])


def _cards(path: Path) -> Iterator[Card]:
    text = re.sub(r"\n[ \t]*\*\*.*", "", with_includes(path, ABAQUS_INCLUDE))
    scope = outer = ("", "")
    for card in re.split(r"\n[ \t]*\*", text)[1:]:
        line, _, data = card.partition("\n")
        while line.rstrip().endswith(",") and re.match(r"[^\n]*=|\s*(?i:gen\w*)\s*[,\n]", data):
            more, _, data = data.partition("\n")
            line += more
        first, *words = line.split(",")
        keyword, pairs = _in_full(first, _KEYWORDS), (word.partition("=") for word in words)
        options = {_in_full(key, _OPTIONS): value.strip().strip('"') for key, _, value in pairs}
        if keyword in _SCOPES:
            outer, scope = scope, (keyword, options.get("NAME", "").upper())
        elif keyword in _ENDS:
            outer, scope = ("", ""), outer
        if keyword == "INCLUDE" or (keyword in _KEYWORDS and "INPUT" in options):
            cure = "Write it in full and on one line, as in *Include, input=FILE."
            raise fault(path, f"{shown('*' + line)} is not understood. {cure}")
        yield Card(keyword, options, data.strip(), scope)


def _in_full(word: str, known: tuple[str, ...]) -> str:
    """Abaqus ignores blanks and case, and takes the start of a word for the word."""
    word = "".join(word.upper().split())
    return next((full for full in known if word and full.startswith(word)), word)


def _rows(data: str) -> list[list[float]]:
    lines = re.sub(r"[ \t]", "", data).upper().replace("D", "E").split()
    return [[float(word or 0) for word in line.rstrip(",").split(",")] for line in lines]


def _element_type(path: Path, name: str) -> tuple[str, int]:
    """meshio's name for it, and its number of nodes."""
    if "AX" in name:
        raise fault(path, AXISYMMETRIC.format(name))
    for family, types in _FAMILIES.items():
        if (match := re.match(family, name)) and (kind := types.get(int(match[1]))):
            return kind, {"line": 2, "line3": 3}.get(kind, int(match[1]))
    cure = "Mesh with triangles or tetrahedra, such as DC2D3 or DC3D4."
    raise fault(path, f"elements of type {shown(name)} are not read. {cure}")


def _placed(path: Path, points: Floats, instance: Card | None) -> Floats:
    """An instance is shifted, then turned by some degrees about the line through two points."""
    from scipy.spatial.transform import Rotation

    shift, *turns = (_rows(instance.data) if instance else []) or [[]]
    if len(shift) > 3 or list(map(len, turns)) not in ([], [7]):
        cure = "Give a line with its translation, then one with its rotation."
        raise fault(path, f"the position of the *Instance is not understood. {cure}")
    points = points + np.pad(shift, (0, 3 - len(shift)))
    if not turns or not turns[0][6]:
        return points
    start, end, degrees = np.split(np.array(turns[0]), [3, 6])
    turn = Rotation.from_rotvec((end - start) / np.linalg.norm(end - start) * degrees, degrees=True)
    return turn.apply(points - start) + start


def _sets(
    cards: list[Card], blocks: list[Card], numbers: list[Ints], instance: Card | None
) -> tuple[dict[str, list[int]], list[str]]:
    """The element numbers in each set, and the sets that are left out rather than left short.

    A name may come again, in any case, to add to its set. A set may list other sets.
    """
    scope, prefix = blocks[0].scope, instance.options["NAME"] if instance else ""
    cards = [card for card in cards if card.keyword == "ELSET"]
    taken = {card.options["ELSET"].upper() for card in cards if card.scope[0] == "ASSEMBLY"}
    sets: dict[str, list[int]] = {}
    spelling: dict[str, str] = {}
    unread = {}

    def name_of(card: Card) -> str:
        name = card.options["ELSET"]
        if card.scope == scope and name.upper() in taken:  # The assembly's set is another one.
            name = f"{prefix}.{name}"
        return spelling.setdefault(name.upper(), name)

    for card, own in zip(blocks, numbers, strict=True):
        if card.options.get("ELSET"):
            sets.setdefault(name_of(card), []).extend(own.tolist())
    for card in cards:
        is_ours = card.scope in (scope, ("INSTANCE", prefix.upper()))
        is_ours |= card.options.get("INSTANCE", "?").upper() == prefix.upper()
        if not is_ours and (card.scope[0] != "ASSEMBLY" or "INSTANCE" in card.options):
            continue
        members = sets.setdefault(name := name_of(card), [])
        if "GENERATE" in card.options:
            for first, last, step, *_ in ([*map(int, row), 1] for row in _rows(card.data)):
                members += range(first, last + 1, step) if is_ours else []
            continue
        for word in filter(None, (w.strip().strip('"') for w in re.split("[,\n]", card.data))):
            # In an assembly, a part's set is called instance.set.
            key = word.upper()
            other = spelling.get(key) or spelling.get(key.removeprefix(f"{prefix.upper()}."))
            if word.isdecimal():
                members += [int(word)] if is_ours else []
            elif other and other not in unread:
                members += sets[other]
            else:
                unread[name] = True
    return {name: sets[name] for name in sets if name not in unread}, list(unread)
