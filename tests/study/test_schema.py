import jsonschema
import pytest

from srcid.locations import CONFIG
from srcid.readers.yaml_file import read_yaml
from srcid.study.plan import make_plan
from srcid.study.schema import study_schema
from srcid.study.study import make_study, read_study


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(study_schema())
    return jsonschema.Draft202012Validator(study_schema())


@pytest.mark.parametrize("path", sorted(CONFIG.glob("*.yaml")), ids=lambda path: path.name)
def test_each_shipped_study_fits_the_schema_and_can_be_planned(validator, path, tmp_path):
    validator.validate(read_yaml(path))
    assert make_plan(read_study(path, str(tmp_path)))["project"]


@pytest.mark.parametrize(
    "case",
    [
        {"methods": "I"},
        {"methods": [{"points": None}]},
        {"truth": {"point": [0.5, 0.5]}},
        {"truth": [{"random": {"count": 1}}]},
        {"domain": {"remove": [[0.5, 0.5], [1, 1]]}},
        {"grid": {"tags": 3}},
        {"observe": {"tags": ["top", 3]}},
        {"pde": {"sigma": {"1": 0.2}}},
    ],
    ids=str,
)
def test_the_schema_takes_the_short_forms_that_srcid_takes(validator, case, tmp_path):
    study = {"defaults": {"truth": []}, "cases": {"a": case}}
    assert make_study(study, "study", "study.yaml", tmp_path, None).combinations
    validator.validate(study)


@pytest.mark.parametrize(
    "case",
    [
        {"alpah": 1},
        {"alpha": 0},
        {"alpha": "gvc"},
        {"grid": {"sorce": 8}},
        {"grid": {"source": 0}},
        {"noise": {"draws": 0}},
        {"domain": {"size": [1]}},
        {"domain": {"size": [1, -1]}},
        {"observe": "all"},
        {"methods": ["IV"]},
        {"methods": [{"points": {"cont": 2}}]},
        {"methods": [{"points": {"count": 200}}]},
        {"truth": [{"ball": {"center": [0, 0], "radius": 1}}]},
    ],
    ids=str,
)
def test_the_schema_refuses_a_mistake(validator, case):
    assert not validator.is_valid({"cases": {"a": case}})
    assert not validator.is_valid({"defaults": case, "cases": {"a": None}})
