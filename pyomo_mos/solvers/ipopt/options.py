"""How Ipopt is set up, in process or as an executable, and what its statuses mean."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path
from typing import Any

from pyomo_mos.errors import OptionError
from pyomo_mos.problem.problem import Problem
from pyomo_mos.subproblems.exchange import Start, Status

STATUS_OF = {
    "Solve_Succeeded": Status.LOCAL,
    "Solved_To_Acceptable_Level": Status.LOCAL,
    "Feasible_Point_Found": Status.LOCAL,
    "Search_Direction_Becomes_Too_Small": Status.LIMIT,
    "Maximum_Iterations_Exceeded": Status.LIMIT,
    "Maximum_CpuTime_Exceeded": Status.LIMIT,
    "Maximum_WallTime_Exceeded": Status.LIMIT,
    "Infeasible_Problem_Detected": Status.INFEASIBLE,
    "Diverging_Iterates": Status.UNBOUNDED,
}
OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "tol": 1e-9,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-7,
    # Relaxed bounds would take sqrt(x) below zero.
    "bound_relax_factor": 0.0,
    # The problem arrives scaled; gradients at a start beside a root's zero would undo that.
    "nlp_scaling_method": "none",
}
# Ipopt's defaults, where ours differ.
AS_SHIPPED = {
    "nlp_scaling_method": "gradient-based",
    "tol": 1e-8,
    "constr_viol_tol": 1e-4,
    "acceptable_constr_viol_tol": 1e-2,
    "bound_relax_factor": 1e-8,
    "honor_original_bounds": "yes",
    "max_iter": 3000,
}
_SHOWN = {"print_level": 5}
_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
OPTIONS_BY_START: dict[str, dict[str, Any]] = {
    "cold": {},
    "near": {"mu_init": 1e-5, "bound_mult_init_method": "mu-based", **dict.fromkeys(_PUSHES, 1e-6)},
    "warm": {
        "mu_init": 1e-6,
        "warm_start_init_point": "yes",
        **{f"warm_start_{push}": 1e-7 for push in (*_PUSHES, "mult_bound_push")},
    },
}
# On a large model factorisations are the whole cost: these make fewer and cheaper ones.
LARGE_AND_WARM = {
    "mu_strategy": "adaptive",
    "mu_oracle": "probing",
    "min_refinement_steps": 0,
}
# An exploratory solve is one try of several, so it gives up sooner.
ITERATIONS, EXPLORATORY_ITERATIONS = 1000, 100

# Keywords of the executable's command line, which Ipopt itself does not know.
_SYNONYMS = {"outlev": "print_level", "maxit": "max_iter"}
_ONLY_FOR_AMPL = ("halt_on_ampl_error", "wantsol")


def own_options(start: str, iterations: int, *, tee: bool) -> dict[str, Any]:
    """For a kind of start. The user's options override them."""
    return OPTIONS | OPTIONS_BY_START[start] | {"max_iter": iterations} | (_SHOWN if tee else {})


def as_given_with(problem: Problem, options: Mapping[str, Any]) -> Problem:
    """The problem at the scale that a plain solve with these options has it."""
    method = native_options(options).get("nlp_scaling_method")
    return problem.at_given_scale(is_scaled=method == "user-scaling")


def start_kind(start: Start) -> str:
    if not start.warm:
        return "cold"
    return "near" if start.multipliers is None else "warm"


def native_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Options as Pyomo's `ipopt` takes them, under Ipopt's own names and types.

    As in Ipopt, an option file overrides the other options, and one that is missing is ignored.
    """
    pairs = [(str(name).removeprefix("OF_"), value) for name, value in given.items()]
    if (file := Path(str(dict(pairs).get("option_file_name", "")))).is_file():
        text = re.sub("#.*", "", file.read_text(errors="replace"))
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', text)]
        pairs += zip_longest(words[::2], words[1::2], fillvalue="")
    return {
        _SYNONYMS.get(name, name): _typed(value)
        for name, value in pairs
        if name not in (*_ONLY_FOR_AMPL, "option_file_name")
    }


def in_process_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """As `native_options`, for the Ipopt 3.14 in this process, which must not crash."""
    options = native_options(given)
    if options.get("warm_start_target_mu"):
        raise OptionError("Ipopt crashes on the option warm_start_target_mu. Leave it out.")
    if str(options.get("mehrotra_algorithm")).lower() == "yes":
        options["resto.mehrotra_algorithm"] = "no"  # restoration has no predictor step to correct
    if options.get("nlp_scaling_method") == "user-scaling":
        options["nlp_scaling_method"] = "none"  # the problem arrives with the user's factors
    return options


def _typed(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        with suppress(ValueError):  # Fortran's 1d-8 is a number too
            return (
                int(value)
                if value.lstrip("+-").isdigit()
                else float(value.lower().replace("d", "e"))
            )
    return value
