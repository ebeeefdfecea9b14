"""Methods and scores of a researcher's own: in a study, and from Python."""

import sys
from importlib import import_module

import numpy as np
import pytest
from commands import SMALL_BODY, write_study

import srcid
from srcid.common import plugins
from srcid.errors import RunError
from srcid.running.direct import run_directly
from srcid.study.plan import make_plan
from srcid.study.study import read_study

METHOD = """\
import srcid
from helper import FACTOR

@srcid.method("back", score_power=0.5)
def back(operator, b, alpha, gain=1):
    if gain == 0:
        return 1 / gain
    return FACTOR * gain * operator.K.T @ b
"""
SCORE = """\
import srcid

@srcid.score("total")
def total(f, truth, operator):
    return f @ operator.volumes
"""


@pytest.fixture(autouse=True)
def nothing_stays_registered():
    yield
    for entries in vars(plugins.IN_PROCESS).values():
        entries.clear()


@pytest.fixture
def study(tmp_path):
    for name, text in ("method", METHOD), ("score", SCORE), ("helper", "FACTOR = 1\n"):
        (tmp_path / f"{name}.py").write_text(text)

    def study(**keys):
        case = {**SMALL_BODY, "methods": ["I", "back"], **keys}
        top = {"plugins": ["method.py", "score.py"], "output": str(tmp_path / "out")}
        return write_study(tmp_path / "study.yaml", {"one": case}, **top)

    return study


def test_an_exception_shows_its_line_and_fails_only_its_case(study, command, tmp_path):
    status, _, err = command("report", study(sweep={"methods.back.gain": [0, 1, 2]}))
    assert status == 1 and "invert failed for one (methods.back.gain = 0): method back: " in err
    assert "method.py, line 7: `return 1 / gain`: ZeroDivisionError" in err
    (tmp_path / "method.py").unlink()  # results open without it
    rows = srcid.load_results(tmp_path / "out").summary
    once, twice = (row["total"] for row in rows if row["method"] == "back")
    assert len(rows) == 5 and twice == pytest.approx(2 * once)
    assert "total" in (tmp_path / "out/figures/index.json").read_text()


def test_a_score_that_fails_leaves_the_maps(study, command, tmp_path):
    path = study()
    (tmp_path / "score.py").write_text(SCORE.replace("f @", "truth.nope @"))
    status, _, err = command("tables", path)
    assert status == 1 and "score failed for one: score total: " in err and "line 5" in err
    rows = srcid.load_results(tmp_path / "out").summary
    assert [(row["total"], row["found"] > 0) for row in rows] == [(None, True)] * 2


def test_an_edit_reruns_what_uses_it(study, command, tmp_path, monkeypatch):
    def keys():
        jobs = make_plan(read_study(path)).jobs
        return {
            (job.rule, getattr(job.stage, "method", ""), job.key) for job in jobs if not job.closing
        }

    def changed_by(name, old, new):
        before, file = keys(), tmp_path / name
        file.write_text(file.read_text().replace(old, new))
        return sorted(f"{rule} {method}".strip() for rule, method, _ in keys() - before)

    def totals():
        assert command("tables", path).status == 0
        return np.array([row["total"] for row in srcid.load_results(tmp_path / "out").summary])

    path = study()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "helper", raising=False)
    import_module("helper")  # as a notebook may have
    before = totals()
    assert changed_by("score.py", "return f", "return 5 * f") == ["score", "score"]
    assert changed_by("helper.py", "1", "3") == ["invert back", "score"]
    assert totals() / before == pytest.approx([5, 15])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("def f(:\n", "method.py, line 1: `def f(:`: SyntaxError"),
        ("import srcid\nimport no_such\n", "line 2: `import no_such`: ModuleNotFoundError"),
        ("raise SystemExit(0)\n", "line 1: `raise SystemExit(0)`: SystemExit"),
        ("import srcid\nsrcid.run_case({'plugins': __file__})\n", "Put that call under"),
        ("x = 1\n", "registers nothing"),
        (METHOD.replace('"back"', '"I"'), "srcid has a method 'I' already"),
        (METHOD.replace('("back", score_power=0.5)', ""), "a method needs a name"),
        (METHOD.replace("b, alpha, gain=1", "b"), "a function of (operator, b, alpha)"),
        (METHOD.replace("gain=1", "gain"), "method back: gain: this key is missing"),
        (METHOD.replace('"back"', '"bock"'), "unknown method 'back'. Did you mean 'bock'?"),
        (METHOD + SCORE, "an earlier file has 'total' too"),
        (METHOD + SCORE.replace("total", "overlap"), "summary.csv has a column 'overlap'"),
    ],
    ids=lambda text: text[-24:],
)
def test_a_faulty_file_is_refused(study, command, tmp_path, text, said):
    path = study()
    (tmp_path / "method.py").write_text(text)
    status, _, err = command("check", path)
    assert status == 2 and said in err and err.count("\n") == 1


def test_a_studys_plugins_stay_its_own(study, command):
    path = study(methods=[{"back": {"gian": 2}}])
    assert "unknown key 'gian'. Did you mean 'gain'?" in command("check", path).err
    with pytest.raises(srcid.InputError, match="unknown method 'back'"):
        srcid.invert(srcid.Operator(np.eye(2), [[0, 0], [1, 0]]), [1, 0], "back")


def test_a_function_in_memory_is_run_afresh(tmp_path):
    factor = [1]
    srcid.method("scaled")(lambda operator, b, alpha, copy=1: copy * factor[0] * operator.K.T @ b)
    srcid.score("largest")(lambda f, truth, operator: f.max())
    case = {**SMALL_BODY, "methods": [{"scaled": {"copy": 3}}], "noise": {"draws": 2}}
    first = srcid.run_case(case)
    assert first.summary[0]["largest"] == first.map(first.summary[0]).max()
    factor[0] = 2
    dropped = srcid.run_case({**case, "maps": "first"}, first.folder).summary
    assert dropped[1]["largest"] == pytest.approx(2 * first.summary[1]["largest"])


def test_each_call_gets_its_options_as_they_were_given():
    seen = []

    @srcid.method("noting")
    def noting(operator, b, alpha, items=(), cut=5, other=6):
        seen.append(([*items], cut, other))
        items.append(0)
        return operator.K.T @ b

    srcid.run_case(
        {**SMALL_BODY, "alpha": [1, 2], "methods": {"noting": {"items": [1], "cut": None}}}
    )
    assert seen == [([1], None, 6)] * 2


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda operator, b, alpha: None, "it returned None. Return x: 3 real numbers"),
        (lambda operator, b, alpha: b, r"float64 of shape \(2,\)"),
        (lambda operator, b, alpha: np.ones(3) * 1j, "complex128"),
        (lambda operator, b, alpha: [1, np.nan, 1], "it returned nan"),
        (lambda operator, b, alpha: operator.K.fill(0), "read-only"),
    ],
)
def test_a_method_that_misbehaves(function, said):
    srcid.method("bad")(function)
    operator = srcid.Operator([[1, 0, 1], [0, 1, 1]], [[0, 0], [1, 0], [2, 0]])
    with pytest.raises(RunError, match=said):
        srcid.invert(operator, [1, 0], "bad", 1e-3)
    assert operator.K.any()


def test_a_score_and_a_swept_key_of_one_name_each_have_a_column(tmp_path):
    (tmp_path / "own.py").write_text(SCORE)
    case = SMALL_BODY | {"sweep": {"total": {"weak": {}, "strong": {"truth.0.value": 2}}}}
    study = read_study(
        write_study(
            tmp_path / "s.yaml", {"a": case}, plugins=["own.py"], output=str(tmp_path / "out")
        )
    )
    assert run_directly(make_plan(study), "tables").error is None
    results = srcid.load_results(study.folder)
    weak, strong = results.summary
    assert (weak["sweep.total"], strong["sweep.total"]) == ("weak", "strong")
    assert strong["total"] == pytest.approx(2 * weak["total"])
    np.testing.assert_allclose(results.readings(strong), 2 * results.readings(weak))
