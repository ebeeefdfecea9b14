"""The case keys that name a function and its options: `methods` and `pde.equation`."""

import inspect
import json
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from srcid.common.plugins import Plugins
from srcid.common.settings import refused
from srcid.common.values import as_list
from srcid.errors import InputError, suggestion
from srcid.geometry.equation import Equation
from srcid.inverse.methods import make_method
from srcid.inverse.methods.base import Method

DEFAULT_METHODS = ["I", "points"]

Methods = Annotated[list[Any], Field(min_length=1), BeforeValidator(as_list)]


class Chosen(NamedTuple):
    label: str
    name: str
    options: dict[str, Any]  # where they differ from the defaults
    method: Method


def chosen_methods(entries: list[Any], plugins: Plugins | None) -> list[Chosen]:
    """A method that is listed twice has its options in its label."""
    pairs = [_name_and_options(entry) for entry in entries]
    uses, result = Counter(name for name, _ in pairs), list[Chosen]()
    for name, options in pairs:
        method = make_method(name, options, plugins)
        try:
            own = method.model_dump(mode="json", exclude_defaults=True, by_alias=True)
        except ValueError:  # a plugin's, from Python
            raise InputError(
                f"method {name}: an option is no number, text, list or map. Give one of those."
            ) from None
        if any((name, own) == (other.name, other.options) for other in result):
            raise InputError(f"{name} is listed twice. Leave one out.")
        given = " ".join(f"{k}={json.dumps(v).strip(chr(34))}" for k, v in options.items())
        result.append(
            Chosen(f"{name}({given})" if uses[name] > 1 and given else name, name, own, method)
        )
    return result


def _name_and_options(entry: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(entry, str):
        return entry, {}
    if isinstance(entry, Mapping) and len(entry) == 1:
        ((name, options),) = entry.items()
        return name, {} if options is None else options
    raise InputError(refused(entry, "List each method alone, as in [I, {points: {count: 2}}]."))


def check_equation(equation: Equation, plugins: Plugins | None) -> None:
    """Refuse a name that no plugin registers, and options that its function does not take."""
    (name, options), known = equation, plugins.equations if plugins else {}
    if name not in known:
        cure = f'Put @srcid.equation("{name}") above a function, and list its file under plugins.'
        raise InputError(f"unknown equation '{name}'. {suggestion(name, known) if known else cure}")
    rest = inspect.signature(partial(known[name].function, None, None)).parameters.values()
    named = {p.name: p for p in rest if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    for key in options:
        if key not in named and not any(p.kind == p.VAR_KEYWORD for p in rest):
            cure = suggestion(key, named) if named else "It takes none, so leave it out."
            raise InputError(f"{name} has no option '{key}'. {cure}")
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in options:
            raise InputError(f"{name} needs the option '{key}'. Give {{{name}: {{{key}: ...}}}}.")
