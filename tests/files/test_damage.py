"""A file that is newer, damaged or not srcid's gets an InputError that names it."""

import json
import os
from functools import partial

import h5py
import numpy as np
import pytest

import srcid
from srcid.common import rows
from srcid.store.forward import load_lead_field
from srcid.store.hdf5 import get_rows, put, reading, writing
from srcid.store.inversion import load_map
from srcid.store.measured import load_measured
from srcid.store.mesh import load_mesh
from srcid.store.resolution import load_resolution
from srcid.store.synthetic import load_clean

# By folder: how to open a file, and an array that this reads.
KINDS = {
    "meshes": (load_mesh, "nodes"),
    "forward": (load_lead_field, "sensors/names"),
    "matrices": (load_lead_field, "matrix"),
    "measured": (partial(load_measured, first=0, stop=1), "values"),
    "synthetic": (partial(load_clean, first=0, stop=1), "readings"),
    "operators": (srcid.load_operator, "V"),
    "resolution": (load_resolution, "position_sd"),
    "inversions": (partial(load_map, row=0), "f"),
}


def flip(path, offset):
    with path.open("r+b") as file:
        (byte,) = os.pread(file.fileno(), 1, offset)
        os.pwrite(file.fileno(), bytes([byte ^ 1]), offset)


def newer(path, _):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    return "Upgrade srcid"


def truncated(path, _):
    path.write_bytes(path.read_bytes()[:-20])
    return "damaged"


def with_a_bit_flipped_in_an_array(path, name):
    with h5py.File(path) as file:
        offset = file[name].id.get_chunk_info(0).byte_offset
    flip(path, offset)
    return "damaged"


def with_a_bit_flipped_in_its_record(path, _):
    flip(path, path.read_bytes().index(b"numpy"))
    return "damaged"


def with_a_bit_flipped_in_its_structure(path, _):
    flip(path, path.read_bytes().index(b"OHDR") + 20)
    return "damaged"


def another_programs(path, name):
    with h5py.File(path, "w") as file:
        file[name] = np.eye(3)
    return "srcid did not write it"


def not_hdf5(path, _):
    path.write_text("x,y\n1,2\n")
    return "is not srcid's"


def missing(path, _):
    path.unlink()
    return "there is no file"


@pytest.mark.parametrize("folder", KINDS)
@pytest.mark.parametrize(
    "damage",
    [
        *(newer, truncated, another_programs, not_hdf5, missing, with_a_bit_flipped_in_an_array),
        *(with_a_bit_flipped_in_its_record, with_a_bit_flipped_in_its_structure),
    ],
)
def test_a_bad_hdf5_file(stored, folder, damage):
    path, (load, array) = min((stored / folder).iterdir()), KINDS[folder]
    load(path)
    with pytest.raises(srcid.InputError, match=damage(path, array)) as caught:
        load(path)
    assert str(path) in str(caught.value)


@pytest.mark.parametrize("on_disk", [False, True], ids=["in memory", "adjoint fields"])
def test_a_bit_flipped_in_an_array_of_over_268_mb(tmp_path, on_disk):
    path, shape = tmp_path / "large.h5", (2**19 + 3, 64)
    blocks = (np.add.outer(np.arange(shape[0]), np.arange(8) / 8 + k) for k in range(8))
    with writing(path, "forward", {}) as file:
        put(file, large=rows.side_by_side(blocks, shape, tmp_path if on_disk else None))

    def last_row():
        with reading(path, "forward") as file:
            return get_rows(file["large"])[np.array([shape[0] - 1])]

    expected = shape[0] - 1 + np.arange(64) / 8
    np.testing.assert_array_equal(last_row(), [expected])
    with h5py.File(path) as file:
        stored = file["large"]
        assert stored.nbytes > rows.HELD_UP_TO
        if on_disk:
            offset = stored.id.get_offset() + stored.nbytes - 1
        else:
            offset = stored.id.get_chunk_info(stored.id.get_num_chunks() - 1).byte_offset
    flip(path, offset)
    with pytest.raises(srcid.InputError, match=r"large\.h5 is damaged"):
        last_row()
    path.unlink()


@pytest.mark.parametrize("damage", [truncated, missing])
def test_a_later_layouts_operator_names_the_file_that_holds_up_its_job(stored, damage):
    (path,) = stored.glob("operators/*-1.h5")
    damage(path, None)
    with pytest.raises(srcid.InputError, match=rf"delete \S*{path.stem[:-2]}\.h5"):
        srcid.load_operator(path)


def test_a_file_of_another_kind(stored):
    with pytest.raises(srcid.InputError, match=r"inversion file\. Give its operator file"):
        srcid.load_operator(min(stored.glob("inversions/*.h5")))


def test_an_operator_copied_out_of_its_folder_still_works(stored, tmp_path):
    for path in stored.glob("operators/*.h5"):
        weights = srcid.load_operator(path).weights
        moved = path.rename(tmp_path / path.name)
        np.testing.assert_array_equal(srcid.load_operator(str(moved)).weights, weights)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-30], "damaged"),
        (lambda text: text.replace("variants", "cases"), "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: '{"title": "mine"}', "srcid did not write it"),
        (lambda text: json.dumps({**json.loads(text), "format_version": 2}), "Upgrade srcid"),
    ],
)
def test_a_bad_study_json(stored, change, message):
    path = stored / "study.json"
    path.write_text(change(path.read_text()))
    with pytest.raises(srcid.InputError, match=rf"study\.json.*{message}"):
        srcid.load_results(stored)


@pytest.mark.parametrize("kept", [0, -40])
def test_a_truncated_table(stored, kept):
    path = stored / "summary.csv"
    path.write_text(path.read_text()[:kept])
    with pytest.raises(srcid.InputError, match=r"summary\.csv is damaged"):
        len(srcid.load_results(stored).summary)
