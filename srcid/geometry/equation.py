"""The case keys `pde` and `true_pde`, and the forms that a coefficient takes."""

import json
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Tag, model_serializer

from srcid.common.formula import Formula
from srcid.common.settings import NotNegative, Number, Positive, Settings, refused
from srcid.common.values import LIST, MAP, NUMBER, TEXT, TagName, as_list, by_form, form_of
from srcid.geometry.tensors import why_no_conductivity

# `equation` replaces these.
COEFFICIENTS = ("sigma", "resistivity", "epsilon", "robin", "velocity", "ambient")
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


def _formula_by_axis(given: Any) -> Any:
    """A vector's one formula becomes a list with a formula for each axis."""
    parts = given.get("formula") if isinstance(given, Mapping) and len(given) == 1 else None
    if isinstance(parts, str):
        pieces, parts = parts.split(","), []
        for piece in pieces:  # a comma between a function's arguments does not end an entry
            is_open = parts and parts[-1].count("(") > parts[-1].count(")")
            parts.append(f"{parts.pop()},{piece}" if is_open else piece.strip())
    if not isinstance(parts, list):
        return given
    return [{"formula": part} if isinstance(part, str) else part for part in parts]


def _one_per_axis(given: Any) -> Any:
    if not isinstance(given, list) or len(given) not in (2, 3) or str in map(type, given):
        cure = 'Give one entry for each axis, as in [1, 0] or {formula: "-y, x"}.'
        raise ValueError(refused(given, cure))
    return given


def _name_with_options(given: Any) -> Any:
    named = {given: None} if isinstance(given, str) else given
    if isinstance(named, Mapping) and len(named) == 1:
        ((name, options),) = named.items()
        if isinstance(options, Mapping | None):
            try:
                return {name: json.loads(json.dumps(dict(options or {})))}
            except TypeError:
                raise ValueError("an option is no number, text, list or map. Give one.") from None
    raise ValueError(refused(given, "Name one equation, as NAME or {NAME: {option: value}}."))


def _not_a_switch(degree: Any) -> Any:
    if isinstance(degree, bool):  # Python takes true for 1
        raise ValueError(refused(degree, "It must be 1, 2 or 'auto'."))
    return degree


_Formula = Annotated[Formula, _FORMULA]
_Tensor = Annotated[list[list[Number]], BeforeValidator(_square), AfterValidator(_conducting), LIST]
_NUMBER_OR_FORMULA = by_form("a number or a formula", _form)
_Signed = Annotated[Annotated[Number, NUMBER] | _Formula, _NUMBER_OR_FORMULA]
_Loss = Annotated[Annotated[NotNegative, NUMBER] | _Formula, _NUMBER_OR_FORMULA]
_Conductivity = Annotated[
    Annotated[Positive, NUMBER] | _Formula | _Tensor,
    by_form("a number, a formula or a tensor", _form),
]
_ANY_FORM = by_form(
    "a number, a map from tag to number, the name of a cell array, or {formula: ...}", _form
)
_Array = Annotated[str, TEXT]
Signed = Annotated[
    Annotated[Number, NUMBER] | _Formula | Annotated[dict[TagName, _Signed], MAP] | _Array,
    _ANY_FORM,
]
Loss = Annotated[
    Annotated[NotNegative, NUMBER] | _Formula | Annotated[dict[TagName, _Loss], MAP] | _Array,
    _ANY_FORM,
]
Conductivity = Annotated[
    Annotated[Positive, NUMBER]
    | _Formula
    | _Tensor
    | Annotated[dict[TagName, _Conductivity], MAP]
    | _Array,
    _ANY_FORM,
]
_Vector = Annotated[
    list[_Signed], BeforeValidator(_one_per_axis), BeforeValidator(_formula_by_axis)
]
_Written = list[_Signed] | dict[Literal["formula"], str | list[str | float]]  # for the schema
Velocity = Annotated[
    Annotated[_Vector, LIST] | Annotated[dict[TagName, _Vector], MAP] | _Array,
    by_form("a vector such as [1, 0], {formula: ...}, a map from tag to those, or an array's name"),
    BeforeValidator(_formula_by_axis, json_schema_input_type=_Written | dict[str, _Written] | str),
]
Parts = Annotated[
    list[TagName], BeforeValidator(as_list, json_schema_input_type=list[TagName] | TagName)
]
Degree = Annotated[Literal[1, 2, "auto"], BeforeValidator(_not_a_switch)]
_Named = Annotated[
    dict[str, dict[str, Any]],
    BeforeValidator(
        _name_with_options, json_schema_input_type=str | dict[str, dict[str, Any] | None]
    ),
]


class Equation(NamedTuple):
    """A plugin's form, by its registered name, and the options to call it with."""

    name: str
    options: dict[str, Any]


class Pde(Settings):
    """-div(sigma grad u) + velocity . grad u + epsilon (u - ambient) = f. On the boundary, u = 0
    in the parts `dirichlet`, and sigma du/dn + robin (u - ambient) = 0 elsewhere."""

    epsilon: Signed = 0.0
    """A number, `{formula: ...}`, a map from region tag to either, or a cell array's name. A
    negative one, -k^2 sigma, gives the Helmholtz equation with the wavenumber k."""
    sigma: Conductivity = 1.0
    """The conductivity, in the same forms, and above 0. In place of a number it takes a tensor,
    as a list of rows, and the cell array may hold tensors."""
    resistivity: Conductivity | None = None
    """In place of `sigma`, in any of its forms: 1 / sigma, or the inverse of its tensor."""
    robin: Loss = 0.0
    """As `epsilon`, by boundary tag, and at least 0. A facet with no listed tag gets 0."""
    dirichlet: Parts | None = None
    """The tags of the boundary's parts where u = 0."""
    velocity: Velocity | None = None
    """A list with a number or a formula for each axis, `{formula: "-y, x"}`, a map from region
    tag to either (0 elsewhere), or the name of a cell array of vectors."""
    ambient: Number | None = None
    """The potential or temperature of the surroundings, to which `epsilon` and `robin` lose."""
    equation: _Named | None = None
    """`NAME` or `{NAME: {options}}`: [a plugin's form](plugins.md), in place of `sigma`,
    `epsilon`, `robin`, `velocity` and `ambient`."""
    degree: Degree = "auto"
    """The degree of the finite elements. `auto` is 2 for fits and the ground where that is
    affordable, and 1 otherwise."""

    def model_post_init(self, context: Any) -> None:
        _refuse_rivals(self)

    @model_serializer(mode="wrap")
    def _without_unused_sigma(self, dump: Callable[["Pde"], dict[str, Any]]) -> Any:
        """Stored settings spell out the defaults, but sigma's is not used beside a resistivity."""
        keys = dump(self)
        if self.resistivity is not None:
            keys.pop("sigma", None)
        return keys


class TruePde(Settings):
    """What differs from `pde` in the body that gives the synthetic data. A map changes only the
    tags that it names: the rest keeps its value under `pde`, whatever form that has."""

    epsilon: Signed | None = None
    """In the forms of `pde.epsilon`."""
    sigma: Conductivity | None = None
    """In the forms of `pde.sigma`."""
    resistivity: Conductivity | None = None
    """In place of `sigma`. Either one is laid over whichever `pde` has."""
    robin: Loss | None = None
    """In the forms of `pde.robin`."""
    dirichlet: Parts | None = None
    """In place of `pde.dirichlet`; `[]` for none."""
    velocity: Velocity | None = None
    """In the forms of `pde.velocity`."""
    ambient: Number | None = None
    """In place of `pde.ambient`."""
    equation: _Named | None = None
    """In place of the coefficients or the equation of `pde`. If `pde.equation` has the same name,
    these options are laid over its options."""
    degree: Degree | None = None
    """In place of `pde.degree`."""

    def model_post_init(self, context: Any) -> None:
        _refuse_rivals(self)


def stated_coefficients(pde: Pde | TruePde) -> list[str]:
    """The coefficients that differ from their defaults, which stored settings spell out."""
    return [key for key in COEFFICIENTS if getattr(pde, key) != type(pde).model_fields[key].default]


def _refuse_rivals(pde: Pde | TruePde) -> None:
    if pde.resistivity is not None and pde.sigma is not None and "sigma" in pde.model_fields_set:
        raise ValueError("sigma and resistivity are both given. Keep one of them.")
    if pde.equation and (stated := stated_coefficients(pde)):
        raise ValueError(
            f"{stated[0]} has no use beside equation, which takes the place of all coefficients. "
            "Leave it out, or make it an option of the equation."
        )


def equation_of(pde: Pde, true: TruePde | None = None) -> Equation | None:
    """The plugin's form that the model solves; with `true`, the one that gives the data."""
    for name, options in ((true and true.equation) or pde.equation or {}).items():
        return Equation(name, (pde.equation or {}).get(name, {}) | options)
    return None


def has_formula(value: Any) -> bool:
    """Whether these settings hold a formula, at any depth."""
    if isinstance(value, Pde | TruePde | dict):
        value = list(dict(value).values())
    return any(map(has_formula, value)) if isinstance(value, list) else isinstance(value, Formula)
