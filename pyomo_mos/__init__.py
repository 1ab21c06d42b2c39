"""Turn any multi-objective Pyomo model into its Pareto front."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyomo_mos.errors import (
    FileError,
    InfeasibleError,
    ModelError,
    MosError,
    SolverError,
    UnboundedError,
    UsageError,
)

if TYPE_CHECKING:
    from pyomo_mos import catalog
    from pyomo_mos.api import alternatives, evaluate, payoff_table, sensitivity, solve, solve_point
    from pyomo_mos.front import Front, Point, hypervolume, igd
    from pyomo_mos.front.merging import merge
    from pyomo_mos.front.views.comparisons import plot
    from pyomo_mos.methods.adaptive import Adaptive
    from pyomo_mos.methods.epsilon import Epsilon
    from pyomo_mos.methods.ewsm import EWSM
    from pyomo_mos.methods.moead import MOEAD
    from pyomo_mos.methods.nbi import NBI
    from pyomo_mos.methods.nsga2 import NSGA2
    from pyomo_mos.methods.nsm import NSM
    from pyomo_mos.methods.snsm import SNSM
    from pyomo_mos.methods.surrogate import Surrogate
    from pyomo_mos.methods.tchebycheff import Tchebycheff
    from pyomo_mos.solvers.ipopt.pyomo_plugin import register_solver
    from pyomo_mos.sources.model_file import read_model
    from pyomo_mos.study import compare

# Imported on first use, so that `pyomo-mos --help` loads neither Pyomo nor NumPy.
_HOME_OF = {
    "solve": "api",
    "solve_point": "api",
    "payoff_table": "api",
    "alternatives": "api",
    "evaluate": "api",
    "sensitivity": "api",
    "plot": "front.views.comparisons",
    "merge": "front.merging",
    "read_model": "sources.model_file",
    "compare": "study",
    "register_solver": "solvers.ipopt.pyomo_plugin",
    "Front": "front",
    "Point": "front",
    "hypervolume": "front",
    "igd": "front",
    "EWSM": "methods.ewsm",
    "NSM": "methods.nsm",
    "SNSM": "methods.snsm",
    "Adaptive": "methods.adaptive",
    "Epsilon": "methods.epsilon",
    "Surrogate": "methods.surrogate",
    "Tchebycheff": "methods.tchebycheff",
    "NBI": "methods.nbi",
    "NSGA2": "methods.nsga2",
    "MOEAD": "methods.moead",
}

__all__ = [
    "EWSM",
    "MOEAD",
    "NBI",
    "NSGA2",
    "NSM",
    "SNSM",
    "Adaptive",
    "Epsilon",
    "FileError",
    "Front",
    "InfeasibleError",
    "ModelError",
    "MosError",
    "Point",
    "SolverError",
    "Surrogate",
    "Tchebycheff",
    "UnboundedError",
    "UsageError",
    "alternatives",
    "catalog",
    "compare",
    "evaluate",
    "hypervolume",
    "igd",
    "merge",
    "payoff_table",
    "plot",
    "read_model",
    "register_solver",
    "sensitivity",
    "solve",
    "solve_point",
]


def __getattr__(name: str) -> Any:
    if name == "catalog":
        return import_module("pyomo_mos.catalog")
    if name == "__version__":
        return import_module("importlib.metadata").version("pyomo-mos")
    if name in _HOME_OF:
        return getattr(import_module(f"pyomo_mos.{_HOME_OF[name]}"), name)
    raise AttributeError(f"module 'pyomo_mos' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
