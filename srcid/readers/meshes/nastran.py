"""Nastran bulk data. meshio skips cards that it does not know, so those are refused here."""

import io
import re
from pathlib import Path

from srcid.readers.meshes.raw import FORMATS, RawMesh
from srcid.readers.meshes.sides import NASTRAN_INCLUDE, with_includes
from srcid.readers.text import fault

_SHORT = "Export the mesh in the small-field or free-field format."
_UNREAD = {
    r"(C(?:TRIA|QUAD|TETRA|PYRA|PENTA|HEXA)\w*\*)": (
        f"large-field elements ({{}}) are not read. {_SHORT}"
    ),
    r"(GRID\*) *,": f"{{}} cards with commas are not read. {_SHORT}",
    r"(CQUADX?|CQUADX[48]|CTRIAX|CTRAX3|CPLST[NS]\d|CIHEX\d|CHEXA[12]|CWEDGE)\b": (
        "{} elements are not read. Mesh with CTRIA3, CQUAD4, CTETRA, CPENTA or CHEXA."
    ),
    r"(=)": "cards that are replicated with {} are not read. Export the mesh with every card.",
    r"(BEGIN +(?:BULK +)?SUPER)": f"superelements ({{}}) are not read. {FORMATS}",
}


def read_nastran(path: Path) -> RawMesh:
    import meshio

    text = re.sub(r"\$.*", "", with_includes(path, NASTRAN_INCLUDE)).upper().expandtabs(8)
    # Gmsh, and any file that is meant to be included, has no BEGIN BULK.
    bulk = re.split(r"\n *BEGIN +BULK(?! +SUPER).*", text, maxsplit=1)[-1]
    bulk = re.sub(r"(?s)(\nENDDATA).*", r"\1\n", bulk)
    for pattern, message in _UNREAD.items():
        if found := re.search(rf"\n{pattern}", bulk):
            raise fault(path, message.format(found[1]))
    if "\nENDDATA" not in bulk:
        raise fault(
            path, "there is no ENDDATA, so the file may be cut short. If not, add that line."
        )
    bulk = re.sub(r"\n +(?=\n)", "", bulk)
    # A blank property is the element's own number. meshio would leave it out of the list.
    bulk = re.sub(r"(\nC\w+ *,([^,\n]*),) *,", r"\1\2,", bulk)
    bulk = re.sub(r"(\nC[^,\n]{7}([^,\n]{8})) {8}", r"\1\2", bulk)
    # After their corners, shells may have an angle and thicknesses, which meshio takes for nodes.
    for name, fields in (("CTRIA[3R]", 5), ("CQUAD[4R]", 6)):
        corners = rf"{name} *(?:,[^,\n]*){{{fields}}}|{name}  [^,\n]{{{8 * fields}}}"
        bulk = re.sub(rf"\n({corners}).*(?:\n(?:[+,]| {{8}}).*)*", r"\n\1", bulk)
    mesh = meshio.read(io.StringIO(f"BEGIN BULK{bulk}"), "nastran")
    systems = [_third_field(line) for line in re.findall(r"\n(GRDSET.*)", bulk)]
    if any(systems) or any(mesh.point_data.pop("nastran:ref", [])):
        raise fault(
            path,
            "nodes in a local coordinate system (the CP field of GRID or GRDSET) are not read. "
            "Export them in the basic system, 0.",
        )
    return RawMesh(mesh)


def _third_field(line: str) -> int:
    field = [*line.split(","), ""][2] if "," in line else line[16:24]
    return int(field.strip() or 0)
