"""A multi-process portfolio solver for Max-SAT.

>>> from proms_parallel import solve
>>> solve([[1, 2], [-1], [-2]], time=10).cost
1
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from .errors import ClusterError, InputError, OptionError, PromsError, PromsWarning
from .model.version import __version__

__all__ = [
    "ClusterError",
    "Formula",
    "InputError",
    "Integer",
    "OptionError",
    "PromsError",
    "PromsWarning",
    "Result",
    "Solution",
    "Solver",
    "WorkerReport",
    "__version__",
    "explain",
    "solve",
]

if _TYPE_CHECKING:
    from .api.explaining import explain
    from .api.formula import Formula
    from .api.solving import Solver, solve
    from .model.integers import Integer
    from .model.result import Result, Solution, WorkerReport
else:
    # Imported on first use: the command must take over its signals, and limit BLAS, before numpy loads.
    _HOMES = {
        "solve": "api.solving",
        "Solver": "api.solving",
        "explain": "api.explaining",
        "Formula": "api.formula",
        "Integer": "model.integers",
    } | dict.fromkeys(("Result", "Solution", "WorkerReport"), "model.result")

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return list(__all__)
