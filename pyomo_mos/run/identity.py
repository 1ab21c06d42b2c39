"""What must be the same for a checkpoint to be resumed."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_mos.methods.base import Method, Task
from pyomo_mos.problem.problem import Problem
from pyomo_mos.run.plain import fingerprint, to_plain
from pyomo_mos.solvers.base import Solver


def identity(task: Task, method: Method, solver: Solver, seed: int) -> dict[str, Any]:
    """Options are fingerprinted and not spelled out, as they may hold a licence key."""
    return {
        "model": model_fingerprint(task.problem),
        "initial values": fingerprint(task.problem.variables.initial),
        "method": method.name,
        "method settings": fingerprint(method),
        "solver": solver.name,
        "solver_options": fingerprint(solver.options),
        "points": to_plain(task.points),
        "gap": to_plain(task.gap),
        "seed": int(seed),
    }


def model_fingerprint(problem: Problem) -> str:
    graph = problem.graph
    variables = replace(problem.variables, initial=np.empty(0))
    content = [graph.nodes, graph.outputs, variables, problem.objectives, problem.constraints]
    if "external" in graph.ops:
        # An external function's code is out of sight, so some of its values stand in for it.
        probes = np.random.default_rng(0).uniform(*problem.box, (3, problem.variable_count))
        values = np.hstack(problem.evaluate(probes))
        content.append([f"{value:.9g}" for value in values.flat])
    return fingerprint(content)
