"""Find the sources inside a body from potentials measured on its surface.

The names in `__all__` are the Python API. The package's modules are not public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from srcid.errors import InputError
from srcid.version import VERSION

if TYPE_CHECKING:
    from srcid.common.plugins import equation, score
    from srcid.inverse.api import Operator
    from srcid.inverse.invert import invert
    from srcid.inverse.plugins import method
    from srcid.results.folder import load_operator, load_results
    from srcid.running.direct import run_case

__version__ = VERSION
__all__ = [
    "InputError",
    "Operator",
    "equation",
    "invert",
    "load_operator",
    "load_results",
    "method",
    "run_case",
    "score",
]

# Imported when first used, so that `import srcid` and every job start quickly.
_HOMES = {
    "Operator": "inverse.api",
    "equation": "common.plugins",
    "invert": "inverse.invert",
    "load_operator": "results.folder",
    "load_results": "results.folder",
    "method": "inverse.plugins",
    "run_case": "running.direct",
    "score": "common.plugins",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'srcid' has no attribute '{name}'")
    return getattr(import_module(f"srcid.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
