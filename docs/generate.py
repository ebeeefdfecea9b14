"""Writes docs/study-file.md and config/study.schema.json from the study file's model.

Run `./run python docs/generate.py` after changing a key. A test fails until you do.
"""

import json
from pathlib import Path
from typing import Any

from srcid.common.settings import Settings
from srcid.common.units import Units
from srcid.geometry.equation import Pde, TruePde
from srcid.geometry.shapes import Ball, Gaussian, TrueSource
from srcid.geometry.truth import Random
from srcid.inverse.methods import METHODS, method_class
from srcid.model.uncertainty import Uncertainty
from srcid.study import sections
from srcid.study.alphas import AlphaRange
from srcid.study.case import Case
from srcid.study.domain import Domain, GroundKeys
from srcid.study.panels import Figure
from srcid.study.schema import schema_text, study_schema
from srcid.study.sections import Observe
from srcid.study.study import Limits, StudyFile

CHECKOUT = Path(__file__).resolve().parents[1]

INTRODUCTION = """\
<!-- Written by docs/generate.py. Edit the models in srcid/study and srcid/inverse/methods. -->
# The study file

Every key of a study. `srcid init DIR` writes one to start from, and [Sweeps](sweeps.md) has
examples. An unknown key is an error. `1e-6` is a number. A box is `[lower corner, upper corner]`.

For completion in an editor, save the output of `srcid schema` and name it on the first line:
`# yaml-language-server: $schema=study.schema.json`.
"""
SECTIONS: dict[str, type[Settings]] = {
    "The top level": StudyFile,
    "`figures.NAME`": Figure,
    "`limits`": Limits,
    "A case": Case,
    "`domain`": Domain,
    "`domain.ground`": GroundKeys,
    "`grid`": sections.Grid,
    "`pde`": Pde,
    "`true_pde`": TruePde,
    "`observe`": Observe,
    "`truth`: a shape": TrueSource,
    "`ball`": Ball,
    "`gaussian`": Gaussian,
    "`truth.random`": Random,
    "`noise`": sections.Noise,
    "`uncertainty`": Uncertainty,
    "`units`": Units,
    "`alpha`: a range": AlphaRange,
    **{f"Method `{name}`": method_class(name) for name in METHODS},
}


def reference() -> str:
    schema = study_schema()
    parts = [INTRODUCTION]
    for heading, model in SECTIONS.items():
        own = schema["$defs"].get(model.__name__, schema)
        rows = [
            _row(key, about, own.get("required", [])) for key, about in own["properties"].items()
        ]
        about = f"{own['description']}\n\n" if "description" in own else ""
        parts.append(
            f"## {heading}\n\n{about}| Key | Default | Meaning |\n|---|---|---|\n{''.join(rows)}"
        )
    return "\n".join(parts)


def _row(key: str, about: dict[str, Any], required: list[str]) -> str:
    default = about.get("default")
    shown = "" if default is None else "`" + json.dumps(default).replace('"', "") + "`"
    meaning = " ".join(about["description"].split())
    return f"| `{key}` | {'required' if key in required else shown} | {meaning} |\n"


def generated() -> dict[Path, str]:
    return {
        CHECKOUT / "docs/study-file.md": reference(),
        CHECKOUT / "config/study.schema.json": schema_text(),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
