"""The manual's examples run, and what is generated from the code is up to date."""

import re
import runpy

import pandas as pd
import pytest
from manual import CHECKOUT, blocks, run_block

import srcid
from srcid.study.plan import make_plan
from srcid.study.study import read_study

PAGES = [CHECKOUT / "README.md", CHECKOUT / "config/README.md", *CHECKOUT.glob("docs/*.md")]


def test_generated_files_are_up_to_date():
    for path, text in runpy.run_path(CHECKOUT / "docs/generate.py")["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, "run docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (CHECKOUT / "README.md").read_text(encoding="utf-8")
    assert [p.name for p in CHECKOUT.glob("docs/*.md") if f"docs/{p.name}" not in readme] == []


@pytest.mark.parametrize(
    "study", sorted(CHECKOUT.glob("config/*.yaml")), ids=lambda path: path.name
)
def test_each_shipped_study_is_valid_and_listed(study, tmp_path):
    assert make_plan(read_study(study, str(tmp_path)))["project"]
    assert f"`{study.name}`" in (CHECKOUT / "config/README.md").read_text(encoding="utf-8")


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    whole_case, own_matrix = {}, {}
    for block, names in zip(
        blocks("docs/python.md", "python"), (whole_case, own_matrix), strict=True
    ):
        exec(block, names)
    found = sorted((row["x"], row["y"]) for row in whole_case["fitted"])
    assert found == [pytest.approx(true, abs=0.01) for true in [(0.3, 0.7), (0.7, 0.35)]]
    assert (tmp_path / "map.png").stat().st_size > 1000
    assert [s.position for s in own_matrix["result"].sources] == [tuple(own_matrix["centres"][140])]


def test_every_public_name_is_on_the_python_page():
    page = (CHECKOUT / "docs/python.md").read_text(encoding="utf-8")
    names = [*srcid.__all__, *(name for name in dir(srcid.Operator) if not name.startswith("_"))]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", page)] == []


@pytest.mark.long
def test_the_sweeps_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (commands,), (analysis,) = (blocks("docs/sweeps.md", kind) for kind in ("sh", "python"))
    assert "120 inversions" in run_block(commands, tmp_path)
    names = {}
    exec(analysis, names)
    success = names["summary"].groupby("method").success.mean()
    assert success["points"] == 1 > success["sloreta"]
    assert len(pd.read_csv("results/notch/sources.csv").query("method == 'points'")) == 80


def test_the_rule_graph_is_the_plans(tmp_path):
    (tmp_path / "m.csv").write_text("1,2,4\n3,1,2\n2,5,1\n4,4,1\n1,1,1\n")
    (tmp_path / "p.csv").write_text("x,y\n0,0\n1,0\n0,1\n")
    (tmp_path / "d.csv").write_text("a,b,c,d,e\n1,2,3,4,500\n")  # the last is wild
    (tmp_path / "s.yaml").write_text(
        "plugins: mine.py\ndefaults: {methods: [I]}\ncases:\n"
        "  a: {truth: [], methods: [points], noise: {level: 0.1}, resolution: true}\n"
        "  b: {matrix: m.csv, positions: p.csv, data: d.csv, noise: {sd: 1}}\n"
        "  c: {observe: {sensors: s.csv}, data: d.csv, methods: [points], noise: {sd: 1}}\n"
        "  d: {observe: {sensors: s.csv}, data: d.csv,\n"
        "      uncertainty: &fit {sigma: 2, calibrate: true}}\n"
        "  e: {truth: [], methods: [points], uncertainty: *fit, noise: {level: 0.1}}\n"
        "  f: {truth: [], uncertainty: auto, noise: {level: 0.1}}\n"
        "  g: {truth: [], grid: {state: 256}, noise: {level: 0.1}}\n"
    )
    (tmp_path / "s.csv").write_text("name,x,y\na,0,1\nb,1,0\nc,1,1\nd,0.5,1\ne,1,0.5\n")
    (tmp_path / "mine.py").write_text(blocks("docs/plugins.md", "python")[0])
    jobs = make_plan(read_study(tmp_path / "s.yaml", str(tmp_path / "out"))).jobs
    makers = {output: job.rule for job in jobs for output in job.outputs}
    edges = {(makers[path], job.rule) for job in jobs for path in job.stage.inputs.values()}
    drawn = set(re.findall(r"(\w+) -\.?-> (\w+)", blocks("docs/architecture.md", "mermaid")[0]))
    assert drawn <= edges
    stand_for = {"matrix": "forward", "calibrate": "forward"}
    rest = {to for maker, to in edges - drawn if (stand_for.get(maker), to) not in drawn}
    assert rest <= {"tables", "report"}  # these read everything


def test_the_plugins_page(command, tmp_path):
    (tmp_path / "mine.py").write_text(blocks("docs/plugins.md", "python")[0])
    (tmp_path / "study.yaml").write_text(blocks("docs/plugins.md", "yaml")[0])
    assert command("tables", tmp_path / "study.yaml", "--out", tmp_path / "out").status == 0
    results = srcid.load_results(tmp_path / "out")
    rows = [row for row in results.summary if row["methods.depth.power"] == 1]
    for theirs, ours in zip(rows[:5], rows[5:], strict=True):
        assert (theirs["method"], ours["method"]) == ("I", "depth")
        assert results.map(ours) == pytest.approx(results.map(theirs), abs=1e-6)
        assert ours["alpha"] == pytest.approx(theirs["alpha"])
        assert ours["largest_error"] == abs(results.map(ours) - results.truth(ours)).max()


def test_the_equations_pages_model_is_right_only_with_no_flow(tmp_path, command):
    (tmp_path / "forms.py").write_text(blocks("docs/equations.md", "python")[0])
    (tmp_path / "study.yaml").write_text(blocks("docs/equations.md", "yaml")[0])
    assert command("tables", tmp_path / "study.yaml", "--out", tmp_path / "out").status == 0
    errors = [row["position_error"] for row in srcid.load_results(tmp_path / "out").summary]
    assert errors[0] < 1e-3 < 0.01 < errors[1] < errors[2]
