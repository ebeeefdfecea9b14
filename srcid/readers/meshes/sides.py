"""The other files that a mesh is read from. The readers find them here too, so none is missed."""

import html
import mmap
import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from srcid.readers.text import MEGABYTE, decoded, fault, shown

MOST_BYTES = 4000 * MEGABYTE

TETGEN = (".node", ".ele")
XDMF = (".xdmf", ".xmf")
NASTRAN = (".bdf", ".fem", ".nas")

# Each opens with a fixed character, which makes the search of a large file quick.
ABAQUS_INCLUDE = re.compile(
    rb"\n[ \t]*\*(?i:(?P<keyword> *(?:include|node|element) *(?:,[^\r\n]*?)??),"
    rb"\s*input *= *)\"?(?P<name>[^\r\n,\"]+)\"?"
)
NASTRAN_INCLUDE = re.compile(
    rb"(?P<keyword>\n)(?i:include)[ \t]+(?P<name>'[^']+'|\"[^\"]+\"|[^\s]+)"
)
_DATA_ITEM = re.compile(rb"<DataItem\b[^>]*\bFormat\s*=\s*.HDF\b[^>]*>(?P<name>[^<]+)")


def side_files(path: Path) -> list[Path]:
    """Whether they are there or not."""
    suffix, found = path.suffix.lower(), []
    try:
        if suffix in TETGEN:
            found = tetgen_files(path)
        elif suffix in XDMF:
            names = (html.unescape(name) for name in _mentions(path, _DATA_ITEM))
            found = [_folder(path) / name.rpartition(":")[0] for name in names]
        elif suffix == ".xml":  # meshio takes DOLFIN's cell arrays from files named so
            is_array = re.compile(rf"{re.escape(path.stem)}_[^.]+\.xml").match
            found = sorted(file for file in _folder(path).iterdir() if is_array(file.name))
        elif suffix in (".inp", *NASTRAN):
            found = [path]
            pattern = ABAQUS_INCLUDE if suffix == ".inp" else NASTRAN_INCLUDE
            for file in found:  # which grows
                more = [_included(name, file, path) for name in _mentions(file, pattern)]
                found += [new for new in dict.fromkeys(more) if new not in found]
    except (OSError, ValueError):  # reading the mesh will say what is wrong
        pass
    return list(dict.fromkeys([path, *found]))[1:]


def tetgen_files(path: Path) -> list[Path]:
    """The nodes' file and the cells'."""
    files = []
    for suffix in TETGEN:
        names = [path.stem + suffix, path.stem + suffix.upper()]
        beside = [folder / name for folder in (path.parent, _folder(path)) for name in names]
        files.append(path if path.suffix.lower() == suffix else _first_there(*beside))
    return files


def with_includes(path: Path, pattern: re.Pattern[bytes]) -> str:
    """The text of an input deck, with each file that it includes in its place."""

    def pieces(file: Path, outer: list[Path]) -> Iterator[str]:
        if file.resolve() in outer:
            raise fault(path, f"{shown(file.name)} includes itself. Remove that line.")
        data, at = b"\n" + file.read_bytes().removeprefix(BOM_UTF8), 0
        for match in pattern.finditer(data):
            end = re.compile(rb"[^\r\n]*").match(data, match.end())
            assert end
            yield decoded(data[at : match.start()])
            if match["keyword"].strip(b" \n").lower() not in (b"", b"include"):
                yield decoded(b"\n*" + match["keyword"] + end[0])  # only its data are elsewhere
            included = _included(decoded(match["name"]), file, path)
            yield from pieces(included, [*outer, file.resolve()])
            at = end.end()
        yield decoded(data[at:]) + "\n"

    return re.sub(r"\r\n?", "\n", "".join(pieces(path, []))).replace("\x1a", "")


def _included(name: str, file: Path, main: Path) -> Path:
    name = re.sub(r"\s*\n\s*", "", name).strip("'\" \t").replace("\\", "/")
    there = _first_there(file.parent / name, main.parent / name, _folder(file) / name, Path(name))
    return there.resolve()


def _folder(path: Path) -> Path:
    return path.resolve().parent if path.is_symlink() else path.parent


def _first_there(*paths: Path) -> Path:
    return next((path for path in paths if path.is_file()), paths[0])


def _mentions(path: Path, pattern: re.Pattern[bytes]) -> list[str]:
    if not path.is_file() or not 0 < (status := path.stat()).st_size <= MOST_BYTES:
        return []
    return _search(path.resolve(), pattern, status.st_ctime_ns, status.st_size)


@lru_cache(maxsize=256)  # the planner asks once for each case
def _search(path: Path, pattern: re.Pattern[bytes], changed: int, size: int) -> list[str]:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if b"\0" in (start := data[:4096]):  # not text
            return []
        opening = pattern.match(b"\n" + start.removeprefix(BOM_UTF8))  # on the first line
        matches = [*([opening] if opening else []), *pattern.finditer(data)]
        return [decoded(match["name"]).strip() for match in matches]
