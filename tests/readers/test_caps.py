"""Caps, which MNE-Python reads."""

from pathlib import Path

import numpy as np
import pytest

from srcid.readers.eeg.caps import is_cap, read_cap

mne = pytest.importorskip("mne")

ELC = "UnitPosition\tcm\nNumberPositions=\t3\nPositions\n0.1 2 3\n4 5 6.7\n0 9 0\nLabels\n"


def bvef(*electrodes):
    form = "<Electrode><Name>{}</Name><Theta>{}</Theta><Phi>{}</Phi><Radius>{}</Radius></Electrode>"
    return f"<Electrodes>{''.join(form.format(*each) for each in electrodes)}</Electrodes>"


def test_tables_are_no_caps():
    assert all(is_cap(Path(f"a.{end}")) for end in ("elc", "ELC", "bvef", "elp", "locs", "csd"))
    assert not any(is_cap(Path(f"a.{end}")) for end in ("sfp", "ced", "csv", "tsv", "txt", "xyz"))


def test_a_public_elc_file(shared_data):
    path = shared_data / "electrode_files" / "mgh60.elc"
    cap = read_cap(path)
    assert np.array_equal(cap.coordinates, np.loadtxt(path, skiprows=8, max_rows=60))
    assert (cap.names[0], cap.unplaced) == ("EEG001", ["LPA", "RPA", "Nz"])
    assert "'mm'. It is not applied" in cap.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        ELC + "A\nB\nNasion\nNumberHeadShapePoints= 1\nHeadShapePoints\n7 8 9",
        (ELC + "A\nB\nNasion\n").replace("\n", " \r\n\r\n"),
        ELC[: ELC.index("0.1")]
        + "A :\t0.1\t2\t3\nB : 4 5 6.7\nNasion : 0 9 0\nLabels\nA\tB\tNasion",
    ],
)
def test_an_elc_file_keeps_its_numbers(text, write):
    cap = read_cap(write(text, "a.ELC"))
    assert (cap.names, cap.unplaced) == (["A", "B"], ["Nasion"])
    assert cap.coordinates.tolist() == [[0.1, 2, 3], [4, 5, 6.7]]
    assert "'cm'" in cap.notes[0]


IN_ANGLES = {
    "a.bvef": bvef(("T8", 90, 0, 1), ("Fpz", 90, 90, 1), ("Cz", 0, 0, 1), ("EOG", 0, 0, 0)),
    "a.locs": "1\t90\t0.5\tT8..\n2\t0\t0.5\tFpz.\n3\t0\t0\tCz..\n",
    "a.elp": "EEG T8 90 0 85\nEEG Fpz 90 90 85\nEEG Cz 0 0 85\n",
    "a.csd": "// Label\nT8 0 0 1 1 0 0 0\nFpz 90 0 1 0 1 0 0\nCz 0 90 1 0 0 1 0\n",
}


@pytest.mark.parametrize("name", IN_ANGLES)
def test_caps_in_angles_lie_on_the_unit_sphere(name, write):
    cap = read_cap(write(IN_ANGLES[name], name))
    assert cap.names == ["T8", "Fpz", "Cz"]
    assert np.allclose(cap.coordinates, np.eye(3))
    assert "radius 1" in cap.notes[0] and "x points to the right ear" in cap.notes[1]


def test_a_cap_that_comes_with_mne():
    cap = read_cap(Path(mne.__file__).parent / "channels/data/montages/EGI_256.csd")
    expected = mne.channels.make_standard_montage("EGI_256", head_size=1).get_positions()["ch_pos"]
    assert np.allclose(cap.coordinates, [expected[name] for name in cap.names], atol=1e-3)
    assert len(cap.names) == 256


def test_a_measured_bvef_file_keeps_its_millimetres(write):
    cap = read_cap(write(bvef(("T8", 90, 0, 75), ("Fpz", 90, 90, 98)), "a.bvef"))
    assert np.allclose(cap.coordinates, [[75, 0, 0], [0, 98, 0]])
    assert "'mm'" in cap.notes[0]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.elc", ELC + "A\nB", "3 positions, and MNE-Python finds 2"),
        ("a.elc", ELC + "A\nB\nNumberPolygons= 0", "3 positions, and MNE-Python finds 2"),
        ("a.elc", ELC + "A\nB\nA", "3 positions, and MNE-Python finds 2"),
        ("a.elc", ELC.replace("4 5 6.7\n", "") + "A\nB\nC", "3 positions, and MNE-Python finds 2"),
        ("a.elc", "Positions\n1 2 3\nLabels\nA", "NumberPositions"),
        ("a.loc", "1 0 0 A\n2 0 0.5 B\n3 90 0.5 A", "3 positions, and MNE-Python finds 2"),
        ("a.elp", "3 2\n%N Fp1\n0.1 0.2 0.3", "name,x,y,z"),
        ("a.bvef", bvef(("A", 0, 0, 0)), "no sensor has a position"),
    ],
)
def test_faults(name, text, expected, write, refusal):
    assert expected in refusal(read_cap, write(text, name))
