"""Nastran bulk data. meshio skips cards that it does not know, so those are refused here."""

import io
import re
from pathlib import Path

from srcid.readers.meshes.raw import AXISYMMETRIC, FORMATS, RawMesh, refuse_forms
from srcid.readers.meshes.sides import NASTRAN_INCLUDE, with_includes
from srcid.readers.text import fault

_SHORT = "Export the mesh in the small-field or free-field format."
_LOCAL = (
    "nodes in a local coordinate system (the CP field of GRID or GRDSET) are not read. "
    "Export them in the basic system, 0."
)
_UNREAD = {
    rb"\n(C[A-Z]*AX\w*|CQUADX\d?|CTR[A-Z]+RG)\b": AXISYMMETRIC,
    rb"\n(C(?:TRIA|QUAD|TETRA|PYRA|PENTA|HEXA)\w*\*)": (
        f"large-field elements ({{}}) are not read. {_SHORT}"
    ),
    rb"\nGRID\* *,": f"GRID* cards with commas are not read. {_SHORT}",
    rb"\n(CQUAD|CPLST[NS]\d|CIHEX\d|CHEXA[12]|CWEDGE)\b": (
        "{} elements are not read. Mesh with CTRIA3, CQUAD4, CTETRA, CPENTA or CHEXA."
    ),
    rb"\n=": "cards that are replicated with = are not read. Export the mesh with every card.",
    rb"\nBEGIN +(?:BULK +)?SUPER": f"superelements are not read. {FORMATS}",
    rb"\nGRDSET(?: *,[^,\n]*,|[^,\n]{10}(?= {0,7}\d)) *0*[1-9]": _LOCAL,
}
# How to spell each form so that meshio reads it.
_RESPELT = {
    r"\n +(?=\n)": "",
    r"\n(?: (?= {7})|(?=,))": "\n+",  # a continuation with no mark
    r"(?<=[\d.])D(?=[-+]?\d)": "E",  # an exponent in double precision
    # A blank property is the element's own number. meshio would leave it out of the list.
    r"(\nC\w+ *,([^,\n]*),) *,": r"\1\2,",
    r"(\nC[^,\n]{7}([^,\n]{8})) {8}": r"\1\2",
    # After their corners, shells may have an angle and thicknesses, which meshio takes for nodes.
    r"(\nCTRIA[3R](?: *(?:,[^,\n]*){5}|  [^,\n]{40})).*(?:\n\+.*)*": r"\1",
    r"(\nCTRIA6(?: *(?:,[^,\n]*){8}|  [^,\n]{64})).*(?:\n\+.*)*": r"\1",
    r"(\nCQUAD[4R](?: *(?:,[^,\n]*){6}|  [^,\n]{48})).*(?:\n\+.*)*": r"\1",
}


def read_nastran(path: Path) -> RawMesh:
    import meshio

    text = re.sub(r"\$.*", "", with_includes(path, NASTRAN_INCLUDE)).upper().expandtabs(8)
    # Gmsh, and any file that is meant to be included, has no BEGIN BULK.
    bulk = re.split(r"\n *BEGIN +BULK(?! +SUPER).*", text, maxsplit=1)[-1]
    bulk, end, _ = bulk.partition("\nENDDATA")
    refuse_forms(path, bulk.encode(), _UNREAD)
    if not end:
        raise fault(path, "there is no ENDDATA. Add that line if the file holds the whole mesh.")
    for pattern, spelling in _RESPELT.items():
        bulk = re.sub(pattern, spelling, bulk)
    mesh = meshio.read(io.StringIO(f"BEGIN BULK{bulk}\nENDDATA\n"), "nastran")
    if any(mesh.point_data.pop("nastran:ref", [])):
        raise fault(path, _LOCAL)
    return RawMesh(mesh)
