"""Abaqus input files.

meshio knows few element types, keeps the last block of nodes only, misplaces element sets, and
ignores parts and instances. So it gets a plain deck: one block of nodes, the elements, the sets.
"""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from srcid.errors import listed
from srcid.readers.meshes.abaqus_cards import Card, cards_of, only_instance, placed
from srcid.readers.meshes.raw import FORMATS, RawMesh
from srcid.readers.meshes.sides import ABAQUS_INCLUDE, with_includes
from srcid.readers.text import fault, shown

_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_LISTED = "Write the input file from Abaqus/CAE, which lists all in global Cartesian coordinates."
_WITHOUT_EXTENT = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|DCOUP")
# A family of elements, and for each number of nodes a type of that shape which meshio knows.
_FAMILIES = {
    r"(?:D?C|DCC|AC|EMC|Q)3D|D?SC": {
        **{4: "C3D4", 6: "C3D6", 8: "C3D8"},
        **{10: "C3D10", 15: "C3D15", 20: "C3D20"},
    },
    r"(?:DC|DCC|AC|EMC)2D|CPS|CPEG?|(?:D?C|DCC|AC|CG)AX|D?S|(?:SF)?M3D|R3D|STRI": {
        **{3: "CPS3", 4: "CPS4"},
        **{6: "CPE6", 8: "S8R", 9: "S9R5"},
    },
    r"T[23]D|(?:DC|DCC|AC)1D|R2D": {2: "T3D2", 3: "T3D3"},
}


def read_abaqus(path: Path) -> RawMesh:
    import meshio

    cards = list(cards_of(with_includes(path, ABAQUS_INCLUDE)))
    blocks = [card for card in cards if card.keyword == "ELEMENT" and card.data]
    blocks = [card for card in blocks if not _WITHOUT_EXTENT.match(card.options["TYPE"].upper())]
    if not blocks:
        raise fault(path, f"the file has no *Element lines. {FORMATS}")
    scope, instance = blocks[0].scope, only_instance(path, cards, blocks)
    own = [card for card in cards if card.scope == scope]
    _refuse_generated(path, own)
    sets = _set_cards(cards, scope, instance)
    deck = ["*NODE", *(re.sub(r"(?m),[ \t]*$", "", c.data) for c in own if c.keyword == "NODE")]
    for card in blocks:
        deck += [f"*ELEMENT, TYPE={_known_type(path, card.options['TYPE'])}", card.data]
    for at, card in enumerate(sets):
        if _is_numbers(card):
            deck += [f"*ELSET, ELSET={at}", ",".join(_numbers(card))]
    mesh = meshio.read(io.StringIO("\n".join([*deck, ""])), "abaqus")
    mesh.cell_sets, unread = _cell_sets(mesh, blocks, sets)
    mesh.points = placed(path, mesh.points[:, :3], instance)  # a normal may follow
    for block in mesh.cells:
        if block.type == "line3":  # its middle node is the second
            block.data = block.data[:, [0, 2, 1]]
    notes = []
    if unread:
        which = listed(map(shown, unread))
        notes.append(
            f"Element sets that list neither sets alone nor numbers alone give no tag: {which}."
        )
    if any("AX" in card.options["TYPE"].upper() for card in blocks):
        notes.append("The axisymmetric elements are taken as plane: srcid solves a 2D problem.")
    return RawMesh(mesh, notes=notes)


def _set_cards(cards: list[Card], scope: tuple[str, str], instance: Card | None) -> list[Card]:
    """The *Elset cards that concern the mesh."""
    instance_name = instance.scope[1] if instance else None
    sets = [
        card
        for card in cards
        if card.keyword == "ELSET"
        and (
            card.scope in (scope, instance and instance.scope)
            or card.options.get("INSTANCE", "").upper() == instance_name
            or (card.scope[0] == "ASSEMBLY" and not _is_numbers(card))
        )
    ]
    # An assembly's set is not the part's set of the same name.
    taken = {card.options["ELSET"].upper() for card in sets if card.scope[0] == "ASSEMBLY"}
    for card in (card for card in cards if card.scope == scope):
        if instance and card.options.get("ELSET", "").upper() in taken:
            card.options["ELSET"] = f"{instance.options['NAME']}.{card.options['ELSET']}"
    return sets


def _refuse_generated(path: Path, cards: list[Card]) -> None:
    for card in cards:
        if card.keyword in _GENERATORS and card.data + card.options.get("OLD SET", ""):
            raise fault(path, f"*{card.keyword.title()} is not read. {_LISTED}")
        if card.keyword == "INCLUDE":  # those that could be followed are gone
            raise fault(path, "an *Include is not understood. Write it as *Include, input=FILE.")
        if card.keyword == "NODE" and card.options.get("SYSTEM", "R").upper() != "R":
            raise fault(path, f"cylindrical or spherical coordinates are not read. {_LISTED}")


def _known_type(path: Path, name: str) -> str:
    from meshio.abaqus._abaqus import abaqus_to_meshio_type

    for family, types in _FAMILIES.items():
        if (match := re.match(rf"(?:{family})(\d+)", name.upper())) and int(match[1]) in types:
            return types[int(match[1])]
    if name.upper() in abaqus_to_meshio_type:
        return "B31" if name.upper().startswith("B33") else name.upper()  # cubic, with two nodes
    cure = "Mesh with triangles or tetrahedra, such as DC2D3 or DC3D4."
    raise fault(path, f"elements of type {shown(name)} are not read. {cure}")


def _is_numbers(card: Card) -> bool:
    return not re.search(r"[^\d\s,]", card.data)


def _numbers(card: Card) -> list[str]:
    if "GENERATE" not in card.options:
        return re.findall(r"\d+", card.data)
    rows = [[*map(int, re.findall(r"\d+", line)), 1] for line in card.data.split("\n")]
    return [str(n) for row in rows if len(row) > 1 for n in range(row[0], row[1] + 1, row[2])]


def _cell_sets(
    mesh: Any, blocks: list[Card], sets: list[Card]
) -> tuple[dict[str, list[Any]], list[str]]:
    """A name may come again, in any case, to add to its set; a set may list other sets.

    One that is not wholly understood is left out, rather than short of cells, and is named.
    """
    unread: dict[str, str] = {}
    members: dict[str, list[Any]] = {}
    spelling: dict[str, str] = {}

    def add(name: str, more: list[Any]) -> None:
        name = spelling.setdefault(name.upper(), name)
        members[name] = list(map(np.union1d, members.get(name, more), more))

    for at, card in enumerate(blocks):
        if name := card.options.get("ELSET"):
            add(name, [np.arange(len(block) * (k == at)) for k, block in enumerate(mesh.cells)])
    for at, card in enumerate(sets):
        if numbered := mesh.cell_sets.get(str(at)):
            add(card.options["ELSET"], numbered)
        elif not _is_numbers(card):
            words = [word.strip().strip('"').upper() for word in re.split(r"[,\n]", card.data)]
            # In an assembly, a part's set is called instance.set.
            names = [spelling.get(w) or spelling.get(w.partition(".")[2]) for w in words if w]
            if all(name and name.upper() not in unread for name in names):
                for name in names:
                    add(card.options["ELSET"], members[name or ""])
            else:
                unread[card.options["ELSET"].upper()] = card.options["ELSET"]
    whole = {name: cells for name, cells in members.items() if name.upper() not in unread}
    return whole, list(unread.values())
