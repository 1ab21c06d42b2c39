"""Rows that bar single assignments of the integer variables ("no-good" cuts)."""

from typing import NamedTuple

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.forms import Form
from pyomo_mos.problem.feasibility import assess, onto_domains
from pyomo_mos.problem.graph import needed_by
from pyomo_mos.problem.problem import Problem


class Exclusions(NamedTuple):
    """rows·v ≥ lower, where v is the variables followed by `switches` binary helpers."""

    rows: Floats
    lower: Floats
    switches: int

    @classmethod
    def none(cls, problem: Problem) -> "Exclusions":
        return cls(np.empty((0, problem.variable_count)), np.empty(0), 0)

    def barring(self, problem: Problem, form: Form, x: Floats) -> "Exclusions | None":
        """These rows and more against `x`, if its integers alone break a limit; else None."""
        if not problem.has_integers:
            return None
        design = onto_domains(problem, x[None])[0][0]
        for output in _broken_outputs(problem, form, design):
            nodes = problem.graph.nodes
            needed = (nodes[k] for k in needed_by(nodes, [problem.graph.outputs[output]]))
            used = [node.data for node in needed if node.op == "input"]
            variables = problem.variables
            widths = variables.upper[used] - variables.lower[used]
            if used and variables.integer[used].all() and np.isfinite(widths).all():
                return self._without(problem, used, design)
        return None

    def _without(self, problem: Problem, used: list[int], design: Floats) -> "Exclusions":
        """Some variable must move. One inside its bounds gets a switch for each direction."""
        lower, upper = np.ceil(problem.variables.lower), np.floor(problem.variables.upper)
        inside = [j for j in used if lower[j] < design[j] < upper[j]]
        first, added = self.rows.shape[1], 2 * len(inside)
        rows, limits = np.zeros((1 + added, first + added)), np.zeros(1 + added)
        for j in set(used) - set(inside):
            rows[0, j] = 1.0 if design[j] == lower[j] else -1.0
        limits[0] = 1 + rows[0, : len(design)] @ design
        rows[0, first:] = 1.0
        moves = [(j, *way) for j in inside for way in ((1.0, lower[j]), (-1.0, upper[j]))]
        for k, (j, sign, bound) in enumerate(moves):
            rows[1 + k, [j, first + k]] = sign, -(abs(design[j] - bound) + 1)
            limits[1 + k] = sign * bound
        return Exclusions(
            np.vstack([np.pad(self.rows, ((0, 0), (0, added))), rows]),
            np.concatenate([self.lower, limits]),
            self.switches + added,
        )


def _broken_outputs(problem: Problem, form: Form, design: Floats) -> list[int]:
    """The constraints that the design violates, and the objectives beyond a limit of the form."""
    count = problem.objective_count
    assessment = assess(problem, design[None])
    broken = (count + np.flatnonzero(assessment.excess[0] > 1)).tolist()
    for row, upper in zip(form.rows, form.upper, strict=True):
        (used,) = np.nonzero(row)
        if len(used) == 1 and used[0] < count:
            value = row[used[0]] * assessment.objectives[0, used[0]]
            if value > upper + 1e-9 + 1e-13 * abs(value):
                broken.append(int(used[0]))
    return broken
