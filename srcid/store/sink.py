"""The file that HDF5 writes to, which never tells it of a failure.

HDF5 cannot close a file after a failed write: it prints tracebacks, and then crashes the process.
So the error is kept here, and raised once HDF5 has let go.
"""

import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

_SYNCED_EVERY = 4e6  # bytes
_STRUCTURE = 2**14  # bytes: a shorter write may be of HDF5's own records, which it reads back


class Sink:
    """The methods that h5py asks of a file object."""

    def __init__(self, descriptor: int, disk: Executor) -> None:
        self.error: OSError | None = None
        self.syncs: list[Future[None]] = []
        self._descriptor, self._disk = descriptor, disk
        self._at = self._size = self._unsynced = 0
        self._unwritten: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (self._size if whence == os.SEEK_END else 0)
        return self._at

    def tell(self) -> int:
        return self._at

    def write(self, data: bytes) -> int:
        view, done = memoryview(data), 0
        try:
            while not self.error and done < len(view):
                done += os.pwrite(self._descriptor, view[done:], self._at + done)
        except OSError as error:
            self.error = error
        if self.error and len(view) <= _STRUCTURE:
            self._unwritten.append((self._at, bytes(view)))
        self._at += len(view)
        self._size, self._unsynced = max(self._size, self._at), self._unsynced + done
        if self._unsynced > _SYNCED_EVERY:  # wait for the disk while the work goes on
            self.syncs.append(self._disk.submit(os.fsync, self._descriptor))
            self._unsynced = 0
        return len(view)

    def read(self, count: int) -> bytes:
        start, self._at = self._at, self._at + count
        data = bytearray(os.pread(self._descriptor, count, start).ljust(count, b"\0"))
        for offset, piece in self._unwritten:
            low, high = max(offset, start), min(offset + len(piece), self._at)
            if low < high:
                data[low - start : high - start] = piece[low - offset : high - offset]
        return bytes(data)

    def truncate(self, size: int) -> None:
        self._size = size
        try:
            os.ftruncate(self._descriptor, size)
        except OSError as error:
            self.error = self.error or error

    def flush(self) -> None:
        """Nothing is buffered."""


@contextmanager
def sink(path: Path) -> Iterator[Sink]:
    with path.open("w+b", buffering=0) as file, ThreadPoolExecutor(1) as disk, _calm_ctrl_c():
        opened = Sink(file.fileno(), disk)
        try:
            yield opened
        finally:
            if opened.error:  # it is the cause of any later one
                raise opened.error
    for sync in opened.syncs:
        sync.result()  # a full network disk may say so only once


@contextmanager
def _calm_ctrl_c() -> Iterator[None]:
    """Put Ctrl-C off for a moment where it would fail a write, or be lost in h5py's weakrefs."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        while frame and not frame.f_code.co_qualname.startswith(("Sink.", "WeakValueDict")):
            frame = frame.f_back
        if frame is None:
            raise KeyboardInterrupt
        threading.Timer(0.005, os.kill, (os.getpid(), number)).start()

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
