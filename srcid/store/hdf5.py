"""What all of srcid's HDF5 files share: a version, a record of what made them, and safe writing."""

import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from math import prod
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from scipy import sparse

from srcid.common import rows
from srcid.common.arrays import Floats, Ints
from srcid.common.hdf5_access import open_hdf5, refuse_if_sound
from srcid.errors import InputError
from srcid.store.atomic import replacing
from srcid.store.sink import sink
from srcid.store.versions import FORMAT_VERSION, check_format, library_versions

Origin = Mapping[str, Any]  # `settings` and `inputs`: what made a file

_CHUNK = 2**18  # bytes


@contextmanager
def writing(path: Path, kind: str, origin: Origin) -> Iterator[h5py.File]:
    # The 1.10 format has checksums on its own structure.
    with (
        replacing(path) as partial,
        sink(partial) as stream,
        h5py.File(stream, "w", libver=("v110", "v110")) as file,
    ):
        file.attrs.update(format_version=FORMAT_VERSION, kind=kind)
        for name, value in {**origin, "versions": library_versions()}.items():
            file.attrs[name] = json.dumps(value)
        yield file
        file.attrs["text_crc32"] = _text_checksum(file.attrs)


def _text_checksum(attributes: Mapping[str, Any]) -> int:
    """HDF5 has no checksum on attributes that are text."""
    texts = sorted((name, value) for name, value in attributes.items() if isinstance(value, str))
    return zlib.crc32(json.dumps(texts).encode())


@contextmanager
def reading(path: Path, kind: str, *others: str) -> Iterator[h5py.File]:
    if not path.is_file():
        raise InputError(f"there is no file {path}. Check the path, or run the study again.")
    try:
        with open_hdf5(path, "matrix" if kind == "forward" else "") as file:
            attributes = dict(file.attrs)  # each is slow to read
            check_format(path, attributes.get("format_version"))
            if attributes["text_crc32"] != _text_checksum(attributes):
                raise OSError("its attributes fail their checksum")
            if (found := attributes.get("kind")) not in (kind, *others):
                raise InputError(f"{path} is srcid's {found} file. Give its {kind} file.")
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        refuse_if_sound(path, error)
        if (linked := _linked_by_sound(path)) and not linked.is_file():
            raise InputError(
                f"there is no file {linked}, to which {path} links. Put it back, or run the study "
                "again."
            ) from None
        raise InputError(
            f"{linked or path} is damaged, or is not srcid's {kind} file ({error}). "
            "Delete it, and run the study again."
        ) from None


def _linked_by_sound(path: Path) -> Path | None:
    """The file that this one links to, if all that this one holds itself can be read."""
    with suppress(OSError, KeyError, RuntimeError), open_hdf5(path) as file:
        links = {name: file.get(name, getlink=True) for name in file}
        outer = {name: own for name, own in links.items() if isinstance(own, h5py.ExternalLink)}
        if outer and file.attrs["text_crc32"] == _text_checksum(file.attrs):
            for name in links.keys() - outer.keys():
                get(file, name)
            return Path(os.path.normpath(path.parent / next(iter(outer.values())).filename))
    return None


def load_origin(path: Path, kind: str) -> dict[str, Any]:
    """What made a file: its `settings`, `inputs` and `versions`."""
    with reading(path, kind) as file:
        return {name: json.loads(file.attrs[name]) for name in ("settings", "inputs", "versions")}


def put(group: h5py.Group, /, **values: Any) -> None:
    """Store arrays, sparse arrays, lists of text and mappings of these. None is left out."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            put(group.create_group(name), **value)
        elif sparse.issparse(value):
            put(group, **{name: {k: getattr(value, k) for k in ("data", "indices", "indptr")}})
        elif isinstance(value, list):
            # Of fixed length, since HDF5 has no checksum on text of variable length.
            texts = np.char.encode(np.array(value, str), "utf-8").astype(bytes)
            put(group, **{name: texts.astype(h5py.string_dtype("utf-8", texts.itemsize))})
        elif isinstance(value, rows.DiskRows):
            _put_rows(group, name, value)
        elif value is not None:
            group.create_dataset(name, data=value, **checked(value.shape, value.itemsize))


def checked(shape: tuple[int, ...], itemsize: int) -> dict[str, Any]:
    """The options that store an array in chunks of whole rows, each with a checksum."""
    if not (row := itemsize * prod(shape[1:])) * shape[0]:
        return {}
    return {"chunks": (max(1, min(shape[0], _CHUNK // row)), *shape[1:]), "fletcher32": True}


def _put_rows(group: h5py.Group, name: str, values: rows.DiskRows) -> None:
    """In one piece, so that `get_rows` can map it. HDF5 has no checksum for that layout."""
    stored = group.create_dataset(name, values.shape, values.dtype)
    step = max(1, _CHUNK // (values.shape[1] * values.dtype.itemsize))
    sums = np.zeros(-(-values.shape[0] // step), np.uint32)
    for slab in rows.slabs(values):
        stored[slab] = held = values[slab]
        for block in range(slab.start // step, -(-slab.stop // step)):
            part = held[max(block * step - slab.start, 0) : (block + 1) * step - slab.start]
            sums[block] = zlib.crc32(part.data, int(sums[block]))
    stored.attrs.update(crc32=sums, crc32_rows=step)


def get(group: h5py.Group, name: str, which: slice = slice(None)) -> Any:
    """What `put` stored, or None. A sparse array is square and in CSR form."""
    if name not in group:
        return None
    item = group[name]
    if isinstance(item, h5py.Dataset):
        return item.asstr()[which].tolist() if h5py.check_string_dtype(item.dtype) else item[which]
    members = {member: get(item, member) for member in item}
    if "indptr" not in members:
        return members
    shape = (len(members["indptr"]) - 1,) * 2
    return sparse.csr_array((members["data"], members["indices"], members["indptr"]), shape)


def get_rows(item: h5py.Dataset) -> rows.Rows:
    """An array of two axes. A large one is read only where it is used."""
    if (offset := item.id.get_offset()) is None:
        return item[:]
    with Path(item.file.filename).open("rb") as file:
        if "crc32" in item.attrs:
            return _CheckedRows(file, offset, item)
        return rows.DiskRows(file, offset, len(item), item.shape[1:], item.dtype)


class _CheckedRows(rows.DiskRows):
    """Checks each block of rows when one of them is first asked for."""

    def __init__(self, file: IO[bytes], offset: int, item: h5py.Dataset) -> None:
        super().__init__(file, offset, len(item), item.shape[1:], item.dtype)
        self._path, self._name = item.file.filename, item.name.lstrip("/")
        self._sums, self._step = item.attrs["crc32"], int(item.attrs["crc32_rows"])
        self._unchecked = np.ones(len(self._sums), bool)

    def __getitem__(self, asked: Ints | slice) -> Floats:
        if isinstance(asked, slice):
            asked = np.arange(*asked.indices(self.shape[0]))
        blocks = asked // self._step
        for block in np.unique(blocks[self._unchecked[blocks]]).tolist():
            held = super().__getitem__(slice(block * self._step, (block + 1) * self._step))
            if zlib.crc32(held.data) != self._sums[block]:
                raise InputError(
                    f"{self._path} is damaged (its array {self._name} fails its checksum). "
                    "Delete it, and run the study again."
                )
            self._unchecked[block] = False
        return super().__getitem__(asked)
