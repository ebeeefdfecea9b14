"""The process in which MNE-Python runs.

Firedrake and the newest MNE-Python cannot share an environment, so SRCID_MNE_PYTHON may name
another Python. MNE takes a second to import, so one process answers all of srcid's calls.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from srcid.errors import RunError

Result = TypeVar("Result")
# srcid's folder comes last on the path, since it may hold another version of MNE. Only the new
# process imports fif, so that the code which a cap depends on does not include that of readings.
_START = """\
import sys
sys.path.append(sys.argv[1])
from srcid.readers.eeg import fif, process
process.serve(fif.with_mne)
"""
_one_at_a_time = threading.Lock()


def call(reader: Callable[..., Result], path: Path, kind: str, cure: str, *more: Any) -> Result:
    """Call `reader(mne, path, *more)` in that process. `kind` and `cure` word its failure."""
    request = pickle.dumps((Path.cwd(), reader, path, kind, cure, *more))
    python = os.environ.get("SRCID_MNE_PYTHON", sys.executable)
    with _one_at_a_time:
        process = None
        answer: Any = None
        try:
            process = _started(python, os.getpid())
            # It is not buffered, since closing a pipe with bytes left over would raise again.
            os.write(process.stdin.fileno(), request)
            answer = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            raise RunError(
                f"MNE-Python's process, {python}, gave no answer ({error}). It may have run out "
                "of memory. If SRCID_MNE_PYTHON is set, it must name a Python that has MNE."
            ) from None
        finally:
            if process and answer is None:  # A late answer would be taken for the next call's.
                _started.cache_clear()
                _end(process)
    if isinstance(answer, Exception):
        raise answer
    return answer


@cache
def _started(python: str, owner: int) -> Any:
    """`owner` keeps a forked copy of srcid from using its parent's pipes."""
    command = [python, "-P", "-W", "ignore", "-c", _START, str(Path(__file__).parents[3])]
    pipe = subprocess.PIPE
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    atexit.register(_end, process)
    return process


def _end(process: Any) -> None:
    with process:
        process.kill()


def serve(function: Callable[..., Any]) -> None:
    """The work is done in a thread, so that the process ends at once if srcid is killed."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Nothing that a library prints may get among the answers.
    threading.excepthook = lambda _: os._exit(1)  # Otherwise srcid would wait for ever.
    try:
        while True:
            request = pickle.load(sys.stdin.buffer)
            threading.Thread(target=_answer, args=(answers, function, *request)).start()
    finally:
        os._exit(0)


def _answer(answers: BinaryIO, function: Callable[..., Any], folder: Path, *request: Any) -> None:
    try:
        os.chdir(folder)
        answer = function(*request)
    except Exception as error:
        answer = error
    pickle.dump(answer, answers, protocol=5)
    answers.flush()
