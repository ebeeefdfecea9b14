"""The summary of many frames, held against the tables and against what the data were made from."""

import re

import h5py
import numpy as np
import pandas as pd
import pytest
from small_studies import matrix_case, run_study, run_to_page

from srcid.inverse.solution import Note
from srcid.render.figures.maps import main_frame, pictured
from srcid.render.findings import findings_of
from srcid.render.terminal import print_findings
from srcid.render.time_axis import time_axis
from srcid.render.wording import found_in
from srcid.results.courses import courses_of
from srcid.results.outcome import Outcome

STRONG, WEAK = (0.25, 0.75), (0.75, 0.25)
PEAK, BLIP, COUNT = 70, 110, 120


@pytest.fixture(scope="module")
def response(tmp_path_factory):
    """Sixty frames of noise, a broad response, and later a short one elsewhere, half as strong."""
    folder = tmp_path_factory.mktemp("response")
    frames = {f"t{k}": [] for k in range(COUNT)}
    frames |= {f"t{k}": [(STRONG, 2 - abs(k - PEAK) / 30)] for k in range(60, 90)}
    frames[f"t{BLIP}"] = [(WEAK, 1)]
    with pytest.MonkeyPatch.context() as patch:  # in several files
        patch.setattr("srcid.study.jobs.inverse.frames_per_job", lambda *_: 50)
        return run_study(folder, {"case": matrix_case(folder, frames)}, "tables")


def outcome_of(study):
    return Outcome(study[0], study[1].variants[0])


def test_the_frames_that_matter_are_the_peak_and_then_the_other_source(response):
    outcome = outcome_of(response)
    assert main_frame(outcome) == PEAK and pictured(outcome, 2)[0] == [PEAK, BLIP]
    listed = [group.frame for group in findings_of(outcome, 100, 9).lead.groups]
    assert listed == [f"t{k}" for k in (*range(60, 90), BLIP)]


def test_the_terminals_counts_are_those_of_the_tables(response, capsys):
    print_findings(*response)
    out = capsys.readouterr().out
    summary = pd.read_csv(response[0] / "summary.csv").query("method == 'points'")
    assert f"finds 1 source in {(summary.found > 0).sum()} of {COUNT} frames" in out
    quiet = summary.note.str.contains("only noise", na=False).sum()
    assert f"In {quiet} of {COUNT} frames (t0 to t59, t90 to t109, t111 to t119): The data" in out
    listed = re.findall(r"^t\d+", out, re.MULTILINE)
    assert {f"t{PEAK}", f"t{BLIP}"} < {*listed} and f"has {len(listed)} of {COUNT} frames" in out
    sources = pd.read_csv(response[0] / "sources.csv").query("method == 'points'")
    agreed = sources.verdict.str.contains("agrees with").sum()
    said = re.findall(r"\d+", findings_of(outcome_of(response), 1, 1).agreement)
    assert [int(said[0]), int(said[-1])] == [agreed, len(sources)]


@pytest.mark.parametrize("method", [0, 1])
def test_no_note_of_a_frame_that_is_not_listed_is_dropped(response, method):
    run = outcome_of(response).variant.methods[method]
    with h5py.File(response[0] / run.files[1], "r") as file:
        stored = file["notes"][:]

    def store(notes):
        with h5py.File(response[0] / run.files[1], "r+") as file:
            file["notes"][:] = notes

    try:
        for note in ~Note.ONLY_NOISE:
            store(stored | note * (np.arange(len(stored)) == 15))
            found = findings_of(outcome_of(response), 1, 1)
            is_alarm = note is Note.NO_MODEL and run.name == "points"
            phrase = "No model explains" if is_alarm else note.phrases[0]
            (own,) = (each for each in [found.alarm, *found.warnings] if phrase[1:] in each)
            notes = courses_of(outcome_of(response), run).noted(note).sum()
            assert own.startswith(f"In {notes} of 120 frames" if notes > 1 else "Frame t65: ")
    finally:
        store(stored)


def test_cases_that_are_not_listed_keep_their_notes_and_warnings(tmp_path, capsys):
    case = matrix_case(tmp_path, {"a": [], "b": [], "c": [(STRONG, 1)]}) | {"methods": ["points"]}
    last = case | {"sweep": {"methods": [["I"], ["sloreta"], ["sparse"], ["tikhonov"]]}}
    study = run_to_page(tmp_path, {f"c{k}": case for k in range(6)} | {"last": last})
    print_findings(*study)
    out = capsys.readouterr().out
    assert len(re.findall(r"^c\d +sources found +1 \(in 1 of 3\)$", out, re.MULTILINE)) == 6
    summary = pd.read_csv(study[0] / "summary.csv").query("case >= 'c4'")
    quiet = summary.note.str.contains("only noise", na=False).sum()
    assert re.search(f"In {quiet} inversions by points.*, of c4, c5, last: the data hold only", out)
    for text in out, (study[0] / "report.html").read_text():
        assert re.search(r"In last \(.*tikhonov.*\): Plain Tikhonov puts every source at", text)


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([0], "no source"),
        ([2], "2 sources"),
        ([0, 0], "no source in any of 2 frames"),
        ([1, 3], "1 to 3 sources in each of 2 frames"),
        ([0, 1, 1], "1 source in 2 of 3 frames"),
    ],
)
def test_counts_in_words(counts, words):
    assert found_in(np.array(counts), "source") == words


def test_what_limits_the_bars_is_what_would_shrink_them(tmp_path):
    case = {
        "pde": {"epsilon": 1},
        "observe": {"sensors": {"count": 32}},
        "truth": [{"point": [0.3, 0.6]}],
        "methods": [{"points": {"count": 1}}],
        "noise": {"level": 0.01},
    }
    coarse = {"source": 8, "state": 8, "data": 128}
    cases = {
        "noise in the readings": case,
        "the mesh's error": case | {"noise": {"level": 1e-4}, "grid": coarse},
        "the conductivity": case | {"uncertainty": {"sigma": 1.5}},
    }
    folder, manifest = run_study(tmp_path, cases, "tables")
    outcomes = [Outcome(folder, variant) for variant in manifest.variants]
    lines = [findings_of(outcome, 1, 1).on_bars for outcome in outcomes]
    assert [re.search("comes from ([^.]+)", line)[1] for line in lines] == list(cases)
    assert ["take the model as exact" in line for line in lines] == [True, True, False]


@pytest.mark.parametrize(
    ("stamps", "values", "name"),
    [
        (["2026-05-01", "2026-05-04"], [0, 3], "days since 2026-05-01"),
        (["2026-05-01 10:00", "2026-05-01 16:30"], [0, 6.5], "hours since 2026-05-01 10:00:00"),
        (["09:00:00", "09:01:30"], [0, 90], "seconds since 09:00:00"),
        (["-0.5", "2.5"], [-0.5, 2.5], "time (ms)"),
    ],
)
def test_an_axis_of_time_says_what_it_counts_from(tmp_path, stamps, values, name):
    case = matrix_case(tmp_path, dict.fromkeys(stamps, ())) | {"units": {"time": "ms"}}
    data = tmp_path / "data.csv"
    data.write_text(data.read_text().replace("frame", "time"))
    times, heading = time_axis(outcome_of(run_study(tmp_path, {"case": case}, "readings")))
    assert (list(times), heading) == (values, name)
