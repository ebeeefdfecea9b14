"""The methods, by name. One of srcid's is a module here and a line in METHODS."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any

from srcid.common.plugins import Plugins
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


def method_class(name: str, others: Iterable[str] = ()) -> type[Method]:
    """Of one of srcid's. For a name that is none of them, `others` are suggested too."""
    if name not in METHODS:
        raise InputError(f"unknown method '{name}'. {suggestion(name, [*METHODS, *others])}")
    module, class_name = METHODS[name].split(".")
    found: type[Method] = getattr(import_module(f"{__name__}.{module}"), class_name)
    return found


def stored_class(name: str) -> type[Method]:
    """For a name that was checked before. All plugins share a class that runs none of them."""
    if name in METHODS:
        return method_class(name)
    found: type[Method] = import_module(f"{__name__}.own").Own
    return found


def make_method(name: str, options: Mapping[str, Any], plugins: Plugins | None) -> Method:
    own = plugins.methods if plugins else {}
    if name in own:
        given = tuple(options) if isinstance(options, Mapping) else ()
        kind: type[Method] = import_module(f"{__name__}.own").own_class(name, own[name], given)
    else:
        kind = method_class(name, own)
    try:
        return kind.checked(options)
    except InputError as error:
        raise InputError(f"method {name}: {error}") from None
