"""From a case as written to the cases that run: defaults merged, and swept values put in."""

import json
from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import product
from math import prod
from typing import Any

from srcid.common.values import as_list
from srcid.errors import InputError, at
from srcid.geometry.equation import COEFFICIENTS
from srcid.store.names import SOURCES_COLUMNS, SUMMARY_COLUMNS
from srcid.study.case import NOT_WITH_MATRIX, Case
from srcid.study.chosen import DEFAULT_METHODS
from srcid.study.domain import DOMAIN_KINDS, Domain
from srcid.study.sections import STATED_NOISE

Keys = dict[str, Any]

_MERGED = ("domain", "grid", "pde", "true_pde", "noise", "uncertainty", "units")
_NOISES = [f"noise.{key}" for key in ("level", *STATED_NOISE)]
# What a case does not inherit, once it sets the key on the left itself.
_DISPLACES = {
    **{
        f"domain.{kind[0]}": (
            *(f"domain.{key}" for key in Domain.model_fields if key not in kind),
            *(() if "size" in kind else ("grid.state", "grid.data")),
        )
        for kind in DOMAIN_KINDS
    },
    **{f"{pde}.equation": [f"{pde}.{key}" for key in COEFFICIENTS] for pde in ("pde", "true_pde")},
    **{f"{pde}.sigma": [f"{pde}.resistivity"] for pde in ("pde", "true_pde")},
    **{f"{pde}.resistivity": [f"{pde}.sigma"] for pde in ("pde", "true_pde")},
    "matrix": NOT_WITH_MATRIX,
    "domain": ("matrix", "positions"),
    "data": ("truth", "true_pde", "noise.level", "noise.draws", "noise.seed"),
    "truth": ("data", "frames", *(f"noise.{key}" for key in STATED_NOISE)),
    **{key: tuple(other for other in _NOISES if other != key) for key in _NOISES},
}
# A swept key that has the name of a fixed column gets "sweep." in front.
_COLUMNS = {"case", *SUMMARY_COLUMNS, *SOURCES_COLUMNS}


def merged(defaults: Mapping[str, Any], own: Mapping[str, Any]) -> Keys:
    result = {k: dict(v) if isinstance(v, Mapping) else v for k, v in defaults.items()}
    for key, displaced in _DISPLACES.items():
        holder, last = _holder(own, key)
        if holder.get(last) is not None and holder[last] is not False:
            for other in displaced:
                holder, last = _holder(result, other)
                holder.pop(last, None)
    for key, value in own.items():
        before = _as_keys(key, result.get(key))
        both = isinstance(value, Mapping) and isinstance(before, Mapping)
        result[key] = {**before, **value} if key in _MERGED and both else value
    # An empty value takes a default away. An unknown key stays, to be refused.
    return {k: v for k, v in result.items() if v is not None or k not in Case.keys_allowed()}


def _as_keys(key: str, value: Any) -> Any:
    """The keys that a word under `uncertainty` is short for, so that others can join them."""
    is_word = key == "uncertainty" and value in ("auto", "none")
    return {"infer": value == "auto"} if is_word else value


def _holder(keys: Any, dotted: str) -> tuple[Keys, str]:
    section, _, last = dotted.rpartition(".")
    holder = keys.get(section) if section else keys
    return holder if isinstance(holder, dict) else {}, last


def combinations(case: Keys) -> int:
    return prod(len(axis) for axis in _axes(case).values())


def swept_cases(case: Keys) -> Iterator[tuple[Keys, Keys]]:
    """Each combination: its value in each swept column, and the case with those values."""
    axes = _axes(case)
    base = {key: value for key, value in case.items() if key != "sweep"}
    for choice in product(*(axis.items() for axis in axes.values())):
        keys = base
        changes = [change for _, own in choice for change in own.items()]
        # Whole keys first, so that one axis can set `truth` and another `truth.0.value`.
        for dotted, value in sorted(changes, key=lambda change: change[0].count(".")):
            with at(f"sweep.{dotted}"):
                keys = _changed(keys, dotted, value)
        yield dict(zip(axes, (label for label, _ in choice), strict=True)), keys


def _axes(case: Keys) -> dict[str, dict[Any, Keys]]:
    """Column to label to the dotted keys that it sets."""
    sweep = case.get("sweep", {})
    if not isinstance(sweep, Mapping):
        raise InputError("sweep: give keys with lists of values, as in {pde.epsilon: [0, 1]}.")
    axes: dict[str, dict[Any, Keys]] = {}
    setters: dict[str, str] = {}
    for key, values in sweep.items():
        if isinstance(values, list) and values:
            axis = {_label(value): {key: value} for value in values}
            if len(axis) < len(values):
                raise InputError(f"sweep.{key}: a value is listed twice. Leave one out.")
        elif isinstance(values, Mapping) and {"from", "to"} <= values.keys():
            raise InputError(
                f"sweep.{key}: a sweep takes no range. List the values; a range of alphas goes "
                "under the case's own key alpha."
            )
        elif isinstance(values, Mapping) and values:
            axis = {label: changes or {} for label, changes in values.items()}
            if not all(isinstance(changes, Mapping) for changes in axis.values()):
                raise InputError(
                    f"sweep.{key}: a named axis maps each name to keys, as in {{tall: "
                    f"{{domain.size: [1, 2]}}}}. To sweep one key, write "
                    f"{key}.{next(iter(values))}."
                )
        else:
            raise InputError(f"sweep.{key}: give a list of at least one value, or a named axis.")
        for dotted in (dotted for changes in axis.values() for dotted in changes):
            if dotted.partition(".")[0] == "sweep":
                raise InputError(f"sweep.{key}: sweeps do not nest. Make it an axis of its own.")
            if (other := setters.setdefault(dotted, key)) != key:
                raise InputError(f"sweep: {other} and {key} both set {dotted}. Keep it in one.")
        axes[f"sweep.{key}" if key in _COLUMNS else key] = axis
    return axes


def _label(value: Any) -> Any:
    plain = isinstance(value, int | float | str) and not isinstance(value, bool)
    return value if plain else json.dumps(value, ensure_ascii=False)


def _changed(keys: Keys, dotted: str, value: Any) -> Keys:
    top, *path = dotted.split(".")
    if not path:
        return merged(keys, {top: value})
    if top in _MERGED and len(path) == 1:
        return merged(keys, {top: {path[0]: value}})
    # As a list, or setting one method's option would replace the case's methods with that one.
    holder = as_list(keys.get(top, DEFAULT_METHODS)) if top == "methods" else keys.get(top)
    return {**keys, top: _with_value(deepcopy(_as_keys(top, holder)), path, value)}


def _with_value(holder: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    step, *rest = path
    if not isinstance(holder, list):
        holder = holder if isinstance(holder, dict) else {}
        if step == "equation" and isinstance(holder.get(step), str):
            holder[step] = {holder[step]: None}  # or another name's option would replace this name
        return {**holder, step: _with_value(holder.get(step), rest, value)}
    if step.isdecimal() and int(step) < len(holder):
        holder[int(step)] = _with_value(holder[int(step)], rest, value)
        return holder
    named = [item == step or (isinstance(item, dict) and step in item) for item in holder]
    if step == "value" or not any(named):  # a source's value is not its name, and may be unwritten
        raise InputError(
            f"the list has no item '{step}'. Give an item's name, or its number from 0."
        )
    return [_with_value(i, path, value) if n else i for i, n in zip(holder, named, strict=True)]
