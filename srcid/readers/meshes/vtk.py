"""VTK's legacy files and VTU. meshio gets a copy without the spellings that it stumbles on."""

import base64
import html
import re
from pathlib import Path
from typing import Any

import numpy as np

from srcid.readers.meshes.raw import TEXT, RawMesh, parsed, refuse_forms
from srcid.readers.text import decoded, fault

_AS_VTU = "Save the mesh as VTU."
_UNREAD_LEGACY = {
    rb" \d+ \d+ ((?:utf8_)?string|variant|bit)\s": f"{{}} arrays are not read. {_AS_VTU}",
    rb"\nDATASET (POLYDATA)": f"{{}} is not read. {_AS_VTU}",
    rb"\A.*Version 5.1(?:.*\n){3}DATASET ([SR]\w+)": f"{{}} is not read in version 5.1. {_AS_VTU}",
}
_UNREAD_XML = {
    rb"(?s)<Piece\b.*<Piece\b": "the mesh is stored in several pieces. Merge them (in ParaView, "
    "with Clean to Grid) and save it again.",
    rb'compressor="vtkLZ4': "LZ4 is not read. Save the mesh with ZLib, LZMA or no compression.",
}
# meshio knows a type by its name in C before version 5.1, and by its size in that version.
_BY_SIZE = {b"char": b"int8", b"short": b"int16", b"int": b"int32", b"long": b"int64"}
_BY_SIZE |= {b"unsigned_" + name: b"u" + size for name, size in _BY_SIZE.items()}
_IN_C = {b"vtktype" + size: name for name, size in _BY_SIZE.items()}
_IN_C |= {b"signed_char": b"char", b"vtkidtype": b"int"}
# The line that opens an array: its role and name, or its name and sizes; then its type.
_HEADING = re.compile(rb"\n(?:([A-Z_]+6?)(?: (\S+))?|(\S+) \d+ \d+) ([A-Za-z_]\w+)")
_TEXT_ARRAY = re.compile(
    rb'<(Array|DataArray)\b(?=[^>]*\btype="String")([^>]*?)(?:/>|>.*?</\1>)', re.DOTALL
)
_OFFSET = re.compile(rb'\boffset="\s*(\d+)\s*"')


def read_vtk(path: Path) -> RawMesh:
    data = path.read_bytes()
    refuse_forms(path, data, _UNREAD_LEGACY)

    def owner(at: int) -> list[bytes]:
        """CELL_DATA or POINT_DATA and its count, for the array at this place."""
        start = max(data.rfind(word, 0, at) for word in (b"\nCELL_DATA", b"\nPOINT_DATA"))
        return data[start : start + 40].split()[:2]

    def respelt(heading: re.Match[bytes]) -> bytes:
        kind = _IN_C.get(heading[4].lower(), heading[4])
        if kind in _BY_SIZE and data.startswith(b"# vtk DataFile Version 5.1"):
            kind = b"vtktype" + _BY_SIZE[kind]
        if heading[1] == b"TENSORS6":
            return b"\nFIELD tensors 1\n%s 6 %s %s" % (heading[2], owner(heading.end())[1], kind)
        return heading[0].removesuffix(heading[4]) + kind

    components = {}
    for names in re.finditer(rb"(?s)\nCOMPONENT_NAMES\s(.*?)\n(?:\r?\n|INFORMATION|\Z)", data):
        if owner(names.start())[:1] == [b"CELL_DATA"]:
            *_, heading = _HEADING.finditer(data, 0, names.start())
            components[decoded(heading[2] or heading[3])] = decoded(names[1]).split()
    mesh = parsed(_HEADING.sub(respelt, data), "vtk")
    _refuse_lost_cells(path, mesh, re.search(rb"\nCELL_TYPES +(\d+)", data))
    return RawMesh(mesh, components=components)


def read_vtu(path: Path) -> RawMesh:
    xml, *appended = re.split(rb"(<AppendedData\b[^>]*>\s*_)", path.read_bytes(), maxsplit=1)
    refuse_forms(path, xml, _UNREAD_XML)
    unusable = {_attribute(found[2], "Name"): TEXT for found in _TEXT_ARRAY.finditer(xml)}
    xml = _TEXT_ARRAY.sub(b"", xml)
    if appended and b"</AppendedData>" not in appended[1][-4096:]:
        raise EOFError
    is_raw = appended and b"raw" in appended[0]
    mesh = parsed(_in_base64(xml, appended[1]) if is_raw else b"".join([xml, *appended]), "vtu")
    _refuse_lost_cells(path, mesh, re.search(rb'NumberOfCells="\s*(\d+)', xml))
    components = {}
    on_cells = xml[xml.find(b"<CellData") : xml.find(b"</CellData")]
    for tag in re.findall(rb"<DataArray\b[^>]*ComponentName[^>]*", on_cells):
        places = range(int(_attribute(tag, "NumberOfComponents") or 1))
        components[_attribute(tag, "Name")] = [_attribute(tag, f"ComponentName{k}") for k in places]
    return RawMesh(mesh, unusable=unusable, components=components)


def _attribute(tag: bytes, name: str) -> str:
    found = re.search(rf"\s{name}\s*=\s*([\"'])(.*?)\1", decoded(tag))
    return html.unescape(found[2]) if found else ""


def _refuse_lost_cells(path: Path, mesh: Any, stated: re.Match[bytes] | None) -> None:
    """meshio leaves out the cells whose type it does not know."""
    if stated and (lost := int(stated[1]) - sum(map(len, mesh.cells))):
        cause = f"{lost} cell(s) are of a type that is not read, such as triangle strips or voxels"
        raise fault(path, f"{cause}. Convert them (in ParaView, with Tetrahedralize).")


def _in_base64(xml: bytes, data: bytes) -> bytes:
    """meshio does this too, but swaps two arrays if one's new offset is the other's old one."""
    opening = xml[:4096]
    word = np.dtype("u8" if b'header_type="UInt64"' in opening else "u4")
    word = word.newbyteorder(">" if b'"BigEndian"' in opening else "<")
    encoded, offsets, length = [], {}, 0
    for offset in dict.fromkeys(_OFFSET.findall(xml)):
        at = int(offset)
        first = int(np.frombuffer(data, word, 1, at)[0])
        if b"compressor=" in opening:  # `first` counts blocks, whose sizes end the header
            header = data[at : at + (3 + first) * word.itemsize]
            size, at = int(np.frombuffer(header, word)[3:].sum()), at + len(header)
            text = base64.b64encode(header) + base64.b64encode(data[at : at + size])
        else:
            text = base64.b64encode(data[at : at + word.itemsize + first])
        encoded.append(text)
        offsets[offset], length = length, length + len(text)
    xml = _OFFSET.sub(lambda found: b'offset="%d"' % offsets[found[1]], xml)
    return b'%s<AppendedData encoding="base64">_%s</AppendedData></VTKFile>' % (
        xml,
        b"".join(encoded),
    )
