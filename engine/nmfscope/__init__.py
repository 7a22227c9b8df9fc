"""NMF Scope: nonnegative matrix factorization that you can watch.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nmfscope.domains.loading import load
    from nmfscope.errors import InputError
    from nmfscope.estimator import NMF
    from nmfscope.runs.factorize import factorize, iterate
    from nmfscope.runs.result import open_run
    from nmfscope.solvers.catalogue import ALGORITHMS
    from nmfscope.studies.separations.separation import separate

__all__ = ["ALGORITHMS", "NMF", "InputError", "factorize", "iterate", "load", "open_run", "separate"]

# Imported on first use: Numba and scikit-learn take seconds, and the dashboard paints before it needs them.
_HOMES = {
    "ALGORITHMS": "solvers.catalogue",
    "InputError": "errors",
    "NMF": "estimator",
    "factorize": "runs.factorize",
    "iterate": "runs.factorize",
    "load": "domains.loading",
    "open_run": "runs.result",
    "separate": "studies.separations.separation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nmfscope' has no attribute {name!r}")
    return getattr(import_module(f"nmfscope.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
