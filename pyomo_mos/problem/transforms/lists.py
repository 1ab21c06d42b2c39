"""Keeps each variable whose domain is a list of values to that list, by hidden integers."""

from dataclasses import replace

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.problem import tolerances
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.rewriting import substituted
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.statement import Constraints, Variables


def with_choices(problem: Problem) -> Problem:
    """A stepped range gets one integer, and any other list a binary for each value.

    With Python functions, which no solver takes beside integers, one integer looks the value up.
    So a simulator is given exactly the numbers of the list.
    """
    variables, count = problem.variables, problem.objective_count
    lists = _open_lists(problem)
    if not lists:
        return problem
    build, rows = GraphBuilder(), list[tuple[str, Operand, float]]()
    inputs: list[Operand] = [build.add("input", (), k) for k in range(problem.variable_count)]
    for k, values in lists.items():
        name, is_counted = variables.names[k], _is_counted(problem, values)
        names = [_name_of_choice(name, j) for j in range(1 if is_counted else len(values))]
        new = [build.add("input", (), len(variables.names) + j) for j in range(len(names))]
        most = np.full(len(new), len(values) - 1.0 if is_counted else 1.0)
        variables = variables.joined(Variables.of(names, 0 * most, most, is_whole=True))
        if problem.python_functions:
            picks = [build.apply("eq", new[0], float(j)) for j in range(len(values))]
            value = build.sum(zip(values.tolist(), picks, strict=True))
        elif is_counted:
            value = build.sum([(float(f"{values[1] - values[0]:.14g}"), new[0])], float(values[0]))
        else:
            value = build.sum(zip(values.tolist(), new, strict=True))
            rows.append((f"one value of {name}", build.sum((1.0, own) for own in new), 1.0))
        rows.append((f"the domain of {name}", build.sum([(1.0, inputs[k]), (-1.0, value)]), 0.0))
        inputs[k] = value if problem.python_functions else inputs[k]
    roots, old = substituted(problem.graph, build, inputs), problem.constraints
    labels, bodies, levels = zip(*rows, strict=True)
    constraints = Constraints(
        old.names + labels,
        np.r_[old.lower, levels],
        np.r_[old.upper, levels],
        np.r_[old.scaling_factors, np.full(len(rows), np.nan)],
        old.switches | dict.fromkeys(range(len(roots) - count, len(roots) - count + len(rows))),
    )
    initial = with_choices_made(replace(problem, variables=variables), variables.initial[None])[0]
    variables = replace(variables, initial=initial)
    return Problem(build.graph([*roots, *bodies]), variables, problem.objectives, constraints)


def with_choices_made(problem: Problem, designs: Floats) -> Floats:
    """The designs, with the hidden integers set to suit the listed variables."""
    lists, names = _open_lists(problem), problem.variables.names
    place, designs = {name: k for k, name in enumerate(names if lists else ())}, designs.copy()
    for k, values in lists.items():
        if (first := place.get(_name_of_choice(names[k], 0))) is not None:
            picks = np.abs(designs[:, k, None] - values).argmin(axis=1)[:, None]
            made = picks if _is_counted(problem, values) else picks == np.arange(len(values))
            designs[:, first : first + made.shape[1]] = made + 0 * designs[:, k, None]
    return designs


def _open_lists(problem: Problem) -> dict[int, Floats]:
    variables = problem.variables
    return {
        k: own for k, own in variables.listed.items() if variables.lower[k] < variables.upper[k]
    }


def _name_of_choice(name: str, place: int) -> str:
    return f"the choice {place} of {name}"


def _is_counted(problem: Problem, values: Floats) -> bool:
    is_even = np.ptp(np.diff(values)) <= 100 * tolerances.ROUNDING * np.abs(values).max()
    return bool(is_even or problem.python_functions)
