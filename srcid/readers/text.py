"""Opening users' files, and decoding text however it was saved. Needs no NumPy."""

import codecs
import re
import stat
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from srcid.errors import InputError

MEGABYTE = 10**6
WINDOWS = "cp1252"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet workbook (.xlsx, .ods) or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (.xls)",
    b"\x1f\x8b": "compressed with gzip",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f]")
_PADDING = " \x00\u200b\u200e\u200f\u2060\ufeff"


def fault(path: Path, message: str, line: int | None = None) -> InputError:
    return InputError(f"{path}, line {line}: {message}" if line else f"{path}: {message}")


def shown(text: str) -> str:
    """A piece of a user's file, short and printable, to quote in a message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def is_fif(path: str | Path) -> bool:
    """Whether it is named as MNE-Python's files are."""
    return str(path).lower().endswith((".fif", ".fif.gz"))


def first_bytes(path: Path, most_bytes: int, too_large: str) -> bytes:
    """The start of a file, once it is known to be there, readable and of a sensible size."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise fault(path, f"this is {kind}. Give the path of a file.")
        with path.open("rb") as file:
            start = file.read(4096)
    except (FileNotFoundError, NotADirectoryError, UnicodeError):
        raise fault(path, "there is no such file. Check the path.") from None
    except OSError as error:
        reason = f"the file cannot be opened ({error.strerror})"
        raise fault(path, f"{reason}. Check its path and permissions.") from None
    if not start:
        raise fault(path, "the file is empty. Save or export it again.")
    if status.st_size > most_bytes:
        size, limit = status.st_size / MEGABYTE, most_bytes // MEGABYTE
        raise fault(path, f"the file has {size:.1f} MB, and the limit is {limit} MB. {too_large}")
    return start


def find_encoding(path: Path, start: bytes, save_as: str) -> str:
    """The encoding of a text file that begins with `start`. Anything but text is refused."""
    for signature, kind in _NOT_TEXT.items():
        if start.startswith(signature):
            raise fault(path, f"this is {kind}, not text. Save it as {save_as}.")
    candidates = [name for mark, name in _MARKS.items() if start.startswith(mark)][:1]
    if not candidates and start.count(0) > len(start) / 4:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    for encoding in candidates or ["utf-8", WINDOWS]:
        sample = start.decode(encoding, errors="ignore")
        if len(_CONTROL.findall(sample)) <= len(sample) / 20 and _decodes(path, encoding):
            return encoding
    raise fault(
        path,
        f"this is not text in UTF-8, UTF-16 or Windows-1252. Save it as {save_as}, in UTF-8.",
    )


def _decodes(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding, newline="") as file:
            while file.read(MEGABYTE):
                pass
    except UnicodeError:
        return False
    return True


def decoded(data: bytes) -> str:
    """A piece of a file that is not all text: as UTF-8, or else as Windows-1252."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(WINDOWS, errors="replace")


def lines_of(path: Path, encoding: str) -> Iterator[str]:
    """The lines of a file, with every kind of line end turned into a newline."""
    with path.open(encoding=encoding) as file:
        for line in file:
            # Joined files have byte-order marks in the middle; DOS ends a file with Ctrl-Z.
            yield line.lstrip("\ufeff\x1a")


def tidy(text: str) -> str:
    """A name without its padding, and with one spelling of each accent and of the space."""
    return re.sub(r"\s", " ", unicodedata.normalize("NFC", text)).strip(_PADDING)


def checked_name(text: str, kind: str, path: Path, line: int) -> str:
    name = tidy(text)
    if not name:
        raise fault(path, f"the {kind} has no name. Fill it in, or delete the row.", line)
    if _CONTROL.search(name):
        raise fault(path, f"the {kind} {shown(name)} holds a control character. Retype it.", line)
    return name
