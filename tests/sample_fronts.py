"""Fronts made by hand, for tests that need no solver."""

import numpy as np

from pyomo_mos.front import Evaluations, Front, SolveRecord

AWKWARD_NAMES = [
    "cost_$ per $unit^",
    "</script><img src=x onerror=\"document.title='markup'\">",
    "=SUM(A1:A9)",
    "x[1,'a;b']",
    "-2",
    "'+quoted'",
    " padded ",
    "two\nlines",
    "débit θ",
    "optimality",
    "sense of it",
    "MARCH1",
    "nan",
]


def detailed_front():
    """Every field is set, the rows are out of order, and the second objective is maximised."""
    return Front(
        [[4, 9], [1, 2], [2, 8], [10, 10]],
        [[0.4, 4], [0.1, 1], [0.2, np.nan], [1 / 3, 10]],
        objective_names=["cost", "output"],
        variable_names=["x[0]", "b.y"],
        senses=["min", "max"],
        parameters=[(0.3, 0.7), None, (0.6, 0.4), (0, 1)],
        optimality=["local", "global", "global", "feasible"],
        normals=[[1, 4], [1, 0], [np.nan, np.nan], [0, 1]],
        active=[("strength",), (), ("strength", "x[0] at its lower bound"), ()],
        finished=False,
        gap=0.25,
        frontier_bounds=[[-np.inf, 8], [2, 9], [4, 10]],
        solves=[
            SolveRecord(None, "ipopt", "local", 0.5, "solved", "anchor"),
            SolveRecord((0.3, 0.7), "ipopt", "failed", 0.25, "diverged", "point"),
        ],
        evaluations=Evaluations(30, 20, 10),
        method="snsm",
        solver="ipopt",
        seconds=1.5,
        notes=["The time limit struck."],
    )


def awkward_front():
    values = np.random.default_rng(0).normal(size=(3, len(AWKWARD_NAMES)))
    return Front(
        values[:, :3],
        values[:, 3:],
        objective_names=AWKWARD_NAMES[:3],
        variable_names=AWKWARD_NAMES[3:],
        senses=["max", "min", "max"],
    )


def sphere_front(objectives, points=60):
    directions = np.abs(np.random.default_rng(1).normal(size=(points, objectives)))
    return Front(directions / np.linalg.norm(directions, axis=1, keepdims=True))


def assert_same_front(actual, expected):
    np.testing.assert_equal(vars(actual), vars(expected))
