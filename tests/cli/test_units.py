"""The key `units` and the flag --units, which only name things."""

from pathlib import Path

import pytest
from commands import SMALL_BODY, matrix_case, results_in

from srcid.errors import InputError
from srcid.store.manifest import load_manifest
from srcid.study.plan import make_plan
from srcid.study.study import make_study, read_study


@pytest.fixture
def locate_with(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = matrix_case(tmp_path)
    files = [word for key in ("matrix", "positions", "data") for word in (f"--{key}", case[key])]
    return lambda units: command("locate", *files, "--method", "I", "--out", "o", "--units", units)


def planned(folder, case, **keys):
    return make_plan(make_study({"cases": {"a": case}, **keys}, "s", "s", folder, f"{folder}/out"))


def test_the_flag_works_beside_a_matrix_and_a_change_keeps_the_results(locate_with):
    assert locate_with("length=mm").status == 0
    before = results_in(Path("o"))
    assert locate_with("length = 1e3,potential=µV,strength=nA m,time=$\\s$,sigma=S/m").status == 0
    units = {"length": "1e3", "potential": "µV", "strength": "nA m"}
    units |= {"time": "$\\s$", "sigma": "S/m"}
    assert load_manifest(Path("o")).variants[0].settings["units"] == units
    assert read_study(Path("o")).combinations[0].case.units.plain() == units
    assert before and results_in(Path("o")) == before


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("mm", "--units mm: give each quantity once, as in length=mm"),
        ("length=", "--units length=: give each quantity once"),
        ("length=mm,length=m", "--units length=mm,length=m: give each quantity once"),
        ("lenght=mm", "--units: unknown key 'lenght'. Did you mean 'length'?"),
        ("length=" + "m" * 21, f"--units length: '{'m' * 21}' is not allowed"),
    ],
)
def test_a_bad_flag_is_refused_before_any_work(locate_with, given, said):
    finished = locate_with(given)
    assert finished.status == 2 and finished.err.startswith(f"srcid: {said}")
    assert not Path("o").exists()


@pytest.mark.parametrize(
    ("units", "said"),
    [
        ("mm", "units: 'mm' is not allowed. Give {key: value}, with any of: length, potential"),
        ({"voltage": "V"}, "units: unknown key 'voltage'. Choose from: length, potential"),
        ({"length": 1}, "units.length: 1 is not allowed. Give a name"),
        ({"time": ""}, "units.time: '' is not allowed"),
    ],
)
def test_a_bad_key_is_named(tmp_path, units, said):
    with pytest.raises(InputError) as caught:
        planned(tmp_path, SMALL_BODY | {"units": units})
    assert f"case 'a': {said}" in str(caught.value)


def test_units_merge_and_sweep_and_change_only_the_closing_jobs(tmp_path):
    case = SMALL_BODY | {"units": {"length": "mm"}, "sweep": {"units.time": ["s", "ms"]}}
    named = planned(tmp_path, case, defaults={"units": {"length": "m", "potential": "V"}})
    assert [variant.settings["units"] for variant in named.manifest.variants] == [
        {"length": "mm", "potential": "V", "time": time} for time in ("s", "ms")
    ]
    pairs = zip(named.jobs, planned(tmp_path, SMALL_BODY).jobs, strict=True)
    changed = [job.rule for job, plain in pairs if job.key != plain.key]
    assert changed == ["tables", "figures", "export", "report"]
