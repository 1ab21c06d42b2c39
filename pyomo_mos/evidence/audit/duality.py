"""Checks a large LP's duals against the rows as written, in place of solving it again."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.analysis.conditions import Conditions, linear_jacobian
from pyomo_mos.problem.transforms.presolve import Presolved
from pyomo_mos.subproblems.design import Design

_BALANCED = 1e-6  # a reduced cost under this share of its parts is rounding


def unsupported_normals(
    presolved: Presolved, designs: Sequence[Design], unit: Floats
) -> list[Floats] | None:
    """Of the optima at the ends and in the middle, the normals that their duals do not prove.

    None if the solver gave no duals.
    """
    optima = [d for d in designs if d.is_optimum and d.normal is not None and d.duals is not None]
    if not optima:
        return None
    z = np.array([design.objectives for design in optima]) / unit
    problem, jacobian = presolved.original, linear_jacobian(presolved.original)
    normals = []
    for design in dict.fromkeys(optima[k] for k in (*z.argmin(axis=0), z.sum(axis=1).argmin())):
        assert design.normal is not None and design.duals is not None
        x, normal = presolved.restore(design.x[None])[0], design.normal.clip(0)
        multipliers = np.r_[normal, presolved.duals_as_written(design.duals)]
        if np.isnan(multipliers).any():
            scaled = jacobian.multiply(problem.variable_scale).tocsr()
            multipliers = Conditions(problem, x, scaled, unit).completed(multipliers)
        # By weak duality, no design beats x by more than these two sums.
        duals, limits, variables = multipliers[len(unit) :], problem.constraints, problem.variables
        slack = np.where(duals > 0, limits.upper, limits.lower) - problem.evaluate(x[None])[1][0]
        costs, parts = multipliers @ jacobian, np.abs(multipliers) @ abs(jacobian)
        room = np.where(costs > 0, variables.lower, variables.upper) - x
        # Where no limit or bound stops it, a move is taken to be of the usual size.
        slack = np.where(np.isinf(slack), 1 / problem.constraint_scale, slack)
        room = np.where(np.isinf(room), np.maximum(np.abs(x), problem.variable_scale), room)
        unbalanced = (np.abs(costs) - _BALANCED * parts).clip(0)
        gain = np.abs(duals) @ np.abs(slack) + unbalanced @ np.abs(room)
        if not gain <= tolerances.PROVEN * (normal @ unit):
            normals.append(normal)
    return normals
