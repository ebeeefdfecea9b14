"""However a study is mangled, planning ends in a plan or in an InputError."""

import json
from copy import deepcopy
from functools import reduce
from operator import getitem

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srcid.errors import InputError
from srcid.stages.job import Job
from srcid.study.plan import make_plan
from srcid.study.study import make_study

BOX = [[0.1, 0.1], [0.4, 0.4]]
STUDY = {
    "figures": {"both": {"cases": ["shapes", "random"]}},
    "limits": {"memory_gb": 1, "disk_gb": 1, "jobs": 500},
    "defaults": {
        "domain": {"size": [1, 1], "remove": [[[0.5, 0.5], [1, 1]]]},
        "grid": {"source": [2, 2], "state": 4, "data": 8, "min_depth": 0},
        "pde": {"epsilon": 1, "sigma": 2, "robin": 0},
        "alpha": [1e-3, "gcv", {"from": 1e-6, "to": 1, "count": 3}],
    },
    "cases": {
        "shapes": {
            "observe": {"within": [[[0, 0], [1, 0]]]},
            "solver": {"ksp_rtol": 1e-8},
            "truth": [
                {"box": BOX, "value": 2},
                {"ball": {"centre": [0.2, 0.7], "radius": 0.1}},
                {"gaussian": {"centre": [0.7, 0.2], "rates": [9, 9]}},
            ],
            "methods": ["I", {"radii": {"magnitude": 1, "move": True}}],
            "rank_tolerance": 1e-9,
            "maps": "first",
        },
        "random": {
            "truth": {"random": {"count": 1, "within": BOX, "apart": 0.1, "value": [1, 2]}},
            "noise": {"level": 0.1, "draws": 3, "seed": 1},
            "methods": [{"points": {"count": 1, "sign": "positive", "total": 1}}],
            "resolution": True,
            "sweep": {"methods.points.count": [2], "shape": {"wide": {"domain.size.0": 2}}},
        },
    },
}
ODD = [None, True, 0, -1, 1, 3, 0.5, 1e-300, 1e300, 10**30, 10**299, float("inf"), float("nan")]
ODD += ["", " ", "1", "I", "auto", "a.csv", "~", "é\n", "x" * 300, [], [1], [None], [[]], [1, 2, 3]]
ODD += [BOX, [BOX], ["a", "b"], {}, {"a": 1}, {"a": {}}, {"": None}, [{}], {"mesh": "a"}]


def places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, item in items:
        yield (*path, key)
        if isinstance(item, dict | list):
            yield from places(item, (*path, key))


def assert_planned_or_refused(study, folder):
    try:
        plan = make_plan(make_study(study, "study", "study.yaml", folder, str(folder)))
    except InputError as error:
        assert str(error).startswith("study.yaml: ")
        assert str(error).endswith((".", "?"))
    else:
        sent = json.loads(json.dumps([job.plain() for job in plan.jobs]))
        assert [Job.from_plain(each).stage for each in sent] == [job.stage for job in plan.jobs]


def mangled(path, value, how):
    study = deepcopy(STUDY)
    holder = reduce(getitem, path[:-1], study)
    if how == "delete":
        del holder[path[-1]]
    elif how == "sweep":
        dotted = ".".join(map(str, path[2 if path[0] == "cases" else 1 :]))
        study["cases"]["shapes"]["sweep"] = {dotted: [value]}
    else:
        holder[path[-1]] = value
    return study


def test_the_study_that_is_mangled_is_valid(tmp_path):
    assert make_plan(make_study(STUDY, "study", "study.yaml", tmp_path, str(tmp_path)))["invert"]


@pytest.mark.filterwarnings("error")
@settings(max_examples=500)
@given(
    path=st.sampled_from(list(places(STUDY))),
    value=st.sampled_from(ODD),
    how=st.sampled_from(["replace", "replace", "replace", "sweep", "delete"]),
)
def test_one_wrong_value_anywhere(tmp_path_factory, path, value, how):
    assert_planned_or_refused(mangled(path, value, how), tmp_path_factory.getbasetemp())
