"""A report in headless Chromium."""

import shutil
from contextlib import contextmanager

HOSTILE = "<img src=x onerror=hit=1><script>hit=1</script>{{7*7}}'\"&amp;"
WIDTHS = (340, 400, 560, 760, 1000, 1600)
# Chromium's advice on a 3D scene's speed, and Plotly's on margins at 340 pixels.
HARMLESS = ("willReadFrequently", "GPU stall due to ReadPixels", "Too many auto-margin redraws")
# What reaches past the page's edge, or needs a scroll bar of its own; Plotly's lettering too.
CLIPPED = """() => {
  const past = (a, b) => a.width > 0 && (a.left < b.left - 1 || a.right > b.right + 1);
  const rect = (each) => each.getBoundingClientRect();
  const page = { left: 0, right: document.documentElement.clientWidth };
  const blocks = [...document.querySelectorAll("p, li, td, img, select, button, .table, .plot")];
  return [
    ...blocks.filter((each) => past(rect(each), page)),
    ...[...document.querySelectorAll(".table")].filter((t) => t.scrollWidth > t.clientWidth + 1),
    ...[...document.querySelectorAll(".plot .infolayer text, .plot .cartesianlayer text")]
      .filter((text) => past(rect(text), rect(text.closest(".plot")))),
  ].map((each) => each.textContent.slice(0, 60));
}"""
SETTLED = """() => [...document.querySelectorAll("[aria-busy=true]")].every((each) => each.hidden)
  && [...document.querySelectorAll(".js-plotly-plot")].every((plot) =>
    plot.hidden || Math.abs(plot.querySelector("svg").clientWidth - plot.clientWidth) <= 1)"""


@contextmanager
def opened(browser, folder, tmp_path, scripts=True):
    """The page alone in a folder. Afterwards it is checked for what every report must be."""
    path = shutil.copy(folder / "report.html", tmp_path / "alone.html")
    assert path.stat().st_size < 20e6
    page, requests, errors = browser.new_page(offline=True, java_script_enabled=scripts), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.goto(path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    settle = (lambda: page.wait_for_function(SETTLED)) if scripts else (lambda: None)
    settle()
    yield page
    for media, width in [*(("screen", width) for width in WIDTHS), ("print", 680)]:
        page.set_viewport_size({"width": width, "height": 800})
        settle()
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (width, page.evaluate(CLIPPED)) == (width, [])
    targets = "[...document.querySelectorAll('a[href^=\"#\"]')].map(link => link.hash)"
    assert page.evaluate(f"{targets}.filter(hash => !document.querySelector(hash))") == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]
    assert page.locator("img:not([src^='data:'])").count() == 0
    errors = [each for each in errors if not any(words in str(each) for words in HARMLESS)]
    assert errors == [] and page.evaluate("typeof hit") == "undefined", errors
    page.close()


def choose(page, control, value):
    """A label of a list, or a slider's place."""
    if isinstance(value, str):
        page.select_option(f"#{control}", label=value)
    else:
        page.fill(f"#{control}", str(value))
    page.wait_for_function(SETTLED)


def rows(table):
    return table.evaluate("t => [...t.rows].map(r => [...r.cells].map(c => c.textContent.trim()))")
