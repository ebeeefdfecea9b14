"""Files that MNE-Python itself writes."""

import os
import signal
import subprocess
import sys
import venv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from srcid.errors import InputError, RunError
from srcid.readers.matrices.read import read_covariance, read_matrix
from srcid.readers.tables.readings import read_readings

mne = pytest.importorskip("mne")

EEG = [f"E{k}" for k in range(14)]
KEPT = EEG[4:]  # 0, 1 and 2 are each bad in one file, and the forward solution lacks 3


def projection(vector, names):
    data = {"nrow": 1, "ncol": len(names), "row_names": None, "col_names": names}
    data["data"] = vector[None] / np.linalg.norm(vector)
    return mne.Projection(data=data, desc=f"from {vector[0]:.3f}")


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("mne"), np.random.default_rng(0)
    with mne.use_log_level("error"):
        info = mne.create_info(["MEG", *EEG, "EOG"], 250, ["mag", *["eeg"] * 14, "eog"])
        for channel, way in zip(info["chs"][1:15], random.normal(size=(14, 3)), strict=True):
            channel["loc"][:3] = 0.09 * way / np.linalg.norm(way)
        points = random.uniform(-0.04, 0.04, (6, 3))
        space = mne.setup_volume_source_space(pos={"rr": points, "nn": np.eye(3)[[2] * 6]})
        sphere = mne.make_sphere_model((0, 0, 0), 0.09, relative_radii=(0.9, 1), sigmas=(1, 1))
        fewer = mne.pick_info(info, [1, 2, 3, *range(14, 4, -1)])
        fewer["bads"] = ["E1"]
        forward = mne.make_forward_solution(fewer, None, space, sphere, meg=False)
        mne.write_forward_solution(folder / "a-fwd.fif.gz", forward)

        evoked = mne.EvokedArray(1e-6 * random.normal(size=(16, 60)), info, -0.2, "left", nave=20)
        evoked.info["bads"] = ["E0"]
        evoked.add_proj(projection(random.normal(size=14), EEG)).apply_proj()
        evoked.add_proj(projection(random.normal(size=8), EEG[:8]))
        evoked.set_eeg_reference(projection=True)
        other = evoked.copy()
        other.comment, other.data = "right", -evoked.data
        mne.write_evokeds(folder / "a-ave.fif", [evoked, other])
        evoked.copy().pick("mag").save(folder / "meg-ave.fif")

        root = 1e-5 * random.normal(size=(14, 40))
        covariance = mne.Covariance(root @ root.T, EEG[::-1], ["E2"], [], 40)
        covariance.save(folder / "a-cov.fif")
        covariance.copy().as_diag().save(folder / "diagonal-cov.fif")
    files = {"matrix": str(folder / "a-fwd.fif.gz"), "data": str(folder / "a-ave.fif")}
    return SimpleNamespace(**locals(), keys=files | {"source": "dipole", "methods": "I"})


@pytest.mark.parametrize("name", ["a-cov.fif", "diagonal-cov.fif"])
def test_three_files_are_matched_by_name_and_projected_as_mne_does(head, stored, name, capfd):
    found = stored(**head.keys, frames="0:0.02", noise={"covariance": str(head.folder / name)})
    assert capfd.readouterr() == ("", "")
    assert [sensor for sensor, _ in found.layouts.named(0)] == KEPT
    assert found.measured.frames == ["0", "0.004", "0.008", "0.012", "0.016", "0.02"]
    assert found.measured.times.tolist() == list(map(float, found.measured.frames))
    data = head.evoked.data[5:15, 50:56].T
    assert np.allclose(found.measured.values, data.ravel(), atol=0)

    reading_map = found.layouts.reading_map(0, None, False, False)
    gain = head.forward["sol"]["data"][[head.forward.ch_names.index(each) for each in KEPT]]
    assert np.allclose(reading_map.select(found.lead_field.matrix.T), gain.T)
    assert np.allclose(found.lead_field.cells.centres, head.points)
    expected = head.covariance.data[9::-1, 9::-1] / 20
    expected = expected if name == "a-cov.fif" else np.diag(expected.diagonal())
    assert np.allclose(reading_map.noise.covariance, expected, atol=0)

    with mne.use_log_level("error"):
        identity = mne.EvokedArray(np.eye(10), mne.create_info(KEPT, 1, "eeg"))
        projector = identity.add_proj(head.evoked.info["projs"]).apply_proj().data
    removed = reading_map.removed
    assert np.allclose(np.eye(10) - removed.T @ removed, projector, atol=1e-6)
    for words in ("bad: E0, E1, E2", "E3 are left out", "1 mag, 1 eog", "'left'", "by 20"):
        assert words in found.notes


def test_what_mne_projected_over_more_channels_still_fits_the_model(head, stored):
    clean = np.random.default_rng(1).normal(size=(16, 60))
    evoked = mne.EvokedArray(clean, head.evoked.info, -0.2, verbose="error")
    evoked.add_proj(projection(np.arange(14.0), EEG), remove_existing=False, verbose="error")
    evoked.apply_proj(verbose="error").save("b-ave.fif", verbose="error")
    found = stored(**head.keys | {"data": "b-ave.fif"}, noise={"baseline": ":0"})
    reading_map = found.layouts.reading_map(0, None, False, False)
    data = reading_map.orthonormal(found.measured.readings(np.arange(60)))
    assert np.allclose(data, reading_map.orthonormal(clean[[3, *range(5, 15)]].T), atol=1e-4)
    assert "lack 4 pattern" in found.notes


def test_a_table_beside_a_forward_solution_has_an_unknown_reference(head, stored):
    Path("d.csv").write_text("sensor,ref,value\nE5,,1\nE4,,2\nE6,E7,3\n")
    found = stored(**head.keys | {"data": "d.csv"})
    assert np.allclose(np.abs(found.layouts.removed), [[0.5**0.5, 0.5**0.5, 0]])


def test_an_evoked_response_suits_a_table_of_sensors_without_its_bad_channel(head, plan):
    rows = (f"{name},{k / 14},0" for k, name in enumerate(EEG) if k)
    Path("s.csv").write_text("\n".join(["name,x,y", *rows]))
    keys = f"observe: {{sensors: s.csv}}, data: '{head.keys['data']}'"
    variant = plan(f"cases: {{c: {{{keys}}}}}").manifest.variants[0]
    assert variant.frames == 60 and "marked as bad: E0." in " ".join(variant.notes)


def test_free_orientations_need_dipoles_and_fixed_ones_are_a_plain_matrix(head, stored):
    with pytest.raises(InputError, match="give --source dipole"):
        stored(**head.keys | {"source": "monopole"})
    fixed = mne.convert_forward_solution(head.forward, force_fixed=True, verbose="error")
    # Else MNE saves the free solution that this came from.
    fixed.update(_orig_source_ori=fixed["source_ori"], _orig_sol=fixed["sol"]["data"])
    mne.write_forward_solution("fixed_fwd.fif", fixed, verbose="error")
    found = stored(**head.keys | {"source": "monopole", "matrix": "fixed_fwd.fif"})
    along_z = np.delete(head.forward["sol"]["data"][:, 2::3], 1, axis=0)
    assert np.allclose(found.lead_field.values[:, :, 0], along_z, rtol=1e-5)


def test_wrong_and_damaged_files(head, tmp_path, capfd):
    readers = {"a-ave.fif": read_readings, "a-fwd.fif.gz": read_matrix}
    readers |= {"a-cov.fif": read_covariance}
    for name, reader in readers.items():
        whole = (head.folder / name).read_bytes()
        (tmp_path / name).write_bytes(whole[: len(whole) // 2])
        for path in (tmp_path / name, *(head.folder / n for n in readers if n != name)):
            with pytest.raises(InputError, match=r"can read no .* Give a whole -...\.fif"):
                reader(path)
    with pytest.raises(InputError, match=r"1 mag, .* not on MEG"):
        read_readings(head.folder / "meg-ave.fif")
    assert capfd.readouterr() == ("", "")


def test_a_python_without_mne_and_one_that_is_not_there(head, tmp_path, monkeypatch):
    venv.create(tmp_path / "bare")
    (tmp_path / "only").mkdir()
    for package in Path(np.__file__).parents[1].iterdir():
        if not package.name.startswith("mne"):
            (tmp_path / "only" / package.name).symlink_to(package)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "only"))
    monkeypatch.setenv("SRCID_MNE_PYTHON", str(tmp_path / "bare/bin/python"))
    with pytest.raises(RunError, match=r"needs MNE-Python.*\[mne\]"):
        read_readings(head.folder / "a-ave.fif")
    monkeypatch.setenv("SRCID_MNE_PYTHON", str(tmp_path / "absent"))
    with pytest.raises(RunError, match=r"absent, gave no answer.*SRCID_MNE_PYTHON"):
        read_readings(head.folder / "a-ave.fif")


WRITE_FORWARD = """
import mne, numpy as np
info = mne.create_info(list("ABCD"), 250, "eeg")
for channel, way in zip(info["chs"], [*np.eye(3), [-1, 0, 0]]):
    channel["loc"][:3] = 0.09 * np.array(way)
space = mne.setup_volume_source_space(pos={"rr": 0.02 * np.eye(3), "nn": np.eye(3)})
sphere = mne.make_sphere_model((0, 0, 0.001), 0.09)
forward = mne.make_forward_solution(info, None, space, sphere, meg=False)
mne.write_forward_solution("new-fwd.fif", forward)
np.save("gain.npy", forward["sol"]["data"])
"""


def test_a_forward_solution_of_the_newest_mne(tmp_path, monkeypatch):
    if not (python := os.environ.get("SRCID_MNE_PYTHON")):
        pytest.skip("SRCID_MNE_PYTHON names no Python with a newer MNE")
    monkeypatch.chdir(tmp_path)
    subprocess.run([python, "-c", WRITE_FORWARD], check=True, capture_output=True)
    values = read_matrix(Path("new-fwd.fif")).values
    assert np.allclose(values.reshape(4, 9), np.load("gain.npy"), rtol=1e-6)
    if mne.__version__.startswith("1.11."):
        monkeypatch.delenv("SRCID_MNE_PYTHON")
        with pytest.raises(InputError, match=r"MNE-Python 1\.11.* upgrade") as caught:
            read_matrix(Path("new-fwd.fif"))
        assert "damaged" not in str(caught.value)


READ_AND_WAIT = """
import sys, pathlib
from srcid.readers.eeg import fif
folder = pathlib.Path(sys.argv[1])
fif.read_evoked(folder / "a-ave.fif")
fif.read_forward(folder / "a-fwd.fif.gz")
fif.read_covariance(folder / "a-cov.fif")
print("mne" in sys.modules, flush=True)
sys.stdin.read()
"""


@pytest.mark.parametrize("killed", [False, True])
def test_one_process_reads_all_files_and_ends_with_srcid(head, killed):
    command = [sys.executable, "-c", READ_AND_WAIT, head.folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as srcid:
        assert srcid.stdout.readline() == b"False\n"
        [child] = psutil.Process(srcid.pid).children()
        if killed:
            srcid.send_signal(signal.SIGKILL)
    alive = psutil.wait_procs([child], timeout=5)[1]
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in alive)


ANODES, CATHODES = ["E4", "E5", "E6", "E9"], ["E5", "E6", "E7", "E4"]
PAIRS = list(zip(ANODES, CATHODES, strict=True))
DIFFERENCES = np.array([[(n == a) - (n == c) for n in EEG] for a, c in PAIRS], float)


def bipolar(head, kept=(), **options):
    """The response of a dipole, as bipolar channels and those `kept`."""
    gain = dict(zip(head.forward.ch_names, head.forward["sol"]["data"], strict=True))
    info = mne.pick_info(head.info, range(5, 15))
    evoked = mne.EvokedArray([[gain[name][7] + 5] for name in KEPT], info, verbose="error")
    evoked = mne.set_bipolar_reference(evoked, ANODES, CATHODES, drop_refs=False, **options)
    return evoked.pick([*kept, *evoked.ch_names[len(KEPT) :]])


@pytest.mark.parametrize("kept", [[], ["E4", "E8", "E10"]])
def test_bipolar_channels_are_differences(head, stored, kept):
    bipolar(head, kept).save("b-ave.fif")
    found = stored(**head.keys | {"data": "b-ave.fif"}, noise={"sd": 1})
    assert [*map(tuple, found.layouts.named(0))] == [(name, "") for name in kept] + PAIRS
    reading_map = found.layouts.reading_map(0, None, False, False)
    model = reading_map.select(found.lead_field.matrix.T)[7]
    constant = np.array([1] * len(kept) + [0] * len(PAIRS))
    assert np.allclose(found.measured.values, model + 5 * constant, atol=1e-4)
    if kept:
        assert np.allclose(np.abs(found.layouts.removed), [constant / 3**0.5])
    else:
        assert found.layouts.removed is None


def test_the_covariance_of_bipolar_channels_or_of_their_electrodes(head, stored):
    bipolar(head).save("b-ave.fif")
    expected = DIFFERENCES @ head.covariance.data[::-1, ::-1] @ DIFFERENCES.T
    names = ["-".join(pair) for pair in PAIRS]
    mne.Covariance(expected[::-1, ::-1], names[::-1], [], [], 40).save("own-cov.fif")
    mne.Covariance(np.eye(4), ANODES, [], [], 40).save("anodes-cov.fif")
    keys = head.keys | {"data": "b-ave.fif"}
    for file in ("own-cov.fif", str(head.folder / "a-cov.fif")):
        found = stored(**keys, noise={"covariance": file})
        assert np.allclose(found.layouts.covariance, expected, atol=0)
    with pytest.raises(InputError, match="has no 'E6-E7'"):
        stored(**keys, noise={"covariance": "anodes-cov.fif"})


def test_a_projection_of_bipolar_channels_is_taken_out(head, stored):
    evoked, vector = bipolar(head), np.array([1.0, 2, 2, 4])
    evoked.add_proj(projection(vector, evoked.ch_names)).apply_proj().save("b-ave.fif")
    removed = stored(**head.keys | {"data": "b-ave.fif"}, noise={"sd": 1}).layouts.removed
    assert removed is not None and np.allclose(np.abs(removed), [vector / 5])


def test_the_rows_that_mne_makes_for_bipolar_channels_are_never_used(head, tmp_path):
    for name, kept in (("only-fwd.fif", []), ("both-fwd.fif", KEPT)):
        info = bipolar(head, kept).info
        forward = mne.make_forward_solution(info, None, head.space, head.sphere, meg=False)
        mne.write_forward_solution(tmp_path / name, forward)
    assert read_matrix(tmp_path / "both-fwd.fif").row_labels == [KEPT]
    with pytest.raises(InputError, match=r"E4-E5, .* are bipolar.* before set_bipolar_reference"):
        read_matrix(tmp_path / "only-fwd.fif")


def test_a_bipolar_channel_must_name_its_electrodes_unless_it_is_bad(head, tmp_path):
    evoked = bipolar(head, ch_name=["A-1-A-2", "E5 - E6", "left", "E9-E4"])
    evoked.save(tmp_path / "a-ave.fif")
    with pytest.raises(InputError, match="'left' is bipolar"):
        read_readings(tmp_path / "a-ave.fif")
    evoked.info["bads"] = ["left", "E9-E4"]
    evoked.save(tmp_path / "b-ave.fif")
    readings = read_readings(tmp_path / "b-ave.fif")
    assert [readings.channels[k] for k in readings.channel] == [("A-1", "A-2"), ("E5", "E6")]


def test_current_source_density_is_refused_as_such(head, tmp_path):
    evoked = mne.EvokedArray(np.eye(14), mne.pick_info(head.info, range(1, 15)))
    density = mne.preprocessing.compute_current_source_density(evoked, sphere=(0, 0, 0, 0.09))
    density.save(tmp_path / "a-ave.fif")
    with pytest.raises(InputError, match="hold current source density"):
        read_readings(tmp_path / "a-ave.fif")


def test_the_order_of_the_columns_of_mnes_own_gain(head, stored):
    space = mne.setup_volume_source_space(pos=20.0, sphere=(0, 0, 0, 0.07), exclude=1.0)
    forward = mne.make_forward_solution(head.fewer, None, space, head.sphere, meg=False)
    np.savetxt("p.csv", forward["source_rr"], delimiter=",", header="x,y,z", comments="")
    gain = forward["sol"]["data"].reshape(13, -1, 3)
    for layout in (gain, gain.swapaxes(1, 2)):
        np.save("K.npy", layout.reshape(13, -1))
        found = stored(matrix="K.npy", positions="p.csv", source="dipole", noise={"sd": 1})
        assert np.array_equal(found.lead_field.values, gain)
