"""NMF Scope: nonnegative matrix factorization that you can watch.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nmfscope.domains.data import Data
    from nmfscope.domains.loading import load
    from nmfscope.errors import InputError
    from nmfscope.estimator import NMF, MiniBatchNMF, non_negative_factorization
    from nmfscope.jobs.race import race
    from nmfscope.runs.factorize import factorize, iterate
    from nmfscope.runs.result import Result, open_run
    from nmfscope.showing import show
    from nmfscope.solvers.catalogue import ALGORITHMS
    from nmfscope.solvers.frames import Frame
    from nmfscope.solvers.rules import update_rule
    from nmfscope.studies.separations.separation import separate

__version__ = "0.1.0"
__all__ = [
    "ALGORITHMS",
    "NMF",
    "Data",
    "Frame",
    "InputError",
    "MiniBatchNMF",
    "Result",
    "__version__",
    "factorize",
    "iterate",
    "load",
    "non_negative_factorization",
    "open_run",
    "race",
    "separate",
    "show",
    "update_rule",
]

# Imported on first use: Numba and scikit-learn take seconds, and the dashboard paints before it needs them.
_HOMES = {
    "ALGORITHMS": "solvers.catalogue",
    "Data": "domains.data",
    "Frame": "solvers.frames",
    "InputError": "errors",
    "MiniBatchNMF": "estimator",
    "NMF": "estimator",
    "Result": "runs.result",
    "factorize": "runs.factorize",
    "iterate": "runs.factorize",
    "load": "domains.loading",
    "non_negative_factorization": "estimator",
    "open_run": "runs.result",
    "separate": "studies.separations.separation",
    "show": "showing",
    "race": "jobs.race",
    "update_rule": "solvers.rules",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nmfscope' has no attribute {name!r}")
    return getattr(import_module(f"nmfscope.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
