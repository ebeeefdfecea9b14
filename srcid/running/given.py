"""The study that Snakemake's command line, or a module's config, asks for."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from srcid.errors import InputError, suggestion
from srcid.locations import PAPER
from srcid.study.study import Study, make_study, read_study

_KEYS = ("study", "output")


def given_study(files: Iterable[str | Path], config: Mapping[str, Any]) -> Study:
    """srcid reads the file itself: Snakemake would merge it with others, and misread 1e-6."""
    for key in config.keys() - _KEYS:
        raise InputError(
            f"--config {key}: only study and output can be set here. "
            f"{suggestion(key, _KEYS)} Put other keys in the study file."
        )
    study, output = (None if config.get(key) is None else str(config[key]) for key in _KEYS)
    paths = [Path(file) for file in (*files, study) if file]
    if len(paths) > 1:
        raise InputError("several study files are given, and they are not merged. Give one.")
    if re.search("[\udc80-\udcff]", output or ""):  # the bytes that Python could not decode
        raise InputError(
            f"output: Snakemake needs a path in UTF-8, which {output!a} is not in this locale. "
            "Rename it, or set PYTHONUTF8=1."
        )
    return read_study(paths[0] if paths else PAPER, output)


def module_study(config: Mapping[str, Any]) -> Study:
    """From the study's own keys, or from `study: FILE` and maybe `output`."""
    if "cases" in config:
        return make_study(_with_numbers(config), "srcid", "the module's config", Path(), None)
    return given_study([], {key: config.get(key) for key in _KEYS})


def _with_numbers(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_with_numbers, value))
    misread = isinstance(value, str) and re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+", value)
    return float(value) if misread else value
