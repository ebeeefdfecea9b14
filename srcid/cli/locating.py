"""`srcid locate`: its flags as a study of one case, which runs in this process."""

import re
from pathlib import Path
from typing import Any

from srcid.cli.directly import run_or_exit
from srcid.errors import InputError, listed
from srcid.geometry.equation import Pde
from srcid.inverse.methods import METHODS, method_class
from srcid.readers.tables.points import read_points
from srcid.readers.text import is_fif
from srcid.readers.yaml_file import yaml_text
from srcid.running.announce import print_notes, print_outcome
from srcid.running.executor import check_runnable
from srcid.store.names import STUDY
from srcid.store.owned import publish_text, refuse_foreign
from srcid.study.chosen import DEFAULT_METHODS
from srcid.study.plan import make_plan
from srcid.study.study import make_study

_HEADER = "# Written by `srcid locate`. Copy it to edit it; `srcid run` gives the same results.\n"
_KEYS = {
    "mesh": "domain.mesh",
    **{key: f"domain.ground.{key}" for key in ("depth", "layers", "surface")},
    **{key: f"domain.{key}" for key in ("ground", "scale", "edge", "refine")},
    "sensors": "observe.sensors",
    "sensor_scale": "observe.scale",
    "grid": "grid.source",
    "tags": "grid.tags",
    "min_depth": "grid.min_depth",
    "within": "grid.within",
    **{key: f"pde.{key}" for key in Pde.model_fields},
    "noise": "noise.sd",
    "baseline": "noise.baseline",
    "noise_cov": "noise.covariance",
    "sigma_factor": "uncertainty.sigma",
    "sigma_length": "uncertainty.length",
    "robin_factor": "uncertainty.robin",
    "epsilon_factor": "uncertainty.epsilon",
    "exact_model": "uncertainty.infer",
    "sensor_sd": "uncertainty.sensors",
    "offset": "uncertainty.offset",
    "model_error": "uncertainty.share",
    "calibrate": "uncertainty.calibrate",
    **{key: key for key in ("matrix", "positions", "source", "data", "columns", "frames")},
    **{key: key for key in ("alpha", "rank_tolerance", "operators", "units")},
}
_BODIES = (["mesh", "sensors"], ["ground", "sensors"], ["matrix", "positions"])
_OPTIONS = ("count", "total", "sign", "upper", "robust", "shared", "magnitude", "move")


def locate_sources(flags: dict[str, Any]) -> None:
    content = {"output": str(Path(flags["out"]).absolute()), "cases": {"locate": _case(flags)}}
    try:
        plan = make_plan(make_study(content, "locate", "locate", Path(), flags["out"]))
    except InputError as error:
        swapped = "no row names the columns x and y" in str(error) and _swapped(flags)
        raise InputError(swapped or _in_terms_of_flags(str(error))) from None
    study = plan.folder / STUDY
    refuse_foreign([study])

    def finish() -> None:
        publish_text(study, _HEADER + yaml_text(content))
        print_outcome(plan.folder)

    check_runnable(plan.jobs)
    print_notes(plan.manifest)
    run_or_exit(plan, "report", flags.get("cores"), finish)


def _swapped(flags: dict[str, Any]) -> str:
    """The message for two files that were given in each other's place, if any were."""
    points = "sensors" if "sensors" in flags else "positions"
    for other in ("data", "matrix"):
        if other in flags and _holds_points(flags[other]):
            return (
                f"{_flag(other)} {flags[other]} holds coordinates, and {_flag(points)} "
                f"{flags[points]} does not. Swap the two files."
            )
    return ""


def _holds_points(path: Path) -> bool:
    try:
        read_points(path, named=False)
    except (InputError, OSError):
        return False
    return True


def _case(flags: dict[str, Any]) -> dict[str, Any]:
    body = [name for name in ("mesh", "ground", "sensors", "matrix", "positions") if name in flags]
    is_whole = body == ["matrix"] and is_fif(flags["matrix"])
    if not is_whole and body not in _BODIES:
        raise InputError(
            "give --mesh and --sensors, or --matrix and --positions. For the earth, --ground takes "
            "the place of --mesh."
        )
    case: dict[str, Any] = {"domain": {"ground": {}}} if "ground" in flags else {}
    for name, key in _KEYS.items():
        if name in flags and name != "ground":
            *sections, last = key.split(".")
            if "matrix" in flags and sections not in ([], ["noise"], ["uncertainty"]):
                raise InputError(f"{_flag(name)} has no use beside --matrix. Leave it out.")
            if "ground" in sections and "ground" not in flags:
                raise InputError(f"{_flag(name)} is for --ground. Leave it out.")
            holder = case
            for section in sections:
                holder = holder.setdefault(section, {})
            holder[last] = _value(name, flags[name])
    return case | {"methods": _methods(flags)}


def _value(name: str, given: Any) -> Any:
    if isinstance(given, Path):
        return str(given.absolute())
    if name == "exact_model":
        return False
    if name in ("frames", "baseline", "source"):
        return given
    if name == "alpha":
        return [_number_or_text(each) for each in given]
    if name in ("tags", "dirichlet"):
        return [tag.strip() for tag in given.split(",")]
    if name == "layers":
        return [_number_or_text(each) for each in given.split(",")]
    if name in ("sigma", "resistivity", "epsilon", "robin") and (
        found := _formula_or_tensor(given)
    ):
        return found
    if name == "velocity":
        return _vector(given)
    if name == "degree":
        return int(given) if given.isdecimal() else given
    if name == "units":
        return _pairs(name, given, "quantity once, as in length=mm,potential=uV")
    if name == "columns":
        pairs = _pairs(name, given, "role once, as in sensor=station,value=3").items()
        return {role: int(column) if column.isdecimal() else column for role, column in pairs}
    if name == "within":
        return _corners(given)
    if name == "grid":
        counts = [int(n) if n.strip().isdecimal() else n for n in re.split("[,x]", given)]
        return counts if len(counts) > 1 else counts[0]
    if isinstance(given, str) and "=" in given:
        parts = [pair.rpartition("=") for pair in given.split(",")]
        values = {tag.strip(): _number_or_text(value) for tag, _, value in parts}
        if "" in values or len(values) < len(parts):
            raise InputError(f"{_flag(name)} {given}: give each tag once, as in 1=0.2,skull=0.03.")
        return values
    return _number_or_text(given) if isinstance(given, str) else given


def _formula_or_tensor(given: str) -> Any:
    """None for any other form. With a number, `formula` is a tag like any other."""
    word, _, rest = given.partition("=")
    if word.strip() == "formula" and isinstance(_number_or_text(rest.partition(",")[0]), str):
        return {"formula": rest.strip()}
    if rows := re.fullmatch(r"\[\[(.*)\]\]", given.replace(" ", "")):
        return [list(map(_number_or_text, row.split(","))) for row in rows[1].split("],[")]
    return None


def _vector(given: str) -> Any:
    word, _, rest = given.partition("=")
    if word.strip() == "formula":
        return {"formula": rest.strip()}
    entries = [_number_or_text(each) for each in given.strip("[] ").split(",")]
    if len(entries) > 1 and str in map(type, entries):
        raise InputError(f"--velocity {given}: give numbers, or formulas as in formula=-y,x.")
    return given if isinstance(entries[0], str) else entries


def _pairs(name: str, given: str, how: str) -> dict[str, str]:
    """A comma that starts no further pair belongs to the value, as it may to a heading."""
    pairs = [pair.partition("=") for pair in re.split(r",(?=\s*\w+\s*=)", given)]
    values = {key.strip(): value.strip() for key, _, value in pairs}
    if not all(values.values()) or len(values) < len(pairs):
        raise InputError(f"{_flag(name)} {given}: give each {how}.")
    return values


def _corners(given: str) -> list[list[Any]]:
    numbers = [_number_or_text(each) for each in given.split(",")]
    if len(numbers) not in (4, 6) or any(isinstance(each, str) for each in numbers):
        raise InputError(
            f"--within {given}: give the lower corner and then the upper, as X0,Y0,X1,Y1 or "
            "X0,Y0,Z0,X1,Y1,Z1."
        )
    return [numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]]


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _methods(flags: dict[str, Any]) -> list[Any]:
    """Each option goes to every chosen method that has it."""
    names = [name for given in flags.get("method") or DEFAULT_METHODS for name in given.split(",")]
    options = {
        name: {key: flags[key] for key in _OPTIONS if key in flags and _has(name, key)}
        for name in names
    }
    for key in _OPTIONS:
        if key in flags and not any(key in own for own in options.values()):
            users = listed(name for name in METHODS if _has(name, key))
            raise InputError(
                f"{_flag(key)} has no use with {listed(options)}. It is for --method {users}."
            )
    return [{name: own} if own else name for name, own in options.items()]


def _has(method: str, option: str) -> bool:
    return option in method_class(method).model_fields


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _in_terms_of_flags(message: str) -> str:
    message = message.removeprefix("locate: ").removeprefix("case 'locate': ")
    message = re.sub(r"^methods: (method \w+: )?(?=\w+: )", "--", message).removeprefix("methods: ")
    message = re.sub(r"^(--\w+): this key is missing", r"\1: this flag is missing", message)
    for name, key in (_KEYS | {"out": "output"}).items():
        # A dotted key cannot be an ordinary word; and a key with its flag beside it stays.
        start = r"(?<![\w/.])" if "." in key else "^"
        message = re.sub(
            rf"{start}{re.escape(key)}((\.\d+)+(?=:))?(?=[:., ])(?! \(--)", _flag(name), message
        )
    return re.sub(r"^(--[\w-]+)\.(?=\w+:)", r"\1 ", message)  # there is no flag --units.length
