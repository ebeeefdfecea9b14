"""The code's hash: it misses no import, and takes no notice of what cannot change a result."""

import json
import shutil
import sys

import grimp
import pytest
from commands import ROOT, run

from srcid.stages import STAGES
from srcid.study import code
from srcid.study.code import NO_BEARING, closure

PRINT_KEYS = """
import json, pathlib
from srcid.study.plan import make_plan
from srcid.study.study import make_study
case = {"truth": [{"point": [0.3, 0.4]}], "methods": ["I", "points"]}
jobs = make_plan(make_study({"cases": {"a": case}}, "a", "a", pathlib.Path(), None)).jobs
print(json.dumps({getattr(job.stage, "method", job.rule): job.key for job in jobs[:-3]}))
"""


@pytest.fixture(scope="module")
def graph():
    graph = grimp.build_graph("srcid", cache_dir=None)
    for module in NO_BEARING:
        for importer in graph.find_modules_that_directly_import(module):
            graph.remove_import(importer=importer, imported=module)
    return graph


@pytest.mark.parametrize("stage", STAGES)
def test_it_covers_all_that_import_linters_graph_does(graph, stage):
    found = closure(f"srcid.stages.{stage}")
    expected = graph.find_upstream_modules(f"srcid.stages.{stage}") | {f"srcid.stages.{stage}"}
    assert expected <= found
    # Python also runs the package above each module, and what that imports.
    packages = {module for module in found if graph.find_children(module)}
    assert found == expected.union(packages, *map(graph.find_upstream_modules, packages))


@pytest.mark.parametrize("module", ["stages.mesh", "stages.sensors", "readers.plugins"])
def test_no_edit_to_the_statistics_or_the_maps_reaches_a_mesh(module):
    parts = {name.split(".")[1] for name in closure(f"srcid.{module}")}
    assert not parts & {"inverse", "fit", "model", "results", "render"}
    assert "pde" not in parts or module == "readers.plugins"


@pytest.mark.parametrize("stage", ["forward", "synthesize", "mesh_error"])
def test_no_edit_to_the_statistics_or_the_maps_reaches_a_solve(stage):
    found = closure(f"srcid.stages.{stage}")
    assert not {name.split(".")[1] for name in found} & {"inverse", "fit", "results", "render"}
    assert {name for name in found if name.startswith("srcid.model.")} <= {"srcid.model.lead_field"}


def keys_in(checkout):
    return json.loads(run([sys.executable, "-c", PRINT_KEYS], checkout, checkout=checkout))


@pytest.fixture(scope="module")
def before():
    return keys_in(ROOT)


@pytest.fixture
def changed_by(tmp_path, before):
    """The jobs whose keys differ in a copy of srcid with these edits."""

    def changed_by(*edits):
        shutil.copytree(ROOT / "srcid", tmp_path / "srcid")
        for module, old, new in edits:
            path = tmp_path / "srcid" / module
            text = path.read_text() if path.exists() else ""
            assert old in text
            path.write_text(text.replace(old, new, 1) if old else text + new)
        return " ".join(name for name, key in keys_in(tmp_path).items() if key != before[name])

    return changed_by


def test_words_layout_estimates_and_other_methods_change_no_key(changed_by):
    assert not changed_by(
        ("readers/electrodes.py", "", "\n\n# A comment.\n"),
        ("geometry/mesh.py", '"""A mesh of', '"""One mesh of'),
        ("geometry/equation.py", "The conductivity,", "Conductivity,"),
        (
            "geometry/mesh.py",
            "self.nodes.shape[1])",
            "\n            self.nodes.shape[1],\n        )",
        ),
        ("stages/forward.py.orig", "", "an editor's backup"),
        ("stages/forward.py", "1.2 * matrix", "1.3 * matrix"),
        ("inverse/methods/sparse.py", "", "EDITED = True\n"),
        ("inverse/methods/__init__.py", "METHODS = {", 'METHODS = {"new": "new.New",'),
    )


@pytest.mark.parametrize(
    ("module", "changed"),
    [
        ("fit/search.py", "points tables"),
        ("inverse/methods/method_i.py", "I tables"),
        ("pde/assemble.py", "synthesize forward project I points tables"),
        ("render/page.css", "tables"),
    ],
)
def test_an_edit_changes_the_keys_of_what_runs_it(changed_by, module, changed):
    assert changed_by((module, "", "EDITED = True\n")) == changed


@pytest.mark.parametrize(
    "statement",
    [
        "from .helper import x",
        "from . import helper",
        "from ..stages.helper import x",
        "import srcid.stages.helper",
        "import json, srcid.stages.helper as h",
        "from srcid.stages import helper",
        "def later():\n    from srcid.stages.helper import (\n        x,\n    )",
    ],
)
def test_every_form_of_import_is_followed(tmp_path, monkeypatch, statement):
    (tmp_path / "stages").mkdir()
    for name, text in {"__init__": "", "helper": "x = 1", "other": "", "user": statement}.items():
        (tmp_path / f"stages/{name}.py").write_text(text)
    monkeypatch.setattr(code, "PACKAGE", tmp_path)
    for name in ("_file", "_sources", "_read"):  # past their caches
        monkeypatch.setattr(code, name, getattr(code, name).__wrapped__)
    expected = {"srcid.stages", "srcid.stages.user", "srcid.stages.helper"}
    assert closure("srcid.stages.user") == expected
