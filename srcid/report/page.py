"""report.html: the study on one page that opens offline."""

from pathlib import Path

from jinja2 import Environment

from srcid.files.atomic import write_text
from srcid.files.formats.manifest import Manifest
from srcid.files.names import REPORT

_PAGE = """<!doctype html><meta charset="utf-8"><title>{{ study.name }}</title>
<h1>{{ study.name }}</h1>
{% for failure in study.failures %}<p>{{ failure.cases|join(", ") }}: {{ failure.cause }}{% endfor %}
<ul>{% for variant in study.variants %}<li>{{ variant.label }}{% endfor %}</ul>
"""


def write_page(folder: Path, manifest: Manifest) -> None:
    page = Environment(autoescape=True).from_string(_PAGE).render(study=manifest)
    write_text(folder / REPORT, page)
