"""Tags and cell arrays. Both run over all the file's cells of one dimension, in its order."""

import re
from collections.abc import Iterator

import numpy as np

from srcid.common.arrays import Bools, Floats
from srcid.readers.meshes.raw import ON_NODES, TEXT, RawMesh
from srcid.readers.text import shown

MOST_TAGS = 1000  # an array with more values numbers the cells; it does not group them

_USUAL_TAG_ARRAYS = ("gmsh:physical", "cellentityids", "medit:ref", "tags", "tag", "region")
_USUAL_FLOAT_TAG_ARRAYS = (
    *_USUAL_TAG_ARRAYS,
    "marker",
    "_marker",
    "zone",
    "material",
    "materialids",
    "label",
)
_MOST_UNUSUAL_FLOAT_TAGS = 100  # more are a coefficient that happens to be rounded
_BOOKKEEPING = ("gmsh:geometrical", "gmsh:bounding", "vtkOriginal", "vtkGhost")
_VTK_SYMMETRIC = ["xx", "yy", "zz", "xy", "yz", "xz"]
_NUMBERED_AXES = str.maketrans("123", "xyz")
_UNKNOWN_ORDER = (
    "has {} numbers for each cell, and their meaning is not known. Save one number, a vector, or "
    "all 9 entries of a tensor (or in 2D, 4), with no names or with names like XX and XY."
)
_COUPLED = (
    "couples the section to the third axis, so its part in the plane cannot be inverted alone. "
    "Save its inverse, and give that as sigma."
)


def cell_arrays(raw: RawMesh, dim: int) -> dict[str, Floats]:
    """The arrays that give one number for each cell."""
    arrays = {}
    for name, blocks in raw.mesh.cell_data.items():
        parts = [np.asarray(blocks[at]) for at in _blocks(raw, dim)]
        scalar = all(part.size == len(part) and part.dtype.kind in "fiu" for part in parts)
        if parts and scalar and not name.startswith(_BOOKKEEPING):
            values = np.concatenate([part.ravel() for part in parts])
            arrays[name] = values.astype(float if values.dtype.kind == "f" else np.int64)
    return arrays


def tensor_arrays(
    raw: RawMesh, axes: str, is_vtk: bool
) -> tuple[dict[str, Floats], dict[str, str]]:
    """The vectors and tensors, in the mesh's own `axes`; and why other arrays are unusable."""
    arrays, reasons = {}, dict.fromkeys(raw.mesh.point_data, ON_NODES) | raw.unusable
    for name, blocks in raw.mesh.cell_data.items():
        parts = [np.reshape(blocks[at], (len(blocks[at]), -1)) for at in _blocks(raw, len(axes))]
        if parts[0].dtype.kind in "OSU":
            reasons[name] = TEXT
        elif (width := parts[0].shape[1]) > 1:
            labels = _components(raw.components.get(name, []), width, axes, is_vtk)
            column = dict(zip(labels, np.vstack(parts).T.astype(float), strict=False))
            column = {label[::-1]: values for label, values in column.items()} | column
            if set(axes) <= column.keys():
                arrays[name] = np.stack([column[axis] for axis in axes], axis=-1)
            elif {a + b for a in axes for b in axes} <= column.keys():
                arrays[name] = np.array([[column[a + b] for a in axes] for b in axes]).T
                if any(np.any(column[label]) for label in column if _leaves(label, axes)):
                    reasons[f"1/{name}"] = _COUPLED  # for its use as a resistivity
            else:
                reasons[name] = _UNKNOWN_ORDER.format(width)
    return arrays, reasons


def _components(names: list[str], width: int, axes: str, is_vtk: bool) -> list[str]:
    """What each column holds, as in "x" or "xz". It goes by the file's names, if they tell."""
    for count in (2, 1):
        ends = [re.search(rf"(?<![xyz\d])[xyz1-3]{{{count}}}$", name.lower()) for name in names]
        labels = [end[0].translate(_NUMBERED_AXES) for end in ends if end]
        if len(set(labels)) == width:
            return labels
    if width > 3 and not all(name in ("", str(k)) for k, name in enumerate(names)):
        return []
    by_rows = {len(own) ** 2: [a + b for a in own for b in own] for own in (axes, "xyz")}
    usual = {len(axes): [*axes], 3: [*"xyz"], 6: _VTK_SYMMETRIC if is_vtk else [], **by_rows}
    return usual.get(width, [])


def _leaves(label: str, axes: str) -> bool:
    """Whether this entry of a tensor couples the mesh's plane to the third axis."""
    return (label[0] in axes) != (label[1] in axes)


def _tag_arrays(raw: RawMesh, dim: int) -> tuple[dict[str, Floats], str | None]:
    """The arrays that group the cells, and the one whose values are the plain numbers."""
    integers, floats = {}, {}
    for name, values in cell_arrays(raw, dim).items():
        if values.dtype.kind == "i":
            if len(np.unique(values)) <= MOST_TAGS:
                integers[name] = values
        elif _whole(values).all():
            is_usual = name.lower() in _USUAL_FLOAT_TAG_ARRAYS
            if len(np.unique(values)) <= (MOST_TAGS if is_usual else _MOST_UNUSUAL_FLOAT_TAGS):
                floats[name] = values
    # Floats give the numbers only if nothing else does: they may be a coefficient.
    first, names = (integers, _USUAL_TAG_ARRAYS) if integers else (floats, _USUAL_FLOAT_TAG_ARRAYS)
    usual = (name for wanted in names for name in first if name.lower() == wanted)
    main = None if raw.groups is not None else next(usual, next(iter(first), None))
    return integers | floats, main


def _whole(values: Floats) -> Bools:
    return (values == np.rint(values)) & (np.abs(values) < 2**53)


def tags_of(raw: RawMesh, dim: int, mesh_dim: int, notes: list[str]) -> Iterator[tuple[str, Bools]]:
    """Each tag, by number and by name, with which cells have it."""
    if not _blocks(raw, dim):
        return
    numbered = _from_entities(raw, dim) if raw.groups is not None else {}
    arrays, main = _tag_arrays(raw, mesh_dim)
    if dim == mesh_dim and main:
        # Beside integers, floats under an unusual name are a coefficient, and need no mention.
        others = [
            name
            for name, values in arrays.items()
            if name != main
            and (values.dtype == arrays[main].dtype or name.lower() in _USUAL_FLOAT_TAG_ARRAYS)
        ]
        if others:
            notes.append(
                f"Tags by number come from the cell array {shown(main)}. "
                f"Name the others' like {shown(f'{others[0]}:{int(arrays[others[0]][0])}')}."
            )
    for name, values in cell_arrays(raw, dim).items():
        if name not in arrays:
            continue
        for value in map(
            int, np.unique(values if values.dtype.kind == "i" else values[_whole(values)])
        ):
            if name == main and (value or name != "gmsh:physical"):  # Gmsh writes 0 for no group
                numbered[value] = values == value
            if (len(arrays) > 1 or name != main) and not name.startswith("gmsh:"):
                yield f"{name}:{value}", values == value

    named = dict(_from_sets(raw, dim))
    for number, members in numbered.items():
        yield str(number), members
        if label := raw.names.get((dim, number)):
            named[label] = named.get(label, False) | members
    numbers = {str(number): members for number, members in numbered.items()}
    for name, members in named.items():
        if name not in numbers:
            yield name, members
        elif not np.array_equal(members, numbers[name]):
            notes.append(f"The tag {name} means the group with that number, not the one so named.")


def _blocks(raw: RawMesh, dim: int) -> list[int]:
    return [at for at, block in enumerate(raw.mesh.cells) if block.dim == dim and len(block)]


def _from_entities(raw: RawMesh, dim: int) -> dict[int, Bools]:
    blocks = _blocks(raw, dim)
    entities = raw.mesh.cell_data["gmsh:geometrical"]
    groups = [(raw.groups or {}).get((dim, int(entities[at][0])), []) for at in blocks]
    groups = [[abs(int(tag)) for tag in tags] for tags in groups]  # a sign only orients
    sizes = [len(entities[at]) for at in blocks]
    return {
        tag: np.repeat([tag in tags for tags in groups], sizes)
        for tag in sorted(set().union(*groups) - {0})
    }


def _from_sets(raw: RawMesh, dim: int) -> Iterator[tuple[str, Bools]]:
    for name, blocks in raw.mesh.cell_sets.items():
        if name.startswith("gmsh:") or len(blocks) != len(raw.mesh.cells):
            continue
        members = np.concatenate(
            [np.isin(np.arange(len(raw.mesh.cells[at])), blocks[at]) for at in _blocks(raw, dim)]
        )
        if members.any():
            yield name, members
