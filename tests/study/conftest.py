import pytest

from srcid.errors import InputError
from srcid.study.plan import make_plan
from srcid.study.study import read_study


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Plan a study from its text, in an empty working directory."""
    monkeypatch.chdir(tmp_path)

    def plan(text):
        (tmp_path / "study.yaml").write_text(text)
        return make_plan(read_study(tmp_path / "study.yaml"))

    return plan


@pytest.fixture
def plan_case(plan):
    """Plan a case `trial` with these keys; unless they say otherwise, it has one true source."""
    defaults = "defaults: {truth: [{point: [0.3, 0.4]}]}"
    return lambda keys="": plan(f"{defaults}\ncases: {{trial: {{{keys}}}}}")


@pytest.fixture
def refusal(tmp_path):
    """The message of a refusal. It must be one line, and nothing may be written."""

    def refusal(planner, text):
        with pytest.raises(InputError) as caught:
            planner(text)
        assert "\n" not in str(caught.value)
        assert not (tmp_path / "results").exists()
        return str(caught.value).removeprefix(f"{tmp_path / 'study.yaml'}: ")

    return refusal
