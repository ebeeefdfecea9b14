"""A space of srcid's as Firedrake's own, on a mesh with the same tags."""

from typing import Any

import firedrake as fd
import numpy as np
from firedrake.cython.dmcommon import CELL_SETS_LABEL, FACE_SETS_LABEL
from firedrake.petsc import PETSc
from scipy import sparse

from srcid.common.arrays import Ints
from srcid.pde.space import Space


class Domain:
    """It lies whole on this rank. Firedrake has its own order for the nodes and the unknowns."""

    def __init__(self, space: Space) -> None:
        mesh = space.mesh
        # Each node carries its number in place of its coordinates, until Firedrake has sorted them.
        numbers = np.arange(len(mesh.nodes))[:, None].repeat(mesh.dim, axis=1)
        plex = fd.mesh.plex_from_cell_list(mesh.dim, mesh.cells, numbers, fd.COMM_SELF)
        labels = _numbered([*mesh.regions, *mesh.surfaces])
        for label in CELL_SETS_LABEL, FACE_SETS_LABEL:
            plex.createLabel(label)
        for tag, cells in mesh.regions.items():
            _mark(plex, CELL_SETS_LABEL, labels[tag], cells)
        for tag, facets in mesh.surfaces.items():
            points = [plex.getFullJoin(each)[0] for each in (facets + len(mesh.cells)).tolist()]
            _mark(plex, FACE_SETS_LABEL, labels[tag], points)
        self.mesh = fd.Mesh(plex, comm=fd.COMM_SELF, reorder=False)
        self.mesh.tag_numbers = labels  # for a plugin's own solves
        self.nodes = self.mesh.coordinates.dat.data_ro[:, 0].astype(int)  # srcid's, for each
        self.mesh.coordinates.dat.data[:] = mesh.nodes[self.nodes]
        functions = fd.FunctionSpace(self.mesh, "CG", space.degree)
        self.u, self.v = fd.TrialFunction(functions), fd.TestFunction(functions)
        self.unknowns = self._unknowns(space, functions)  # srcid's, for each

    def _unknowns(self, space: Space, functions: Any) -> Ints:
        element, numbers = functions.finat_element, np.empty(space.size, np.int32)
        corners = self.nodes[self.mesh.coordinates.cell_node_map().values]
        for dim, entities in element.entity_dofs().items():
            for entity, own in entities.items():
                if own:  # It is a corner, or for degree 2 an edge.
                    simplices = corners[:, element.cell.get_topology()[dim][entity]]
                    theirs = functions.cell_node_map().values[:, own[0]]
                    numbers[theirs] = space.unknowns(simplices)[:, -1]
        return numbers

    def matrix(self, form: Any) -> sparse.coo_array:
        """In srcid's order. Row i is the form for test function i."""
        assembled = fd.assemble(form, mat_type="aij").petscmat
        found = sparse.csr_array(assembled.getValuesCSR()[::-1], assembled.getSize()).tocoo()
        places = self.unknowns[found.row], self.unknowns[found.col]
        return sparse.coo_array((found.data, places), found.shape)


def _numbered(tags: list[str]) -> dict[str, int]:
    """Firedrake's tags are numbers. A tag that is one keeps it, and the names take others."""
    own = {tag: int(tag) for tag in tags if tag.isdecimal() and str(int(tag)) == tag}
    names = (tag for tag in dict.fromkeys(tags) if tag not in own)
    return own | {tag: k for k, tag in enumerate(names, max(own.values(), default=0) + 1)}


def _mark(plex: Any, label: str, number: int, points: Any) -> None:
    members = PETSc.IS().createGeneral(np.unique(points).astype(PETSc.IntType), fd.COMM_SELF)
    plex.getLabel(label).setStratumIS(number, members)
