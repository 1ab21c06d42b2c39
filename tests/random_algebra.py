"""Seeded random Pyomo expressions over all of its algebra."""

import math
import operator

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from pyomo_mos import ModelError
from pyomo_mos.problem.reading.model import read_problem

SMOOTH = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan")
HYPERBOLIC = ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
EXPONENTS = (2, 3, 4, -1, -2, 0.5, 1.5, -0.5, 0.3, 0, 1)


class RandomAlgebra:
    """A model of three variables, to which `expression` adds named expressions as it goes."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.model = m = pyo.ConcreteModel()
        boxes = [(-2, 2), (0, 2), (0.25, 3), (-3, -0.25), (-1, 0), (-0.9, 0.9)]
        m.x = pyo.Var(range(3), bounds=lambda m, i: boxes[rng.integers(len(boxes))])
        m.fixed = pyo.Var(initialize=0.7)
        m.fixed.fix()
        m.p = pyo.Param(initialize=1.3, mutable=True)
        m.named = pyo.Expression(pyo.Any)
        self._made = []

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def expression(self, depth, kinds):
        """`kinds` names the methods below that may build a node."""
        m = self.model
        if depth == 0 or self.rng.random() < 0.1:
            if self._made and self.rng.random() < 0.2:
                return self.pick(*self._made)
            return self.pick(*m.x.values(), *m.x.values(), *m.x.values(), m.p, m.fixed)
        made = getattr(self, self.pick(*kinds))(lambda: self.expression(depth - 1, kinds))
        self._made.append(made)
        return made

    def linear(self, part):
        terms = [self.pick(1, -1, 2.5, -0.4, self.model.p) * part() for _ in range(self.pick(1, 2))]
        return sum(terms) + self.pick(0, 0, 1, -0.6, 3)

    def product(self, part):
        return part() * part()

    def square(self, part):
        return part() ** 2

    def arithmetic(self, part):
        left = part() if self.rng.random() < 0.7 else self.pick(2.0, 0.5, -3.0)
        return self.pick(operator.sub, operator.truediv, operator.pow)(left, -part() + 0.37)

    def power(self, part):
        return part() ** self.pick(*EXPONENTS) + 0.11 * self.model.x[0]

    def function(self, part):
        return getattr(pyo, self.pick(*SMOOTH))(part())

    def hyperbolic(self, part):
        return getattr(pyo, self.pick(*HYPERBOLIC))(part())

    def curved(self, part):
        return self.pick(pyo.exp, pyo.log, pyo.sqrt, pyo.cosh, abs, lambda e: 2 / e)(part())

    def named(self, part):
        inner = part() * pyo.units.m / pyo.units.m
        index = len(self.model.named)
        self.model.named[index] = inner
        return self.model.named[index]

    def kink(self, part):
        if self.rng.random() < 0.4:
            return abs(part())
        return self.pick(MaxExpression, MinExpression)((part(), part(), 0.23))

    def step(self, part):
        return self.pick(pyo.floor, pyo.ceil)(part() + 0.123) + 0.01 * self.model.x[1]

    def choice(self, part):
        a, b = part(), part() + 0.21
        if self.rng.random() < 0.3:
            return pyo.Expr_if(a <= b, *self.pick((a, b), (b, a), (a - b, 0), (2 * b, 2 * a)))
        test = self.pick(a <= b, a > b, a == b, pyo.inequality(-0.51, a, 0.83))
        return pyo.Expr_if(test, part(), part())

    def problem_of(self, expression):
        """Two objectives, and a constraint that keeps every variable in the problem."""
        m = self.model
        m.uses_all = pyo.Constraint(expr=sum(m.x.values()) <= 100)
        return read_problem(m, [expression + 0.0 * m.p, m.x[0] + m.x[1]])

    def points(self, count):
        lower, upper = np.array([x.bounds for x in self.model.x.values()], dtype=float).T
        return self.rng.uniform(lower, upper, (count, 3))

    def value(self, expression, point):
        """Pyomo's own value, or NaN where that is undefined or beyond comparing."""
        # NumPy's numbers, with which a root of a negative one is an error and not complex.
        self.model.x.set_values(dict(enumerate(point)))
        try:
            with np.errstate(all="raise", under="ignore"):
                found = expression() if callable(expression) else expression
        except (ArithmeticError, ValueError, TypeError):
            return math.nan
        return found if not isinstance(found, complex) and abs(found) < 1e6 else math.nan


ALL_KINDS = (
    *("linear", "product", "arithmetic", "power", "function", "hyperbolic"),
    *("named", "kink", "step", "choice"),
)


def random_problems(count, kinds=ALL_KINDS, depth=3):
    """(algebra, expression, problem), without those that have an undefined constant part."""
    for seed in range(count):
        algebra = RandomAlgebra(seed)
        try:
            expression = algebra.expression(depth, kinds)
        except (ArithmeticError, ValueError, TypeError):
            continue
        try:
            yield algebra, expression, algebra.problem_of(expression)
        except ModelError as error:
            assert "undefined" in str(error)
