"""Whether a user's mesh hangs together as it seems to. Current passes through shared nodes only."""

import numpy as np

from srcid.common.arrays import Ints
from srcid.errors import InputError, listed
from srcid.geometry.contacts import Contact, find_contact
from srcid.geometry.folds import folds
from srcid.geometry.mesh import Mesh, place_in
from srcid.geometry.seams import joined, places_of
from srcid.geometry.skin import Skin

_REMESH = (
    "Mesh them together, so that they share the nodes of their interface (in Gmsh, with Coherence "
    "or BooleanFragments)"
)


def connected(mesh: Mesh) -> tuple[Mesh, list[str]]:
    """Join parts whose nodes match, refuse those that meet otherwise, and note separate pieces."""
    places, notes = places_of(mesh), []
    whole, seam = joined(mesh, places)
    if len(seam):
        notes.append(
            f"Joined {_parts(mesh, seam)} by merging {len(mesh.nodes) - len(whole.nodes)} node(s) "
            "with others in the same place. If an insulating cut was meant, give it a width."
        )
        mesh, places = whole, places_of(whole)
    folded, slivers = folds(mesh)
    if len(folded):
        shared = np.intersect1d(*mesh.cells[folded[0]])
        raise _refusal(mesh, Contact(folded[0], mesh.nodes[shared].mean(axis=0), True))
    if not len(mesh.boundary[0]):  # only cells that lie on each other can close up
        raise _refusal(mesh, Contact(slivers, mesh.nodes[0], True))
    skin = Skin(mesh, places)
    if contact := find_contact(mesh, skin, slivers):
        if contact.certain:
            raise _refusal(mesh, contact)
        notes.append(
            f"There is a narrow hole in {_parts(mesh, contact.cells).removeprefix('parts of ')} "
            f"near {place_in(mesh.size, contact.point)}, which no current crosses. If it is not "
            f"meant, the nodes on its two sides do not match. {_REMESH}."
        )
    if skin.sheets.any() and (piece := mesh.pieces()).any():
        smallest = np.flatnonzero(piece == np.bincount(piece).argmin())
        names = _regions(mesh, smallest)
        notes.append(
            f"The mesh is in {piece.max() + 1} separate pieces, and no current passes between "
            f"them. The smallest has {len(smallest)} cell(s){f' of {names}' if names else ''}, "
            f"near {place_in(mesh.size, mesh.nodes[mesh.cells[smallest[0]]].mean(axis=0))}."
        )
    return mesh, notes


def _refusal(mesh: Mesh, contact: Contact) -> InputError:
    parts, place = _parts(mesh, contact.cells), place_in(mesh.size, contact.point)
    if contact.overlaps:
        return InputError(
            f"{parts} overlap near {place}: one lies in or over the other, or each has its own "
            f"nodes along a curved interface. {_REMESH}, or repair any folded cells there."
        )
    return InputError(
        f"{parts} touch near {place}, but their nodes do not match, so current cannot pass as it "
        f"should. {_REMESH}, or leave a gap."
    )


def _parts(mesh: Mesh, cells: Ints) -> str:
    names = _regions(mesh, cells)
    return names if names.startswith("the regions") else f"parts of {names or 'the mesh'}"


def _regions(mesh: Mesh, cells: Ints) -> str:
    """Each cell goes by its smallest region, and by a name rather than a number."""
    tags = sorted(mesh.regions, key=lambda t: (len(mesh.regions[t]), ":" in t, t.isdigit()))
    unnamed = np.zeros(len(mesh.cells), bool)
    unnamed[cells] = True
    names = []
    for tag in tags:
        if unnamed[mesh.regions[tag]].any():
            names.append(repr(tag))
            unnamed[mesh.regions[tag]] = False
    if not names:
        return ""
    names = sorted(names) + ["the untagged cells"] * bool(unnamed.any())
    if len(names) == 1:
        return f"the region {names[0]}"
    return f"the regions {' and '.join(names) if len(names) == 2 else listed(names)}"
