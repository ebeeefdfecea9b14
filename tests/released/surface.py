"""What a program may rely on, as lines of text. `python surface.py RESULTS` prints them."""

import inspect
import json
import subprocess
import sys

import numpy as np
import typer

import srcid
from srcid.cli.main import app


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            for flag in parameter.opts:
                value = "" if getattr(parameter, "is_flag", False) else " VALUE"
                yield f"command {name} {flag}{value}" + " required" * parameter.required


def study_keys():
    printed = subprocess.check_output([sys.executable, "-m", "srcid", "schema"])
    schema = json.loads(printed)

    def below(node, path):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for key, child in node.get("properties", {}).items():
            default = child.get("default")
            yield f"key {path}{key}" + ("" if default is None else f" = {json.dumps(default)}")
            yield from below(child, f"{path}{key}.")
        yield from (f"key {path[:-1]}: {choice}" for choice in node.get("enum", []))
        others = [*node.get("anyOf", []), *node.get("oneOf", [])]
        for child in (*others, node.get("items"), node.get("additionalProperties")):
            if isinstance(child, dict):
                yield from below(child, path)

    # `defaults` takes the keys of a case.
    return (line for line in below(schema, "") if not line.startswith("key defaults."))


def python_names(results):
    operator = srcid.Operator(np.eye(2), [[0, 0], [1, 0]])
    result = srcid.invert(operator, [1, 0], alpha=1e-6)
    calls = {name: getattr(srcid, name) for name in set(srcid.__all__) - {"InputError"}}
    objects = {"operator": operator, "result": result, "source": result.sources[0]}
    for owner, value in {**objects, "results": results}.items():
        for name in (name for name in dir(value) if not name.startswith("_")):
            yield f"python {owner}.{name}"
            if inspect.ismethod(getattr(value, name)):
                calls[f"{owner}.{name}"] = getattr(value, name)
    for name, call in calls.items():
        for place, each in enumerate(inspect.signature(call).parameters.values()):
            where = place if each.kind == each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
            default = "" if each.default is each.empty else f"={each.default!r}"
            yield f"python {name}({where}: {each.name}{default})"


def surface(results):
    return sorted({*commands(), *study_keys(), *python_names(results)})


if __name__ == "__main__":
    print("\n".join(surface(srcid.load_results(sys.argv[1]))))
