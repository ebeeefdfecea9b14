import json
import shutil
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from small_studies import matrix_case, run_study

from srcid.render.page import write_page
from srcid.store.atomic import write_json
from srcid.store.manifest import Failure, load_manifest

HOSTILE = "<img src=x onerror=hit=1><script>hit=1</script>{{7*7}}'\"&amp;"
LONG = "W" * 150
OFFLINE = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield launched
        launched.close()


@contextmanager
def opened(browser, folder, tmp_path):
    """The page alone in a folder, checked for what every report must be."""
    path = shutil.copy(folder / "report.html", tmp_path / "alone.html")
    assert path.stat().st_size < 20e6
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.goto(path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    page.evaluate("Promise.all([...document.images].map(image => image.decode()))")
    for media, width in [("screen", 340), ("print", 680), ("screen", 1200)]:
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    targets = "[...document.querySelectorAll('a[href^=\"#\"]')].map(link => link.hash)"
    assert page.evaluate(f"{targets}.filter(hash => !document.querySelector(hash))") == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert errors == [] and page.locator("script, img:not([src^='data:'])").count() == 0
    yield page
    page.close()


def rows(table):
    return table.evaluate("t => [...t.rows].map(r => [...r.cells].map(c => c.innerText.trim()))")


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


def test_measured_sources_come_first_and_names_stay_text(browser, measured, tmp_path):
    with opened(browser, measured, tmp_path) as page:
        heading, first, second, quiet = rows(page.locator("main > :first-child table"))
        assert heading == ["frame", "misfit", "x", "y", "strength", "verdict"]
        assert first[0] == HOSTILE and [quiet[0], quiet[-1]] == [LONG, "no source found"]
        numbers = [float(cell.split()[0]) for row in (first, second) for cell in row[-4:-1]]
        assert numbers == pytest.approx([0.25, 0.75, 1, 0.75, 0.25, -0.5], abs=0.01)
        assert all("±" in cell for cell in first[-4:-1]) and first[-1] == "agrees with I"
        assert "The data hold only noise" in page.inner_text("#answer")
        assert page.inner_text("#case-1 h2") == f"Case {HOSTILE}"
        sha = load_manifest(measured).variants[0].inputs["data"]["sha256"]
        assert sha in page.inner_text("#origin")
        links = page.eval_on_selector_all(
            "a:not([href^='#'])", "a => a.map(x => x.attributes.href.value)"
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
        assert "Method sloreta succeeds in" in page.inner_text("#answer")
        assert "Best is noise.level = 0.001" in page.inner_text("#answer")
        assert "<script>hit=1</script>" in page.inner_text("#notes")
        assert rows(page.locator("#spectrum-1 + .table table"))[1][:3] == ["13", "64", "13"]
        assert version("firedrake") in page.inner_text("#origin")
        figures = json.loads((swept / "figures/index.json").read_text())["figures"]
        assert page.locator("img").count() == len(figures) > 2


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
    assert (text.count('<img src="data:'), text.count("<figure>")) == (3, 10)
    phrases = "first 40 of 1,000 cases", "more notes", "only links to 7 of the figures"
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_a_hundred_thousand_inversions_make_a_short_page(tmp_path):
    frames = {f"t{k}": [((0.5, 0.5), 1)] for k in range(2000)}
    case = matrix_case(tmp_path, frames, sensors=8, ticks=3) | {"methods": ["I"], "maps": "first"}
    case["alpha"] = {"from": 1e-6, "to": 1, "count": 50}
    folder, manifest = run_study(tmp_path, {"long": case}, "export")
    write_json(folder / "figures/index.json", {"format_version": 1, "figures": []})
    write_page(folder, manifest)
    text = (folder / "report.html").read_text()
    assert "100,000 inversions" in text and "50 of 2,000 frames" in text
    assert text.count("<tr") < 500 and len(text) < 200_000
