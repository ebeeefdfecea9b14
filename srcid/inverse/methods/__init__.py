"""The methods, by name. A new one is a module here and a line in METHODS."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from srcid.errors import InputError, suggestion
from srcid.inverse.methods.base import Method

# Imported when first used, so that a job loads only its own method's libraries.
METHODS = {
    "tikhonov": "tikhonov.Tikhonov",
    "I": "method_i.MethodI",
    "II": "method_ii.MethodII",
    "III": "method_iii.MethodIII",
    "sloreta": "sloreta.Sloreta",
    "sparse": "sparse.Sparse",
    "radii": "radii.Radii",
    "points": "points.Points",
}


def method_class(name: str) -> type[Method]:
    if name not in METHODS:
        raise InputError(f"unknown method '{name}'. {suggestion(name, METHODS)}")
    module, class_name = METHODS[name].split(".")
    found: type[Method] = getattr(import_module(f"{__name__}.{module}"), class_name)
    return found


def make_method(name: str, options: Mapping[str, Any]) -> Method:
    kind = method_class(name)
    try:
        return kind.checked(options)
    except InputError as error:
        raise InputError(f"method {name}: {error}") from None
