from types import SimpleNamespace

import pytest

from srcid.errors import InputError
from srcid.store.forward import load_lead_field
from srcid.store.measured import load_layouts, load_measured
from srcid.study.plan import make_plan
from srcid.study.study import make_study, read_study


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


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """What a case with these keys stores of its files, which are in the working directory."""
    monkeypatch.chdir(tmp_path)

    def stored(**keys):
        plan = make_plan(make_study({"cases": {"c": keys}}, "s", "test", tmp_path, "results"))
        found = SimpleNamespace(notes=" ".join(plan.manifest.variants[0].notes))
        for job in plan["matrix"] + plan["readings"]:
            job.output.parent.mkdir(parents=True, exist_ok=True)
            job.from_plain(job.plain()).stage.run(job)
            if job.rule == "matrix":
                found.lead_field = load_lead_field(job.output)
            else:
                found.layouts = load_layouts(job.output)
                found.measured = load_measured(job.output, 0, plan.manifest.variants[0].frames)
        return found

    return stored
