"""What all of srcid's HDF5 files share: a version, a record of what made them, and safe writing."""

import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from srcid.common import rows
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
            stored = group.create_dataset(name, value.shape, value.dtype)
            for slab in rows.slabs(value):
                stored[slab] = value[slab]
        elif value is not None:
            group.create_dataset(name, data=value, **checked(value.shape, value.itemsize))


def checked(shape: tuple[int, ...], itemsize: int) -> dict[str, Any]:
    """The options that store an array in chunks of whole rows, each with a checksum.

    A large one has none, which would be slow, and lies in one piece for `get_rows`.
    """
    row = itemsize * prod(shape[1:])
    if not 0 < row * shape[0] <= rows.HELD_UP_TO:
        return {}
    return {"chunks": (max(1, min(shape[0], _CHUNK // row)), *shape[1:]), "fletcher32": True}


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
        return rows.DiskRows(file, offset, len(item), item.shape[1:], item.dtype)
