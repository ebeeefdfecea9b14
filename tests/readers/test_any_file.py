"""Faults that every reader meets."""

import contextlib
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.errors import InputError
from srcid.readers.matrices.read import read_matrix
from srcid.readers.meshes.read import read_mesh
from srcid.readers.tables.points import read_points
from srcid.readers.tables.readings import read_readings
from srcid.readers.yaml_file import read_yaml

read_sensors = partial(read_points, named=True)
READERS = {
    "study.yaml": read_yaml,
    "sensors.csv": read_sensors,
    "sensors.elc": read_sensors,
    "sensors.sfp": read_sensors,
    "readings.csv": read_readings,
    **dict.fromkeys(["K.csv", "K.npy", "K.mat", "K.h5"], read_matrix),
    **dict.fromkeys(["mesh.msh", "mesh.vtu", "mesh.vtk", "mesh.xdmf"], read_mesh),
}


@pytest.mark.parametrize("name", READERS)
def test_what_is_not_a_usable_file(name, tmp_path, refusal, capfd):
    reader, path = READERS[name], tmp_path / name
    assert "no such file" in refusal(reader, path)
    path.mkdir()
    assert "folder" in refusal(reader, path)
    path.rmdir()
    path.touch()
    assert "empty" in refusal(reader, path)
    path.write_bytes(np.random.default_rng(1).bytes(3000))
    assert "Save" in refusal(reader, path)
    with path.open("wb") as file:
        file.truncate(5 * 10**9)  # sparse: takes no room
    assert "limit" in refusal(reader, path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("reader", [read_sensors, read_readings, read_matrix])
@pytest.mark.parametrize("name", ["book.xlsx", "book.csv"])
def test_workbook(reader, name, write, refusal):
    assert "Save it as CSV" in refusal(reader, write(b"PK\x03\x04\x14\x00[Content_Types]", name))


PIECES = [*',;\t \n\n\n"#-:[', "x", "y", "name", "sensor", "value", "frame", "1", "2.5", "nan"]


@pytest.mark.parametrize("name", list(READERS)[:6])
@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_scrambled_text_is_read_or_refused(name, write, text):
    with contextlib.suppress(InputError):
        assert READERS[name](write(text, name)) is not None


@pytest.mark.parametrize(("module", "heavy"), [("yaml_file", "numpy"), ("meshes.read", "meshio")])
def test_imports_stay_light(module, heavy):
    code = f"import sys, srcid.readers.{module}; print('{heavy}' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
