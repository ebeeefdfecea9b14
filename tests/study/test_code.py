"""The code's hash: it misses no import, and takes no notice of what cannot change a result."""

import json
import shutil
import sys

import grimp
import pytest
from commands import ROOT, run

from srcid.stages import STAGES
from srcid.study.code import NO_BEARING, closure

PRINT_KEYS = """
import json, pathlib
from srcid.study.plan import make_plan
from srcid.study.study import make_study
case = {"truth": [{"point": [0.3, 0.4]}], "methods": ["I", "points"]}
jobs = make_plan(make_study({"cases": {"a": case}}, "a", "a", pathlib.Path(), None)).jobs
print(json.dumps({getattr(job.stage, "method", job.rule): job.key for job in jobs[:-3]}))
"""


@pytest.mark.parametrize("stage", STAGES)
def test_it_covers_all_that_import_linters_graph_does(stage):
    graph = grimp.build_graph("srcid", cache_dir=None)
    for module in NO_BEARING:
        for importer in graph.find_modules_that_directly_import(module):
            graph.remove_import(importer=importer, imported=module)
    found = closure(f"srcid.stages.{stage}")
    expected = graph.find_upstream_modules(f"srcid.stages.{stage}") | {f"srcid.stages.{stage}"}
    assert expected <= found
    assert all(graph.find_children(package) for package in found - expected)


class Copy:
    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "srcid", folder / "srcid")

    def keys(self):
        return json.loads(
            run([sys.executable, "-c", PRINT_KEYS], self.folder, checkout=self.folder)
        )

    def edit(self, module, old, new):
        path = self.folder / "srcid" / module
        text = path.read_text() if path.exists() else ""
        assert old in text
        path.write_text(text.replace(old, new, 1) if old else text + new)

    def changed_by(self, *edits):
        before = self.keys()
        for edit in edits:
            self.edit(*edit)
        return " ".join(name for name, key in self.keys().items() if key != before[name])


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_words_layout_estimates_and_other_methods_change_no_key(copy):
    assert not copy.changed_by(
        ("readers/electrodes.py", "", "\n\n# A comment.\n"),
        ("geometry/mesh.py", '"""A mesh of', '"""One mesh of'),
        ("geometry/equation.py", "The conductivity,", "Conductivity,"),
        (
            "geometry/mesh.py",
            "self.nodes.shape[1])",
            "\n            self.nodes.shape[1],\n        )",
        ),
        ("stages/forward.py.orig", "", "an editor's backup"),
        ("stages/forward.py", "1.2 * stored", "1.3 * stored"),
        ("inverse/methods/sparse.py", "", "EDITED = True\n"),
        ("inverse/methods/__init__.py", "METHODS = {", 'METHODS = {"new": "new.New",'),
    )


@pytest.mark.parametrize(
    ("module", "changed"),
    [
        ("inverse/fitting/search.py", "points tables"),
        ("inverse/methods/method_i.py", "I tables"),
        ("pde/assemble.py", "synthesize forward mesh_error project I points tables"),
        ("render/page.css", "tables"),
    ],
)
def test_an_edit_changes_the_keys_of_what_runs_it(copy, module, changed):
    assert copy.changed_by((module, "", "EDITED = True\n")) == changed


@pytest.mark.long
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
def test_every_form_of_import_is_followed(copy, statement):
    copy.edit("stages/helper.py", "", "x = 1\n")
    copy.edit("stages/project.py", "", statement)
    assert copy.changed_by(("stages/helper.py", "1", "1.0")) == "project I points tables"
