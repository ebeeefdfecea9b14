"""The arrays in a Gmsh file. Each value names its element, which meshio ignores."""

import io
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.readers.meshes.raw import ON_NODES, several_components

DATA_SECTIONS = (b"ElementData", b"NodeData", b"ElementNodeData")

_STEPS = "has several time steps, or several sets of values under one name. Save one of them."


class Layout(NamedTuple):
    version: bytes
    binary: bool
    size_bytes: int


def element_numbers(section: bytes, layout: Layout, blocks: list[Any]) -> Ints:
    """The file's number for each cell of meshio's blocks, from the section $Elements."""
    stream = io.BytesIO(section)
    stream.readline()
    is_old = layout.version.startswith(b"2")
    if is_old or not layout.binary:
        stream.readline()  # the counts
    if is_old and not layout.binary:
        return np.array(re.findall(rb"(?m)^[ \t]*(\d+)", stream.read()), np.int64)
    rest, at, numbers = stream.read(), 0, []
    if is_old:
        words = np.frombuffer(rest, "i4", len(rest) // 4)
        for block in blocks:
            left = len(block)
            while left > 0:  # runs of cells, each under its type, length and number of tags
                count, width = int(words[at + 1]), 1 + int(words[at + 2]) + block.data.shape[1]
                numbers += words[at + 3 : at + 3 + count * width : width].tolist()
                at, left = at + 3 + count * width, left - count
        return np.array(numbers)
    if layout.binary:
        size = 4 if layout.version == b"4.0" else layout.size_bytes
        at = (2 if layout.version == b"4.0" else 4) * layout.size_bytes
        for block in blocks:
            at += 12 + layout.size_bytes
            rows = np.frombuffer(rest, f"i{size}", len(block) + block.data.size, at)
            numbers.append(rows[:: 1 + block.data.shape[1]])
            at += rows.nbytes
    else:
        words = np.fromstring(rest.partition(b"$")[0], np.int64, sep=" ")
        for block in blocks:
            start, at = at + 4, at + 4 + len(block) + block.data.size
            numbers.append(words[start : at : 1 + block.data.shape[1]])
    return np.concatenate(numbers)


def arrays_of(
    sections: Iterable[bytes], binary: bool, numbers: Ints
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Values for the cells with these numbers, NaN where none is given; and the unusable arrays."""
    arrays: dict[str, Floats] = {}
    steps: dict[str, set[int]] = defaultdict(set)
    nodal, unusable = {}, {}
    for section in sections:
        stream = io.BytesIO(section)
        kind = stream.readline().strip()
        texts, _, integers = (
            [stream.readline().strip() for _ in range(int(stream.readline()))] for _ in range(3)
        )
        name = texts[0].decode(errors="replace").strip('"') if texts else ""
        step, components, count = map(int, integers[:3])
        if kind != b"$ElementData":
            nodal[name] = ON_NODES
        elif components not in (1, 3, 9):
            unusable[name] = several_components(components)
        elif count:
            given, values = _rows(stream.read(), binary, count, components)
            order = np.argsort(given)
            rows = order[np.searchsorted(given, numbers, sorter=order) % count]
            if np.array_equal(given, numbers):  # even if some share a number
                rows = np.arange(count)
            found = np.where((given[rows] == numbers)[:, None], values[rows], np.nan)
            steps[name].add(step)
            before = arrays.get(name, np.nan * found)
            # Sections of one step may each cover a part. Steps must agree wholly.
            differs = not np.array_equal(before, found, equal_nan=True)
            clash = before.shape != found.shape or (np.abs(found - before) > 0).any()
            if clash or (len(steps[name]) > 1 and differs):
                unusable[name] = _STEPS
            if not np.isin(given, numbers).all() and np.isnan(found).any():
                unusable[name] = (
                    "has values for elements that the file does not list, so it was numbered for "
                    "another mesh. Save the view together with its mesh."
                )
            arrays[name] = np.where(np.isnan(found), before, found)
    return {name: v for name, v in arrays.items() if name not in unusable}, nodal | unusable


def _rows(body: bytes, binary: bool, count: int, components: int) -> tuple[Ints, Floats]:
    if binary:
        rows = np.frombuffer(body, [("element", "i4"), ("value", "f8", (components,))], count)
        return rows["element"], rows["value"]
    table = np.fromstring(body.partition(b"$")[0], sep=" ").reshape(count, 1 + components)
    return table[:, 0].astype(np.int64), table[:, 1:]
