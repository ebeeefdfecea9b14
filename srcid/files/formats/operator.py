"""K with its decomposition, for one reading map."""

import os
import re
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from srcid.errors import InputError
from srcid.files.formats.cells import get_cells, put_cells
from srcid.files.formats.forward import has_fields, load_fields
from srcid.files.hdf5 import Origin, get, put, reading, writing
from srcid.inverse.decomposition import Decomposition
from srcid.inverse.operator import Operator, Parts, operator_from
from srcid.inverse.reading_map import ReadingMap

if TYPE_CHECKING:
    from srcid.inverse.fitting.fields import Fields

_MAP_ARRAYS = ("sensor", "reference", "sd", "mass_root")


def layout_path(first: Path, layout: int) -> Path:
    """The operator for frames whose sensors or sd differ from those of the first frame."""
    return first.with_stem(f"{first.stem}-{layout}") if layout else first


def save_operator(
    path: Path, parts: Parts, channels: list[tuple[str, str]], forward: Path, origin: Origin
) -> None:
    svd, reading_map = parts.svd, parts.reading_map
    with writing(path, "operator", origin) as file:
        file.attrs.update(
            rank=svd.rank,
            rank_tolerance=svd.tolerance,
            gap=svd.gap,
            singular=reading_map.singular,
            precision=parts.precision,
            model_error=parts.model_error,
            forward=os.path.relpath(forward, path.parent),
        )
        put(file, K=parts.K, U=svd.U, singular_values=svd.singular_values, V=svd.V)
        put(file, weights=parts.weights, channels=channels, notes=parts.warnings())
        put(file, reading_map={name: getattr(reading_map, name) for name in _MAP_ARRAYS})
        put_cells(file, parts.cells)


def load_parts(path: Path) -> Parts:
    try:
        return _read_parts(path)
    except InputError as error:
        # A job counts as done while its first file stands, so a rerun alone would not mend this.
        later = re.fullmatch(r"([0-9a-f]+)-\d+", path.stem)
        if later and str(error).endswith("run the study again.") and str(path) in str(error):
            first = path.with_stem(later[1])
            raise InputError(f"{error} Before that, delete {first}: one job writes both.") from None
        raise


def _read_parts(path: Path) -> Parts:
    with reading(path, "operator") as file:
        attrs = file.attrs
        svd = Decomposition(
            file["U"][:], file["singular_values"][:], file["V"][:], float(attrs["rank_tolerance"])
        )
        arrays = {name: get(file["reading_map"], name) for name in _MAP_ARRAYS}
        reading_map = ReadingMap(**arrays, singular=bool(attrs["singular"]))
        errors = float(attrs["precision"]), float(attrs["model_error"])
        stored = file["K"][:], svd, get_cells(file), reading_map, *errors
        forward = (path.parent / attrs["forward"]).resolve()
    if not has_fields(forward):
        return Parts(*stored)
    return Parts(*stored, partial(_fields, forward, forward.stat().st_mtime_ns))


def load_operator(path: str | os.PathLike[str]) -> Operator:
    """Open an operator file of a results folder.

    It takes readings as they are measured, in the order of the file's `channels`. While the
    folder's forward file holds the adjoint fields, `points` and `radii` work off the grid.
    """
    return operator_from(load_parts(Path(path)))


def operator_notes(path: Path) -> list[str]:
    with reading(path, "operator") as file:
        return list(get(file, "notes"))


@lru_cache(maxsize=1)  # frames with different sensors share one set
def _fields(forward: Path, modified: int) -> "Fields":
    from srcid.inverse.fitting.fields import Fields

    return Fields(*load_fields(forward))
