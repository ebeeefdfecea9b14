"""The flags for time and noise."""

import numpy as np
import pandas as pd
import pytest
from small_studies import matrix_case

import srcid
from srcid.cli import locating
from srcid.running.direct import run_directly
from srcid.study.study import read_study

FILES = "--matrix matrix.npy --positions positions.csv --data data.csv --out out"


@pytest.fixture
def locate(command, tmp_path, monkeypatch):
    """On 40 frames of noise and then 4 of a source, without the pictures."""
    monkeypatch.chdir(tmp_path)
    frames = {f"{k / 10}": [((0.25, 0.5), k >= 0)] for k in range(-40, 4)}
    matrix_case(tmp_path, frames, sensors=12)
    data = pd.read_csv("data.csv").rename(columns={"frame": "time"})
    data.to_csv("data.csv", index=False)

    def through_tables(plan, stage, cores, finish):
        assert not run_directly(plan, "tables", 1).error
        finish()

    monkeypatch.setattr(locating, "run_or_exit", through_tables)
    monkeypatch.setattr(locating, "print_outcome", print)
    return lambda flags: command("locate", *FILES.split(), *flags.split())


def test_negative_times_reach_the_fit_and_the_written_study(locate, tmp_path):
    status, out, err = locate("--frames=0.1:0.2 --baseline -4:-0.1 --method points --count 1")
    assert status == 0 and "The baseline has 40 frames" in out, err
    sources = srcid.load_results("out").sources
    assert [str(row["frame"]) for row in sources] == ["0.1", "0.2"]
    assert np.allclose([[row["x"], row["y"]] for row in sources], [0.25, 0.5], atol=0.01)
    case = read_study(tmp_path / "out").combinations[0].case
    assert (case.frames, case.noise.baseline) == ("0.1:0.2", "-4:-0.1")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--frames=5:6", "--frames: 5:6 holds no frame"),
        ("--baseline=-1", "--baseline: '-1' is not allowed"),
        ("--baseline=:0 --noise-cov c.csv", "--baseline and --noise-cov both"),
        ("--noise-cov c.csv", "--noise-cov: cannot read"),
        ("--source dipol", "--source: 'dipol' is not allowed"),
        ("--source dipole", "--matrix: matrix.npy has one column for each"),
        ("--shared --method I", "--shared has no use with I"),
    ],
)
def test_refusals_speak_of_flags(locate, flags, expected):
    status, _, err = locate(flags)
    assert status == 2 and err.startswith(f"srcid: {expected}")
