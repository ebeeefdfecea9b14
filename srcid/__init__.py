"""Find the sources inside a body from potentials measured on its surface.

The names in `__all__` are the Python API. The package's modules are not public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from srcid.errors import InputError
from srcid.version import VERSION

if TYPE_CHECKING:
    from srcid.files.formats.operator import load_operator
    from srcid.inverse.invert import invert
    from srcid.inverse.operator import Operator
    from srcid.report.results import load_results
    from srcid.running.in_process import run_case

__version__ = VERSION
__all__ = ["InputError", "Operator", "invert", "load_operator", "load_results", "run_case"]

# Imported when first used, so that `import srcid` and every job start quickly.
_HOMES = {
    "Operator": "inverse.operator",
    "invert": "inverse.invert",
    "load_operator": "files.formats.operator",
    "load_results": "report.results",
    "run_case": "running.in_process",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'srcid' has no attribute '{name}'")
    return getattr(import_module(f"srcid.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
