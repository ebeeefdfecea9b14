"""The case keys `pde` and `true_pde`, and the forms that a coefficient takes."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Tag

from srcid.common.formula import Formula
from srcid.common.settings import NotNegative, Number, Positive, Settings, refused
from srcid.common.values import LIST, MAP, NUMBER, TEXT, TagName, as_list, by_form, form_of
from srcid.geometry.tensors import why_no_conductivity

_FORMULA = Tag("<formula>")


def _form(value: Any) -> str:
    # With a number, `formula` is a tag like any other.
    is_formula = isinstance(value, Mapping) and isinstance(value.get("formula"), str)
    return _FORMULA.tag if is_formula or isinstance(value, Formula) else form_of(value)


def _square(rows: Any) -> Any:
    if len(rows) not in (2, 3) or any(not isinstance(r, list) or len(r) != len(rows) for r in rows):
        cure = "Give a map from tag to number, or a tensor by its rows, as in [[2, 0], [0, 1]]."
        raise ValueError(refused(rows, cure))
    return rows


def _conducting(rows: list[list[float]]) -> list[list[float]]:
    if fault := why_no_conductivity(np.array([rows])):
        raise ValueError(f"the tensor {rows} {fault[1]}")
    return rows


_Formula = Annotated[Formula, _FORMULA]
_Tensor = Annotated[list[list[Number]], BeforeValidator(_square), AfterValidator(_conducting), LIST]
_Loss = Annotated[
    Annotated[NotNegative, NUMBER] | _Formula, by_form("a number or a formula", _form)
]
_Conductivity = Annotated[
    Annotated[Positive, NUMBER] | _Formula | _Tensor,
    by_form("a number, a formula or a tensor", _form),
]
_ANY_FORM = by_form(
    "a number, a map from tag to number, the name of a cell array, or {formula: ...}", _form
)
Loss = Annotated[
    Annotated[NotNegative, NUMBER]
    | _Formula
    | Annotated[dict[TagName, _Loss], MAP]
    | Annotated[str, TEXT],
    _ANY_FORM,
]
Conductivity = Annotated[
    Annotated[Positive, NUMBER]
    | _Formula
    | _Tensor
    | Annotated[dict[TagName, _Conductivity], MAP]
    | Annotated[str, TEXT],
    _ANY_FORM,
]
Parts = Annotated[
    list[TagName], BeforeValidator(as_list, json_schema_input_type=list[TagName] | TagName)
]


class Pde(Settings):
    """-div(sigma grad u) + epsilon u = f. On the boundary, u = 0 in the parts `dirichlet`, and
    sigma du/dn + robin u = 0 elsewhere."""

    epsilon: Loss = 0.0
    """A number, `{formula: ...}`, a map from region tag to either, or a cell array's name."""
    sigma: Conductivity = 1.0
    """The conductivity, in the same forms. In place of a number it takes a tensor, as a list of
    rows, and the cell array may hold tensors."""
    robin: Loss = 0.0
    """As `epsilon`, by boundary tag. A facet with no listed tag gets 0."""
    dirichlet: Parts | None = None
    """The tags of the boundary's parts where u = 0."""


class TruePde(Settings):
    """What differs from `pde` in the body that gives the synthetic data. A map changes only the
    tags that it names: the rest keeps its value under `pde`, whatever form that has."""

    epsilon: Loss | None = None
    """In the forms of `pde.epsilon`."""
    sigma: Conductivity | None = None
    """In the forms of `pde.sigma`."""
    robin: Loss | None = None
    """In the forms of `pde.robin`."""
    dirichlet: Parts | None = None
    """In place of `pde.dirichlet`; `[]` for none."""


def has_formula(*equations: Pde | TruePde | None) -> bool:
    values = [value for each in equations if each for _, value in each]
    values += [entry for value in values if isinstance(value, dict) for entry in value.values()]
    return any(isinstance(value, Formula) for value in values)
