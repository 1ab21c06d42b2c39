"""What is known of the solvers that are reached through Pyomo's own interfaces."""

import math
import re
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from pyomo_mos.problem import tolerances
from pyomo_mos.solvers.ipopt.options import native_options


class Family(NamedTuple):
    """What one make of solver takes and proves, and how its options are named.

    `degree` is the highest that it takes. `proves` is on "any" model, a "convex" one or "none".
    `options` close the MIP gap, since default gaps lose points of an integer front.
    `gap_option` is the absolute MIP gap, and `share_option` the relative one. With `hides_gap`, the
    interface gives no true bound for a solve that stops at a MIP gap.
    `spellings` has a pattern for the other names of an option, without case or separators.
    `translated` rewrites options that differ by more than their names.
    `interior` is a pattern for an option's name and value that leave the simplex method.
    """

    degree: float = math.inf
    proves: str = "none"
    time_option: str | None = None
    options: Mapping[str, Any] = MappingProxyType({})
    precision: float = tolerances.VERTEX
    gap_option: str | None = None
    share_option: str | None = None
    node_option: str | None = None
    hides_gap: bool = False
    spellings: Mapping[str, str] = MappingProxyType({})
    translated: Callable[[Mapping[str, Any]], dict[str, Any]] = dict
    interior: str = ""

    def is_interior(self, options: Mapping[str, Any]) -> bool:
        return any(re.fullmatch(self.interior, _plain(f"{k}{v}")) for k, v in options.items())

    def respelled(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The user's options, under our name where we set one too, so that theirs replace ours."""
        limits = (self.time_option, self.gap_option, self.share_option, self.node_option)
        ours = [name for name in (*self.options, *limits) if name]

        def our_name(given: str) -> str:
            for name in ours:
                if re.fullmatch(self.spellings.get(name, _plain(name)), _plain(given)):
                    return name
            return given

        return {our_name(name): value for name, value in self.translated(options).items()}

    def config_options(self) -> dict[str, str]:
        """The option that each entry of a Pyomo solver's `config` stands for."""
        names = {
            "rel_gap": self.share_option,
            "mip_gap": self.share_option,
            "abs_gap": self.gap_option,
            "time_limit": self.time_option,
        }
        return {entry: name for entry, name in names.items() if name}


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", str(name)).lower()


def _without_maxtime(options: Mapping[str, Any]) -> dict[str, Any]:
    """Xpress's older time limit is usually negative, and `timelimit` overrides it."""
    return dict(
        ("timelimit", abs(float(value))) if _plain(name) == "maxtime" else (name, value)
        for name, value in options.items()
    )


# A kept HiGHS would otherwise print while Pyomo updates its model.
_HIGHS = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-9, "log_to_console": False}
_EIGHT_DIGITS = 1e-7  # CBC prints no more
_CBC = Family(
    1,
    "any",
    "sec",
    {"ratioGap": 0, "increment": 1e-9, "primalTolerance": 1e-9},
    _EIGHT_DIGITS,
    gap_option="allowableGap",
    share_option="ratioGap",
    node_option="maxNodes",
    hides_gap=True,
    # It takes any beginning of a name that is long enough.
    spellings={
        "sec": "sec(on?d?s?)?",
        "ratioGap": "ratio.*",
        "allowableGap": "allow.*",
        "maxNodes": "maxn.*",
        "increment": "inc.*",
        "primalTolerance": "primalt.*",
    },
)
_CPLEX = Family(
    2,
    "convex",
    "timelimit",
    {"mip_tolerances_mipgap": 0.0, "barrier_qcpconvergetol": 1e-10},
    gap_option="mip_tolerances_absmipgap",
    share_option="mip_tolerances_mipgap",
    node_option="mip_limits_nodes",
    spellings={"mip_tolerances_mipgap": "(miptolerances)?mipgap"},
    interior="lpmethod4",
)
_GUROBI = Family(
    2,
    "any",
    "TimeLimit",
    {"MIPGap": 1e-9, "MIPGapAbs": 1e-9},
    gap_option="MIPGapAbs",
    share_option="MIPGap",
    node_option="NodeLimit",
    interior="method[26]",
)
# By the first of these words in a solver's name.
FAMILIES = {
    "glpk": Family(1, "any", "tmlim", share_option="mipgap", hides_gap=True),
    "cbc": _CBC,
    "highs": Family(
        2,
        "convex",
        "time_limit",
        _HIGHS,
        gap_option="mip_abs_gap",
        share_option="mip_rel_gap",
        node_option="mip_max_nodes",
        interior="solver(ipm|ipx|hipo|pdlp)",
    ),
    "gurobi_direct_minlp": _GUROBI._replace(degree=math.inf),
    "gurobi": _GUROBI,
    "cplex": _CPLEX,
    "xpress": Family(
        2,
        "convex",
        "timelimit",
        {"miprelstop": 0.0},
        gap_option="mipabsstop",
        share_option="miprelstop",
        node_option="maxnode",
        spellings={"miprelstop": "miprelstop|mipgap"},
        translated=_without_maxtime,
        interior="defaultalg4",
    ),
    "mosek": Family(
        2,
        "convex",
        "dparam.optimizer_max_time",
        gap_option="dparam.mio_tol_abs_gap",
        node_option="iparam.mio_max_num_branches",
    ),
    "baron": Family(
        math.inf,
        "any",
        "MaxTime",
        {"EpsA": 1e-6, "EpsR": 1e-6},
        gap_option="EpsA",
        node_option="MaxIter",
    ),
    "scip": Family(
        math.inf,
        "any",
        "limits/time",
        {"limits/absgap": 1e-6, "misc/allowstrongdualreds": False},  # unsound beside a pole
        gap_option="limits/absgap",
        share_option="limits/gap",
        node_option="limits/totalnodes",
    ),
    "ipopt": Family(time_option="max_cpu_time", translated=native_options),
}


def family_of(name: str) -> Family:
    """An unknown solver is taken for a local one."""
    return next((family for word, family in FAMILIES.items() if word in name.lower()), Family())
