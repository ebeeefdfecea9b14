"""The case key `methods`."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from srcid.common.settings import refused
from srcid.common.values import as_list
from srcid.errors import InputError
from srcid.inverse.methods import make_method
from srcid.inverse.methods.base import Method
from srcid.inverse.plugins import Plugins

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
