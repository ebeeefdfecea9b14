"""A calibration that the frames did not call for is a file of links to the first forward file."""

import shutil

import h5py
import numpy as np
import pytest
from commands import SMALL_BODY
from small_studies import run_study

import srcid
from srcid.store.forward import load_lead_field
from srcid.store.model_errors import load_sizes

CASE = SMALL_BODY | {
    "truth": [{"point": [0.3, 0.4]}],
    "methods": [{"points": {"count": 1}}],
    "noise": {"level": 0.01, "draws": 2},
    "uncertainty": "auto",
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return run_study(tmp_path_factory.mktemp("linked"), {"a": CASE}, "tables")[0]


@pytest.fixture
def copied(made, tmp_path):
    """The calibration's file and the forward file, in a folder that has been copied elsewhere."""
    folder = shutil.copytree(made, tmp_path / "results")
    (link,), (target,) = folder.glob("calibrations/*.h5"), folder.glob("forward/*.h5")
    return link, target


def flip_in(path, name):
    with h5py.File(path) as file:
        offset = file[name].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    path.write_bytes(content)


def test_it_reads_the_forward_file_of_its_own_folder(copied):
    link, target = copied
    with h5py.File(link) as file:
        assert "calibration" not in file and target.samefile(file["matrix"].file.filename)
    np.testing.assert_array_equal(load_lead_field(link).values, load_lead_field(target).values)
    assert "sigma" in load_sizes(link)


def test_it_is_read_while_the_forward_file_is_held_open(copied):
    link, target = copied
    with h5py.File(target) as file:
        np.testing.assert_array_equal(load_lead_field(link).matrix, file["matrix"])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "there is no file {}"),
        (lambda path: path.write_bytes(path.read_bytes()[:-20]), "{} is damaged"),
        (lambda path: flip_in(path, "matrix"), "{} is damaged"),
    ],
    ids=["missing", "truncated", "flipped"],
)
def test_trouble_with_the_forward_file_is_laid_to_that_file(copied, damage, message):
    link, target = copied
    damage(target)
    with pytest.raises(srcid.InputError) as caught:
        load_lead_field(link)
    assert str(caught.value).startswith(message.format(target))


def test_its_own_damage_is_laid_to_itself(copied):
    link, _ = copied
    flip_in(link, "model_errors/size")
    with pytest.raises(srcid.InputError) as caught:
        load_sizes(link)
    assert str(caught.value).startswith(f"{link} is damaged")


def test_clean_keeps_the_forward_file(copied, command):
    link, target = copied
    assert command("clean", link.parents[1], "--delete").status == 0
    assert link.is_file() and target.is_file()


def test_a_deleted_forward_file_is_made_again_for_a_job_that_reads_through_the_links(copied):
    link, target = copied
    target.unlink()
    shutil.rmtree(link.parents[1] / "inversions")
    folder, _ = run_study(link.parents[2], {"a": CASE}, "invert")
    assert target.is_file() and list(folder.glob("inversions/*.h5"))
