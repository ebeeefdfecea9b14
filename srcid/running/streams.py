"""Printing must never end a run: not in a closed pipe, nor in a locale that lacks a character."""

import codecs
import io
import os
import sys
from pathlib import Path
from typing import Any

_STAND_INS = {"\u00b1": "+-", "\u00d7": "x", "\u2212": "-", "\u2026": "...", "\u00b5": "u"}


class _Unheard(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:  # as after `| head`: the results are still wanted
            return len(data)


def restart_if_ascii() -> None:
    """In an ASCII locale, Python cannot name a file with an accent. Its UTF-8 mode can."""
    if sys.getfilesystemencoding() == "ascii" and sys.stdout is sys.__stdout__:
        environment = {"PYTHONIOENCODING": "ascii", **os.environ, "PYTHONUTF8": "1"}
        os.execve(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]], environment)


def steady_streams() -> None:
    codecs.register_error("srcid_plain", _plain)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed before the start
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        elif stream is getattr(sys, f"__{name}__"):  # not a host program's
            stream.flush()
            raw = io.BufferedWriter(_Unheard(stream.fileno(), "w", closefd=False))
            steady = io.TextIOWrapper(raw, stream.encoding, "srcid_plain", line_buffering=True)
            setattr(sys, name, steady)


def _plain(error: UnicodeError) -> tuple[str | bytes, int]:
    """A path's own byte, a sign's stand-in, or else an escape."""
    assert isinstance(error, UnicodeEncodeError)
    character, after = error.object[error.start], error.start + 1
    if "\udc80" <= character <= "\udcff":
        return character.encode("ascii", "surrogateescape"), after
    return _STAND_INS.get(character) or ascii(character)[1:-1], after
