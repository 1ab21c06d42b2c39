"""Each scalar problem, written once in Pyomo terms.

All work on z = scale * (f - origin), the scaled objectives. Each is lifted: linear in z, with any
squares on auxiliary ones. So the model's own derivatives serve every scalarization, a sparse
Hessian stays sparse, and a solve only changes the few numbers of a `StandardForm`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import ConcreteModel, Constraint, Objective, Param, Set, Var

from pyomo_mos.arrays import Floats
from pyomo_mos.subproblems.standard_form import StandardForm, StandardFormCompiler


@dataclass(frozen=True)
class Scalarization:
    """A family of single-objective problems, with named parameters.

    `rule` adds auxiliary variables, rows and the objective `cost` to a block, given z by index.
    `monotone` says that no objective is ever pushed up, so a convex model gives a convex
    subproblem.
    """

    name: str
    parameters: tuple[str, ...]
    rule: Callable[[Any, Sequence[Any]], None]
    monotone: bool = True

    def pack(self, **values: ArrayLike) -> Floats:
        """The parameters, each broadcast to (..., objectives), as (..., parameters, objectives)."""
        given = [np.asarray(values[name], dtype=float) for name in self.parameters]
        *batch, count = np.broadcast(*given).shape
        packed = np.empty((*batch, len(given), count))
        for row, parameter in enumerate(given):
            packed[..., row, :] = parameter
        return packed

    def form(self, values: Floats) -> StandardForm:
        """The coefficients for packed `values`, with the same leading axes."""
        if values.ndim == 2:
            return _single_form(self, np.asarray(values, dtype=float).tobytes())
        return _compiler(self, values.shape[-1]).form(values)


@lru_cache(maxsize=8)
def _single_form(scalarization: Scalarization, packed: bytes) -> StandardForm:
    """A solver and each check of its answer ask for the same one, and share it."""
    values = np.frombuffer(packed).reshape(len(scalarization.parameters), -1)
    form = _compiler(scalarization, values.shape[-1]).form(values)
    for array in form:
        array.flags.writeable = False
    return form


@cache
def _compiler(scalarization: Scalarization, count: int) -> StandardFormCompiler:
    block = ConcreteModel()
    block.i = Set(initialize=range(count))
    block.f = Var(block.i)
    for name in scalarization.parameters:
        block.add_component(name, Param(block.i, mutable=True, initialize=1.0))
    scalarization.rule(block, [block.scale[i] * (block.f[i] - block.origin[i]) for i in block.i])
    return StandardFormCompiler(block, scalarization.parameters)


def _weighted(b: Any, z: Sequence[Any]) -> Any:
    return sum(b.weight[i] * z[i] for i in b.i)


def _weighted_sum(b: Any, z: Sequence[Any]) -> None:
    """min Σ weight·z"""
    b.cost = Objective(expr=_weighted(b, z))


def _bounded_sum(b: Any, z: Sequence[Any]) -> None:
    """min Σ weight·z subject to z ≤ limit, where a limit may be infinite"""
    b.within = Constraint(b.i, rule=lambda b, i: (None, z[i], b.limit[i]))
    b.cost = Objective(expr=_weighted(b, z))


def _distance(b: Any, z: Sequence[Any]) -> None:
    """min Σ (z − reference)²"""
    b.d = Var(b.i)
    b.distance = Constraint(b.i, rule=lambda b, i: z[i] - b.d[i] == b.reference[i])
    b.cost = Objective(expr=sum(b.d[i] ** 2 for i in b.i))


def _shortfall(b: Any, z: Sequence[Any]) -> None:
    """min Σ max(z − reference, 0)² + Σ weight·z"""
    b.d = Var(b.i)
    b.distance = Constraint(b.i, rule=lambda b, i: (None, z[i] - b.d[i], b.reference[i]))
    b.cost = Objective(expr=sum(b.d[i] ** 2 for i in b.i) + _weighted(b, z))


def _ray(b: Any, z: Sequence[Any]) -> None:
    """min t + Σ weight·z subject to z ≤ reference + t·direction (Pascoletti and Serafini, 1984)"""
    b.t = Var()
    b.along = Constraint(b.i, rule=lambda b, i: (None, z[i] - b.direction[i] * b.t, b.reference[i]))
    b.cost = Objective(expr=b.t + _weighted(b, z))


_SCALING = ("origin", "scale")
WEIGHTED_SUM = Scalarization("weighted_sum", (*_SCALING, "weight"), _weighted_sum)
BOUNDED_SUM = Scalarization("bounded_sum", (*_SCALING, "weight", "limit"), _bounded_sum)
DISTANCE = Scalarization("distance", (*_SCALING, "reference"), _distance, monotone=False)
SHORTFALL = Scalarization("shortfall", (*_SCALING, "weight", "reference"), _shortfall)
RAY = Scalarization("ray", (*_SCALING, "weight", "reference", "direction"), _ray)

SCALARIZATIONS = {item.name: item for item in (WEIGHTED_SUM, BOUNDED_SUM, DISTANCE, SHORTFALL, RAY)}
