"""A full disk, a file that is held open, and Ctrl-C: none is damage, and none leaves any."""

import os
import signal
import subprocess
import sys
import threading

import h5py
import numpy as np
import pytest
from commands import ROOT, run

import srcid
from srcid.readers.matrices.read import read_matrix
from srcid.store.hdf5 import put, reading, writing

# A limit on a file's size fails a write just as a full disk does, and needs no mount.
AT_EVERY_LIMIT = """
import resource
from pathlib import Path
import numpy as np
from srcid.store.hdf5 import put, writing

def write():
    with writing(Path("result.h5"), "mesh", {}) as file:
        put(file, large=np.ones((300, 300)), **{f"small{k}": np.ones(3) for k in range(400)})
        file["large"][5] = 2

write()
whole = Path("result.h5").read_bytes()
for limit in [0, *np.geomspace(10, len(whole) - 1, 12).astype(int)]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
    try:
        write()
    except OSError as error:
        print(error.strerror, *Path().iterdir(), Path("result.h5").read_bytes() == whole)
"""


def test_a_write_that_fails_anywhere_is_one_error_and_leaves_the_old_file(tmp_path):
    output = run([sys.executable, "-c", AT_EVERY_LIMIT], tmp_path)
    assert output == "File too large result.h5 True\n" * 13


@pytest.mark.parametrize("delay", np.linspace(0.01, 0.1, 6))
def test_ctrl_c_in_a_write_is_not_lost(tmp_path, delay, capfd):
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), writing(tmp_path / "a.h5", "mesh", {}) as file:
            threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
            for k in range(2000):
                put(file, **{str(k): np.ones((100, 1000))})
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert not list(tmp_path.iterdir()) and capfd.readouterr().err == ""


@pytest.mark.parametrize(("mode", "locking"), [("r", None), ("r", True), ("r+", None)])
def test_a_result_that_the_user_holds_open_is_read(stored, mode, locking):
    results = srcid.load_results(stored)
    row = results.summary[0]
    f, rank = results.map(row), results.operator(row).rank
    with (
        h5py.File(stored / row["file"], mode, locking=locking),
        h5py.File(stored / row["operator"], mode, locking=locking),
    ):
        assert (results.map(row) == f).all() and results.operator(row).rank == rank


def test_a_matrix_that_the_user_holds_open_is_read(tmp_path):
    with h5py.File(tmp_path / "lead.h5", "w") as file:
        file["G"] = np.eye(3)
    with h5py.File(tmp_path / "lead.h5"):
        assert (read_matrix(tmp_path / "lead.h5").values == np.eye(3)).all()


def test_a_result_that_another_program_is_writing_is_not_damaged(stored):
    path = next(stored.glob("operators/*"))
    script = f"import h5py; file = h5py.File({str(path)!r}, 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, **pipes) as other:
        other.stdout.readline()
        with pytest.raises(srcid.InputError) as caught:
            srcid.load_operator(path)
        other.communicate(b"\n")
    assert "open for writing in another program" in str(caught.value)
    assert srcid.load_operator(path).rank


def test_a_failing_disk_is_not_damage_to_the_file(stored):
    path = next(stored.glob("operators/*"))
    with pytest.raises(srcid.InputError) as caught, reading(path, "operator"):
        os.read(-1, 1)
    assert "cannot be read (Bad file descriptor)" in str(caught.value)
