"""VTK's legacy files and VTU, in the forms that VTK itself writes and meshio stumbles on."""

import base64
import html
import mmap
import re
import tempfile
from pathlib import Path
from typing import IO

import numpy as np

from srcid.readers.meshes.raw import TEXT, RawMesh
from srcid.readers.text import fault

# The names of the types in legacy files. meshio lacks some in each version, and for 5.1 takes `int`
# for 64 bits.
_TYPES = {
    **{"char": "int8", "signed_char": "int8", "short": "int16", "int": "int32", "long": "int64"},
    **{"unsigned_char": "uint8", "unsigned_short": "uint16", "unsigned_int": "uint32"},
    **{"unsigned_long": "uint64", "vtkidtype": "int32"},
    **{"vtktypeint64": "int64", "vtktypeuint64": "uint64"},
}
_TEXT_ARRAY = re.compile(
    rb'<(Array|DataArray)\b(?=[^>]*\btype="String")([^>]*?)(?:/>|>.*?</\1>)', re.DOTALL
)
_OFFSET = re.compile(rb'\boffset="\s*(\d+)\s*"')


def read_vtk(path: Path) -> RawMesh:
    from meshio import vtk

    tables = [vtk._vtk_42.vtk_to_numpy_dtype_name, vtk._vtk_51.vtk_to_numpy_dtype_name]
    saved = [dict(table) for table in tables]
    try:
        for table in tables:
            table.update(_TYPES)
        return RawMesh(vtk.read(path))
    except KeyError as error:
        if error.args[0] not in ("string", "utf8_string", "variant", "bit"):
            raise
        cause = f"{error.args[0]} arrays are not read from a legacy VTK file"
        raise fault(path, f"{cause}. Leave them out, or save the mesh as VTU.") from None
    finally:
        for table, before in zip(tables, saved, strict=True):
            table.clear()
            table.update(before)


def read_vtu(path: Path) -> RawMesh:
    from meshio import vtu

    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        appended = re.search(rb"<AppendedData\b([^>]*)>\s*_", data)
        end = appended.start() if appended else len(data)
        # Of several pieces, meshio returns the cells of the last one only.
        if data.find(b"<Piece ", 0, end) != data.rfind(b"<Piece ", 0, end):
            cure = "Merge them (in ParaView, with Clean to Grid) and save it again."
            raise fault(path, f"the mesh is stored in several pieces. {cure}")
        if b'compressor="vtkLZ4' in data[:4096]:
            cure = "Save it with ZLib, LZMA or no compression."
            raise fault(path, f"data that are compressed with LZ4 are not read. {cure}")
        is_raw = appended and b"raw" in appended[1]
        if not is_raw and data.find(b'type="String"', 0, end) < 0:
            return RawMesh(vtu.read(path))
        xml = data[:end]
        names = [re.search(rb'Name="([^"]*)', found[2]) for found in _TEXT_ARRAY.finditer(xml)]
        unusable = {html.unescape(name[1].decode()): TEXT for name in names if name}
        with tempfile.NamedTemporaryFile(suffix=".vtu") as copy:
            if appended and is_raw:
                _write_as_base64(copy.file, xml, data, appended.end())
            else:
                copy.writelines([_TEXT_ARRAY.sub(b"", xml), data[end:]])
            copy.flush()
            return RawMesh(vtu.read(copy.name), unusable=unusable)


def _write_as_base64(copy: IO[bytes], xml: bytes, data: mmap.mmap, start: int) -> None:
    """meshio does this too, but swaps two arrays if one's new offset is the other's old one."""
    xml = _TEXT_ARRAY.sub(b"", xml)
    opening = xml[:4096]
    word = np.dtype("u8" if b'header_type="UInt64"' in opening else "u4")
    word = word.newbyteorder(">" if b'"BigEndian"' in opening else "<")
    encoded, offsets, length = [], {}, 0
    for offset in dict.fromkeys(_OFFSET.findall(xml)):
        at = start + int(offset)
        first = int(np.frombuffer(data[at : at + word.itemsize], word)[0])
        if b"compressor=" in opening:  # `first` counts blocks, whose sizes end the header
            header = data[at : at + (3 + first) * word.itemsize]
            size, at = int(np.frombuffer(header, word)[3:].sum()), at + len(header)
            text = base64.b64encode(header) + base64.b64encode(data[at : at + size])
        else:
            text = base64.b64encode(data[at : at + word.itemsize + first])
        encoded.append(text)
        offsets[offset], length = length, length + len(text)
    if data.find(b"</AppendedData>", max(start, len(data) - 4096)) < 0:
        raise ValueError("the appended data have no end")
    copy.write(_OFFSET.sub(lambda found: b'offset="%d"' % offsets[found[1]], xml))
    copy.writelines([b'<AppendedData encoding="base64">_', *encoded, b"</AppendedData></VTKFile>"])
