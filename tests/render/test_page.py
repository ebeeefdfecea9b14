import json
import shutil
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from pages import HOSTILE, opened, rows
from PIL import Image
from small_studies import matrix_case, run_study

from srcid.render.page import write_page
from srcid.store.manifest import Failure, load_manifest

LONG = "W" * 150


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    pair = [((0.25, 0.75), 1), ((0.75, 0.25), -0.5)]
    case = matrix_case(folder, {HOSTILE: pair, LONG: []})
    return run_study(folder, {HOSTILE: case}, "report")[0]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    (folder / "sensors.csv").write_text(
        "name,x,y\n<script>hit=1</script>,-0.001,0.5\n"
        + "".join(f"s{k},{k % 6 / 5},{k // 6}\n" for k in range(12))
    )
    case = {
        "grid": {"source": 8},
        "pde": {"epsilon": 1},
        "observe": {"sensors": "sensors.csv"},
        "truth": {"random": {"count": 1, "within": [[0.2, 0.2], [0.8, 0.8]]}},
        "noise": {"draws": 20},
        "methods": ["sloreta", "tikhonov"],
        "resolution": True,
        "sweep": {"noise.level": [0.001, 0.5]},
    }
    return run_study(folder, {"noisy": case}, "report")[0]


@pytest.mark.parametrize("scripts", [True, False])
def test_measured_sources_come_first_and_names_stay_text(browser, measured, tmp_path, scripts):
    with opened(browser, measured, tmp_path, scripts) as page:
        assert page.is_visible("#explore") == scripts and page.is_visible("figure img")
        heading, first, second, quiet = rows(page.locator("main > :first-child table"))
        assert heading == ["frame", "misfit", "x", "y", "strength", "verdict"]
        assert first[0] == HOSTILE and [quiet[0], quiet[-1]] == [LONG, "no source found"]
        numbers = [float(cell.split()[0]) for row in (first, second) for cell in row[-4:-1]]
        assert numbers == pytest.approx([0.25, 0.75, 1, 0.75, 0.25, -0.5], abs=0.01)
        assert all("±" in cell for cell in first[-4:-1]) and first[-1] == "agrees with I"
        answer = page.inner_text("#answer")
        assert "The data hold only noise" in answer and "uncertainty comes from" in answer
        notes = pd.read_csv(measured / "summary.csv").note.str.split("; ").explode().value_counts()
        listed = rows(page.locator("#notes table"))[1:]
        assert {note: int(count) for note, count, _ in listed} == dict(notes)
        assert page.inner_text("#case-1 h2") == f"Case {HOSTILE}"
        sha = load_manifest(measured).variants[0].inputs["data"]["sha256"]
        assert sha in page.inner_text("#origin")
        links = page.eval_on_selector_all(
            "a[href]:not([href^='#'])", "a => a.map(x => x.attributes.href.value)"
        )
        assert [link for link in links if not (measured / link).is_file()] == []


def test_a_sweeps_table_agrees_with_summary_csv(browser, swept, tmp_path):
    summary = pd.read_csv(swept / "summary.csv")
    errors = summary.groupby(["noise.level", "method"]).position_error
    with opened(browser, swept, tmp_path) as page:
        heading, *body = rows(page.locator("#accuracy-1 ~ .table table").first)
        assert heading == ["noise.level", "sloreta", "tikhonov"] and len(body) == 2
        for level, *cells in body:
            for method, cell in zip(heading[1:], cells, strict=True):
                own, (rate, median) = errors.get_group((float(level), method)), cell.split()
                assert rate == f"{(own <= 0.05).mean():.0%}"
                assert float(median) == pytest.approx(own.median(), rel=0.05)
        overall = summary.groupby("method").position_error
        heading, (case, _, *cells) = rows(page.locator("main > :first-child table"))
        assert (heading, case) == (["case", "score", "sloreta", "tikhonov"], "noisy")
        assert [cell.split()[0] for cell in cells] == [
            f"{(e <= 0.05).mean():.0%}" for _, e in overall
        ]
        assert "Method sloreta succeeds in" in page.inner_text("#answer")
        assert "Best is noise.level = 0.001" in page.inner_text("#answer")
        assert "<script>hit=1</script>" in page.inner_text("#notes")
        assert rows(page.locator("#spectrum-1 + .table table"))[1][:3] == ["13", "64", "13"]
        assert version("firedrake") in page.inner_text("#origin")
        figures = json.loads((swept / "figures/index.json").read_text())["figures"]
        assert page.locator("figure img").count() == len(figures) > 2


def test_failures_show_their_causes(browser, swept, tmp_path):
    folder, manifest = shutil.copytree(swept, tmp_path / "copy"), load_manifest(swept)
    failures = [Failure([HOSTILE], "forward", f"cause {k} {HOSTILE}", LONG) for k in range(25)]
    # One variant got no further than its bounds, and another lost a method.
    first, second = manifest.variants
    variants = [replace(first, methods=[]), replace(second, methods=second.methods[1:])]
    write_page(folder, replace(manifest, failures=failures, variants=variants))
    with opened(browser, folder, tmp_path) as page:
        assert "25 jobs failed" in page.inner_text("#answer")
        text = page.inner_text("#failures")
        assert f"cause 19 {HOSTILE}" in text and "5 more jobs failed" in text


@pytest.mark.long
def test_a_thousand_cases_with_large_figures_fit(measured, tmp_path):
    folder, manifest = shutil.copytree(measured, tmp_path / "copy"), load_manifest(measured)
    noise = np.random.default_rng(0).integers(0, 256, (1000, 1000, 3), np.uint8)
    figure = {"name": "big", "kind": "maps", "title": "Big", "caption": "3 MB."}
    Image.fromarray(noise).save(folder / "figures/big.png")
    index = {"format_version": 1, "figures": [figure | {"case": f"c{k}"} for k in range(10)]}
    (folder / "figures/index.json").write_text(json.dumps(index))
    variant = manifest.variants[0]
    variants = [replace(variant, case=f"c{k}", notes=[str(k) * 5000]) for k in range(1000)]
    write_page(folder, replace(manifest, variants=variants))
    text = (folder / "report.html").read_text()
    assert len(text.encode()) < 20e6
    assert (text.count('<img src="data:image/png'), text.count("<figure>")) == (1, 10)
    phrases = "first 40 of 1,000 cases", "more notes", "only links to 9 of the figures"
    assert [phrase for phrase in phrases if phrase not in text] == []
