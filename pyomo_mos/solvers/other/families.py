"""What is known of the solvers that are reached through Pyomo's own interfaces."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from pyomo_mos.problem import tolerances


class Family(NamedTuple):
    """What one make of solver takes and proves, and how its options are named.

    `degree` is the highest that it takes. `proves` is on "any" model, a "convex" one or "none".
    `options` close the MIP gap, since default gaps lose points of an integer front.
    """

    degree: float = math.inf
    proves: str = "none"
    time_option: str | None = None
    options: Mapping[str, Any] = MappingProxyType({})
    precision: float = tolerances.VERTEX


# A kept HiGHS would otherwise print while Pyomo updates its model.
_HIGHS = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-9, "log_to_console": False}
_EIGHT_DIGITS = 1e-7  # CBC prints no more
_GUROBI = {"MIPGap": 1e-9, "MIPGapAbs": 1e-9}
# By the first of these words in a solver's name.
FAMILIES = {
    "glpk": Family(1, "any", "tmlim"),
    "cbc": Family(
        1, "any", "sec", {"ratioGap": 0, "increment": 1e-9, "primalTolerance": 1e-9}, _EIGHT_DIGITS
    ),
    "highs": Family(2, "convex", "time_limit", _HIGHS),
    "gurobi_direct_minlp": Family(math.inf, "any", "TimeLimit", _GUROBI),
    "gurobi": Family(2, "any", "TimeLimit", _GUROBI),
    "appsi_cplex": Family(2, "convex", None, {"mip_tolerances_mipgap": 0.0}),
    "cplex": Family(2, "convex", "timelimit", {"mip_tolerances_mipgap": 0.0}),
    "xpress": Family(2, "convex", None, {"miprelstop": 0.0}),
    "mosek": Family(2, "convex", "dparam.optimizer_max_time"),
    "baron": Family(math.inf, "any", "MaxTime", {"EpsA": 1e-6, "EpsR": 1e-6}),
    "scip": Family(math.inf, "any", "limits/time", {"limits/absgap": 1e-6}),
    "ipopt": Family(time_option="max_cpu_time"),
}


def family_of(name: str) -> Family:
    """An unknown solver is taken for a local one."""
    return next((family for word, family in FAMILIES.items() if word in name.lower()), Family())
