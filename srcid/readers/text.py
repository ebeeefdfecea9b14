"""Opening users' files, and decoding text however it was saved. Needs no NumPy."""

import re
import stat
import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from srcid.errors import InputError, at

MEGABYTE = 10**6

_ENCODINGS = ["utf_8", "cp1252", "utf_16", "utf_32", "utf_16_le", "utf_16_be"]
_PADDING = " \u200b\u200e\u200f\u2060\ufeff"


def fault(path: Path | str, message: str, line: int | None = None) -> InputError:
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


def decoded(data: bytes) -> str:
    """The text in these bytes.

    The library would rank its candidates by how much they look like prose, which a table does not.
    So none is ruled out for that, and UTF-8 goes before Windows-1252, and that before the rest.
    """
    found = from_bytes(data, cp_isolation=_ENCODINGS, threshold=100)
    for match in sorted(found, key=lambda match: min(_ENCODINGS.index(match.encoding), 2)):
        if 10 * str(match).rstrip("\0").count("\0") <= len(str(match)):  # or it is not text
            return str(match).replace("\0", "")
    raise InputError("this is not text in UTF-8, UTF-16 or Windows-1252. Save it as plain text.")


def read_text(path: Path) -> str:
    """Every line ends in a newline. Joined files have byte-order marks inside, and DOS a Ctrl-Z."""
    with at(str(path)):
        text = decoded(path.read_bytes())
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def tidy(text: str) -> str:
    """A name without its padding, and with one spelling of each accent and of the space."""
    return re.sub(r"\s", " ", unicodedata.normalize("NFC", text)).strip(_PADDING)
