"""A panel figure's titles and style."""

import json
from dataclasses import replace

import matplotlib.style
import numpy as np
import pytest
from manual import blocks
from PIL import Image
from sheets import drawn, texts_on
from small_studies import matrix_case, run_study

from srcid.errors import InputError
from srcid.render.figures.catalogue import sketches_of
from srcid.render.figures.draw import draw_figures
from srcid.store.manifest import load_manifest, save_manifest
from srcid.study.plan import make_plan
from srcid.study.study import make_study

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    home = tmp_path_factory.mktemp("styles")
    case = matrix_case(home, {"f": [((0.5, 0.25), 1)]}) | {"methods": ["I", "points"]}
    cases = {"a": case, "b": case}
    run_study(home, cases, "tables")
    return home, cases


def plan_with(solved, **keys):
    home, cases = solved
    content = {"cases": cases, "figures": {"both": {"cases": ["a", "b"], **keys}}}
    return make_plan(make_study(content, "small", "test", home, str(home / "results")))


def panel(solved, **keys):
    plan = plan_with(solved, **keys)
    drawing, pixels = drawn(plan.folder, plan.manifest, "both")
    return drawing.sheet, pixels


def test_titles_replace_names_and_stay_text_whatever_the_style(solved):
    style = {"text.usetex": True, "text.parse_math": True}
    texts = texts_on(panel(solved, titles=[r"$\frac$ 5%", 0.5], style=style)[0])
    assert {r"$\frac$ 5%", "0.5"} < set(texts) and not {"a", "b"} & set(texts)
    assert {"a", "Second"} < set(texts_on(panel(solved, titles={"b": "Second"})[0]))
    assert panel(solved, titles=["", ""])[0].height < panel(solved)[0].height
    plan = plan_with(solved, style=style)
    assert "text.usetex, text.parse_math" in sketches_of(plan.folder, plan.manifest)[1][0]


def test_a_title_stays_with_its_case_when_another_fails(solved):
    plan = plan_with(solved, titles=["First", "Second"])
    left = replace(plan.manifest, variants=plan.manifest.variants[1:])
    texts = texts_on(drawn(plan.folder, left, "both")[0].sheet)
    assert "Second" in texts and "First" not in texts


def test_a_style_sets_colours_lettering_and_width(solved):
    plain = panel(solved)[1]
    dark = panel(solved, style="dark_background")[1]
    assert (plain[0, 0].tolist(), dark[0, 0].tolist()) == ([255] * 3, [0] * 3)
    assert dark[:40].max() > 200  # the titles
    assert panel(solved, style={"font.size": 16})[1].shape[1] == pytest.approx(
        2 * plain.shape[1], abs=2
    )
    grey = panel(solved, style={"image.cmap": "gray"})[1]
    assert (np.ptp(grey, axis=2) > 20).sum() < 0.05 * (np.ptp(plain, axis=2) > 20).sum()
    later = [{"savefig.dpi": 50}, {"figure.figsize": [5, 3], "savefig.dpi": 100}]
    assert 480 < panel(solved, style=later)[1].shape[1] <= 500


def test_the_estimate_of_memory_grows_with_the_resolution(solved):
    plain, fine = (plan_with(solved, style={"savefig.dpi": dpi}) for dpi in (150, 600))
    canvas = 4 * panel(solved, style={"savefig.dpi": 150})[1][..., 0].size * 4**2 / 1e6
    assert fine["figures"][0].cost.memory_mb > plain["figures"][0].cost.memory_mb + canvas


def test_every_style_of_matplotlibs_is_accepted(solved):
    for name in ["default", *matplotlib.style.available]:
        json.dumps(plan_with(solved, style=name)["tables"][0].plain())


def test_a_style_file_reaches_its_figure_alone_and_a_change_redraws(solved):
    path, keys = solved[0] / "journal.mplstyle", []
    for text in (
        "font.family: monospace",
        '# Ours\nfont.family: serif # no\ntext.color: "#ff0000"',
    ):
        path.write_text(text)
        plan = plan_with(solved, style=path.name)
        keys.append((plan["figures"][0].key, plan["invert"][0].key))
    assert keys[0][0] != keys[1][0] and keys[0][1] == keys[1][1]
    save_manifest(plan.folder, plan.manifest)
    assert json.loads((plan.folder / "study.json").read_text())["figures"] == {"both": ["a", "b"]}
    draw_figures(plan.folder, load_manifest(plan.folder), 1)
    for name, is_styled in ("both", True), ("maps_a", False):
        assert (b"DejaVuSerif" in (plan.folder / f"figures/{name}.pdf").read_bytes()) == is_styled
        with Image.open(plan.folder / f"figures/{name}.png") as image:
            assert (np.asarray(image) == (255, 0, 0)).all(axis=2).any() == is_styled


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"titles": ["one"]}, "titles: there are 1 for 2 case(s)"),
        ({"titles": {"c": "C"}}, "titles: 'c' is not among this figure's cases"),
        ({"titles": "one"}, "Give a list with a title for each case"),
        ({"style": "gplot"}, "Did you mean 'ggplot'?"),
        ({"style": 3}, "Give a style's name"),
        ({"style": "none.mplstyle"}, "none.mplstyle: there is no such file"),
        ({"style": {"font.sise": 9}}, "Did you mean 'font.size'?"),
        ({"style": {"font": {"size": 9}}}, "no setting 'font'"),
        ({"style": {"font.size": "big"}}, "font.size: 'big' is not allowed"),
        ({"style": {"font.size": 0}}, "between 3 and 40"),
        ({"style": {"pdf.fonttype": None}}, "pdf.fonttype: no value is given"),
        ({"style": {"savefig.dpi": 1e6}}, "between 30 and 1200"),
        ({"style": {"text.color": "blak"}}, "text.color: 'blak' is not allowed"),
        ({"style": {"image.cmap": "virdis"}}, "Did you mean 'viridis'?"),
        ({"style": {"font.family": "No Such Font"}}, "no font named 'No Such Font'"),
    ],
)
def test_mistakes_are_refused_by_the_planner(solved, keys, said):
    with pytest.raises(InputError, match=r"^test: figures\.both") as error:
        plan_with(solved, **keys)
    assert said in str(error.value)


@pytest.mark.parametrize("line", ["font.size 9", "font.sise: 9", "font.size: big"])
def test_a_style_files_mistake_is_found_by_its_line(solved, line):
    (solved[0] / "bad.mplstyle").write_text(f"# Ours\n\n{line}\n")
    with pytest.raises(InputError, match=r"bad\.mplstyle, line 3: "):
        plan_with(solved, style="bad.mplstyle")


def test_the_manuals_panel_figure(command, tmp_path):
    (tmp_path / "study.yaml").write_text(blocks("docs/figures.md", "yaml")[0])
    assert command("figures", tmp_path / "study.yaml", "--out", tmp_path / "out").status == 0
    with Image.open(tmp_path / "out/figures/comparison.png") as image:
        assert 6 < image.width / image.info["dpi"][0] <= 6.5
