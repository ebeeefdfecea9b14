"""`snakemake --report`, read from the page that Snakemake writes."""

import base64
import html
import json
import re

import pytest
from commands import ROOT, SNAKEMAKE, SRCID, matrix_case, results_in, run, write_study

CASE = "1. {x} *a* `b`_ |c| {{ 7*7 }} {# </script><b>é http://d.e \\"
PANEL = "{% raw %} [1]_ :math:`f`::"
PARENT = f"""
module srcid:
    snakefile: "{ROOT}/workflow/Snakefile"
    config: {{"study": "s.yaml"}}
use rule * from srcid as srcid_*
"""


def data_in(page, name):
    """Up to where a browser would end that script."""
    script = page.read_text().partition(f'<script id="{name}">')[2].partition("</script")[0]
    return json.loads(script.strip().removeprefix(f"var {name} =").removesuffix(";"))


def shown(text):
    return text.replace("\N{WORD JOINER}", "")


def paragraphs(caption):
    """Any markup but the title's stays, and so fails a comparison."""
    found = re.fullmatch(r"<p><strong>([^<]*)</strong></p>\s*<p>([^<]*)</p>\s*", caption)
    assert found, caption
    return list(map(html.unescape, found.groups()))


@pytest.mark.long
def test_the_report_holds_every_figure_and_table_with_its_caption(tmp_path):
    case = matrix_case(tmp_path) | {"noise": {"sd": 0.01}}
    panels = {name: {"cases": [CASE]} for name in (PANEL, "Weights")}
    write_study(tmp_path / "s.yaml", {CASE: case}, figures=panels)
    (tmp_path / "Parent").write_text(PARENT)
    snakemake = [*SNAKEMAKE, "-s", ROOT / "Snakefile", "--configfile", "s.yaml"]
    assert "does not exist" in run([*snakemake, "--report", "a.html"], tmp_path, status=1)
    run([*SRCID, "run", "s.yaml", "--report", "after.html", "--report-after-run"], tmp_path)
    folder, page = tmp_path / "results/s", tmp_path / "a.html"
    (folder / "calibration.csv").write_text("the user's own")
    before = results_in(folder)

    assert "Missing metadata" not in run([*snakemake, "--report", page], tmp_path)
    results = data_in(page, "results")
    figures = json.loads((folder / "figures/index.json").read_text())["figures"]
    pictures = {f"results/s/figures/{figure['name']}.png": figure for figure in figures}
    tables = [f"results/s/{name}.csv" for name in ("resolution", "sources", "summary")]
    assert results.keys() == {*pictures, *tables}
    assert {PANEL, f"{CASE}: maps"} <= {figure["title"] for figure in figures}
    for path, entry in results.items():
        assert base64.b64decode(entry["data_uri"].split(",")[1]) == (tmp_path / path).read_bytes()
        title, text = paragraphs(entry["caption"])
        assert shown(entry["labels"]["title"]).startswith(title)
        if figure := pictures.get(path):
            assert (title, text) == (figure["title"], " ".join(figure["caption"].split()))
    assert len({entry["labels"]["title"] for entry in results.values()}) == len(results)
    categories = data_in(page, "categories")
    assert categories["Tables"] == {"All": tables}
    assert list(map(shown, categories["Figures by case"])) == [CASE]

    run([*SNAKEMAKE, "-s", "Parent", "srcid_all", "--report", "module.html"], tmp_path)
    for other in ("after.html", "module.html"):
        assert data_in(tmp_path / other, "categories") == categories
    assert "Nothing to be done" in run([*snakemake, "-n"], tmp_path)
    assert results_in(folder) == before
