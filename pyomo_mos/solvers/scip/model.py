"""A problem and a form as a PySCIPOpt model."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from pyscipopt import cos, exp, log, quicksum, sin, sqrt
from pyscipopt.scip import Expr, ExprCons, SumExpr, buildGenExprObj

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.analysis.polynomial import flattened
from pyomo_mos.problem.graph.evaluation import node_values
from pyomo_mos.problem.graph.nodes import needed_by
from pyomo_mos.problem.transforms.normalise import Normalised
from pyomo_mos.solvers.common.library import Request
from pyomo_mos.subproblems.standard_form import StandardForm

FORMULAS: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "exp": exp,
    "log": log,
    "sqrt": sqrt,
    "sin": sin,
    "cos": cos,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a * b**-1,
    "pow": lambda a, b: exp(b * log(a)),
    "max": lambda a, b: 0.5 * (a + b + abs(a - b)),
    "log10": lambda a: log(a) * (1 / math.log(10)),
    "tan": lambda a: sin(a) * cos(a) ** -1,
    "sinh": lambda a: 0.5 * (exp(a) - exp(-a)),
    "cosh": lambda a: 0.5 * (exp(a) + exp(-a)),
    "tanh": lambda a: 1 - 2 * (exp(2 * a) + 1) ** -1,
    "acosh": lambda a: log(a + sqrt(a**2 - 1)),
    "atanh": lambda a: 0.5 * (log(1 + a) - log(1 - a)),
}
# y = op(a) as the range of y and an expression that is zero.
INVERSES: dict[str, tuple[float, float, Callable[..., Any]]] = {
    "asinh": (-math.inf, math.inf, lambda y, a: 0.5 * (exp(y) - exp(-y)) - a),
    "asin": (-math.pi / 2, math.pi / 2, lambda y, a: sin(y) - a),
    "acos": (0.0, math.pi, lambda y, a: cos(y) - a),
    "atan": (-math.pi / 2, math.pi / 2, lambda y, a: sin(y) - a * cos(y)),
}
# PySCIPOpt copies an expression as a tree, by recursion. Beyond these it gets a variable.
_DEEPEST, _LARGEST_SHARED = 60, 300
_LONG_SUM = 5  # terms, from which a shared sum inside a nonlinear term gets a variable
_UNSHARED = 100  # times as large, a term that is used only once may be


class ScipModel:
    """One subproblem in a PySCIPOpt model: the constraints, the form's rows and its cost."""

    def __init__(self, scip: Any, scaled: Normalised, scale: Floats, request: Request) -> None:
        problem, form = scaled.problem, request.form.in_units(scaled.units)
        self._scip, self._problem, self._form, self._scale = scip, problem, form, scale
        variables, count = problem.variables, problem.objective_count
        self._x = [
            self._variable(low, high, "I" if integer else "C")
            for low, high, integer in zip(
                variables.lower, variables.upper, variables.integer, strict=True
            )
        ]
        self._auxiliaries = [self._variable() for _ in form.linear[count:]]
        self._named: list[tuple[Any, int, float]] = []
        self._epigraph: Any = None
        self._terms: dict[int, Any] = {}
        used = np.flatnonzero(np.vstack([form.linear, form.rows])[:, :count].any(axis=0)).tolist()
        outputs = problem.graph.outputs
        self._translate([outputs[k] for k in used] + list(outputs[count:]))

        self._objectives = {k: self._objective(k) for k in used}
        limits = problem.constraints
        for output, lower, upper in zip(outputs[count:], limits.lower, limits.upper, strict=True):
            self._constrain(self._sum(self._opened(1.0, output)), lower, upper)
        for row, lower, upper in zip(form.rows, form.lower, form.upper, strict=True):
            self._constrain(self._sum(self._form_terms(row)), lower, upper)
        exact = request.exact
        columns = self._x + [self._variable(low, high, "I") for low, high in exact.auxiliaries]
        for row, lower in zip(exact.rows, exact.lower, strict=True):
            self._constrain(self._sum(zip(row.tolist(), columns, strict=True)), lower, math.inf)
        self._set_cost(form)
        if request.start is not None:
            self._suggest(request.start / scale)

    def designs(self, most: int) -> list[Floats]:
        """The best that SCIP has found, best first."""
        return [
            np.array([self._scip.getSolVal(solution, x) for x in self._x]) * self._scale
            for solution in self._scip.getSols()[:most]
        ]

    def _translate(self, outputs: Sequence[int]) -> None:
        nodes = self._problem.graph.nodes
        needed = needed_by(nodes, outputs)
        uses = Counter(arg for k in needed for arg in nodes[k].args)
        curved_in = {arg for k in needed if nodes[k].op != "sum" for arg in nodes[k].args}
        depth, size = Counter[int](), Counter[int]()
        for k in needed:
            op, args, data = nodes[k]
            if op == "sum" and not uses[k]:
                continue  # an output: `_opened` takes it apart
            operands = [self._terms[arg] for arg in args]
            depth[k] = 1 + max((depth[arg] for arg in args), default=0)
            size[k] = 1 + sum(size[arg] for arg in args) * (2 if op in FORMULAS else 1)
            term = self._term(k, op, data, operands)
            is_large = size[k] > _LARGEST_SHARED * (1 if uses[k] > 1 else _UNSHARED)
            # Branching on one variable for a long sum is far quicker than on all of its terms.
            is_hub = op == "sum" and size[k] > _LONG_SUM and uses[k] > 1 and k in curved_in
            if is_hub or (not isinstance(term, Expr) and (depth[k] > _DEEPEST or is_large)):
                variable = self._name(k, *self._problem.ranges[:, k])
                self._constrain(term - variable, 0.0, 0.0)
                term, depth[k], size[k] = variable, 0, 0
            self._terms[k] = term

    def _term(self, k: int, op: str, data: Any, operands: list[Any]) -> Any:
        if op == "input":
            return self._x[data]
        if op == "const":
            return Expr() + data
        if op == "sum":
            return self._sum([*zip(data[1], operands, strict=True), (data[0], Expr() + 1.0)])
        # As a general expression, a product or power keeps its shape instead of being expanded.
        operands = [buildGenExprObj(operand) for operand in operands]
        if op == "power":
            return operands[0] ** data
        if op in INVERSES:
            low, high, residual = INVERSES[op]
            variable = self._name(k, low, high)
            self._constrain(residual(variable, *operands), 0.0, 0.0)
            return variable
        return FORMULAS[op](*operands)

    def _opened(self, factor: float, output: int) -> list[tuple[float, Any]]:
        constant, terms = flattened(self._problem.graph.nodes, output)
        parts = [(factor * c, self._terms[k]) for k, c in terms.items()]
        return [*parts, (factor * constant, Expr() + 1.0)]

    def _objective(self, k: int) -> list[tuple[float, Any]]:
        """An objective as terms. A nonlinear one that the form uses twice gets a variable."""
        form, output = self._form, self._problem.graph.outputs[k]
        factors = np.append(form.rows[:, k], form.linear[k])
        if self._problem.degrees[k] <= 1 or np.count_nonzero(factors) < 2:
            return self._opened(1.0, output)
        size, (low, high) = float(np.abs(factors).max()), self._problem.ranges[:, output]
        variable = self._name(output, low, high, size)
        only_falls = (factors >= 0).all() and np.isinf(form.lower).all()
        body = self._sum([*self._opened(size, output), (-1.0, variable)])
        self._constrain(body, -math.inf if only_falls else 0.0, 0.0)
        return [(1 / size, variable)]

    def _form_terms(self, row: Floats) -> list[tuple[float, Any]]:
        count, factors = self._problem.objective_count, row.tolist()
        terms = list(zip(factors[count:], self._auxiliaries, strict=True))
        for k, parts in self._objectives.items():
            terms += [(factors[k] * factor, term) for factor, term in parts]
        return terms

    def _set_cost(self, form: StandardForm) -> None:
        """SCIP's cost is linear, so a variable stands above the rest."""
        squares = form.squares[self._problem.objective_count :].tolist()
        terms = self._form_terms(form.linear)
        terms += [
            (c, buildGenExprObj(h) ** 2) for c, h in zip(squares, self._auxiliaries, strict=True)
        ]
        cost = self._sum(terms) + float(form.constant)
        if not isinstance(cost, Expr):
            self._epigraph = self._variable()
            self._constrain(cost - self._epigraph, -math.inf, 0.0)
            cost = self._epigraph
        self._scip.setObjective(cost)

    def _suggest(self, start: Floats) -> None:
        problem, form = self._problem, self._form
        values = node_values(problem.graph, start[None])[:, 0]
        objectives = values[list(problem.graph.outputs[: problem.objective_count])]
        pairs = [
            *zip(self._x, start, strict=True),
            *zip(self._auxiliaries, form.complete(objectives)[len(objectives) :], strict=True),
            *((variable, size * values[k]) for variable, k, size in self._named),
        ]
        if self._epigraph is not None:
            pairs.append((self._epigraph, form.score(objectives)))
        solution = self._scip.createSol()
        for variable, value in pairs:
            self._scip.setSolVal(solution, variable, float(value))
        self._scip.addSol(solution)

    def _variable(self, low: float = -math.inf, high: float = math.inf, kind: str = "C") -> Any:
        return self._scip.addVar(lb=_finite(low), ub=_finite(high), vtype=kind)

    def _name(self, node: int, low: float, high: float, size: float = 1.0) -> Any:
        """A variable for `size` times a node's value."""
        self._named.append((self._variable(size * low, size * high), node, size))
        self._scip.markDoNotMultaggrVar(self._named[-1][0])
        return self._named[-1][0]

    def _constrain(self, body: Any, lower: float, upper: float) -> None:
        # Not `lower <= (body <= upper)`, which moves the body's constant to one side only.
        if math.isfinite(lower) or math.isfinite(upper):
            self._scip.addCons(ExprCons(body, _finite(lower), _finite(upper)))

    @staticmethod
    def _sum(terms: Iterable[tuple[float, Any]]) -> Any:
        scaled = [factor * term for factor, term in terms if factor]
        linear = quicksum(term for term in scaled if isinstance(term, Expr))
        curved = [term for term in scaled if not isinstance(term, Expr)]
        if not curved:
            return linear
        total = SumExpr()  # adding one by one would copy the sum each time
        total.children = curved
        return total + linear


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
