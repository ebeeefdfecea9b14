"""The JSON schema of a study file, from the models that check it."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from srcid.common.settings import Settings
from srcid.inverse.methods import METHODS, method_class
from srcid.study.case import Case
from srcid.study.study import StudyFile


def study_schema() -> dict[str, Any]:
    methods = {name: method_class(name) for name in METHODS}
    models: list[type[Settings]] = [StudyFile, Case, *methods.values()]
    definitions = models_json_schema([(model, "validation") for model in models])[1]["$defs"]

    # The models take cases and methods as plain keys, and check them after merging and sweeping.
    with_options = {
        "type": "object",
        "properties": {
            name: {"anyOf": [{"$ref": f"#/$defs/{kind.__name__}"}, {"type": "null"}]}
            for name, kind in methods.items()
        },
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }
    case = definitions["Case"]["properties"]
    method = {"anyOf": [{"enum": list(methods)}, with_options]}
    # A plugin's method may have any name, so the names are held only in a study with no plugins.
    known = {"items": method, "anyOf": [{"type": "array"}, *method["anyOf"]]}
    either = {"anyOf": [*method["anyOf"], {"type": ["string", "object"]}]}
    case["methods"] |= {"type": ["array", "string", "object"], "items": either}
    case["sweep"] = {
        "description": "Dotted case keys to lists of values; the case runs for every combination. "
        "A named axis maps each of its names to the keys that change together.",
        "type": "object",
        "additionalProperties": {"type": ["array", "object"]},
    }
    study = definitions.pop("StudyFile")
    a_case = {"anyOf": [{"$ref": "#/$defs/Case"}, {"type": "null"}]}
    study["properties"]["defaults"] |= a_case
    study["properties"]["cases"]["additionalProperties"] = a_case
    built_in = {"properties": {"methods": known}}
    study["if"] = {"not": {"required": ["plugins"]}}
    study["then"] = {
        "properties": {"defaults": built_in, "cases": {"additionalProperties": built_in}}
    }
    version = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": version, **study, "title": "srcid study", "$defs": _standard(definitions)}


def _standard(schema: Any) -> Any:
    """pydantic leaves a bound that follows a validator under its own name for it."""
    if isinstance(schema, dict):
        plain = {key: _standard(value) for key, value in schema.items() if key != "le"}
        return plain | {"maximum": schema["le"]} if "le" in schema else plain
    return list(map(_standard, schema)) if isinstance(schema, list) else schema


def schema_text() -> str:
    return json.dumps(study_schema(), indent=1) + "\n"
