"""Tiny random models. Each formula is written once, for Pyomo and for NumPy."""

from dataclasses import dataclass, field

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction

INF = np.inf


@dataclass
class Affine:
    """constant + Σ factor·x[j], in the order written. A variable may occur several times."""

    terms: list
    constant: float = 0.0

    def __call__(self, x, lib):
        total = sum((factor * x[j] for factor, j in self.terms), self.constant)
        return total if lib is pyo else np.round(total, 13) + 0 * x[0]

    def factors(self, count):
        factors, columns = np.reshape(self.terms, (-1, 2)).T
        return np.bincount(columns.astype(int), factors, count).round(12)


@dataclass
class Model:
    """Objectives to minimise, and rows (formula, lower, upper). One of `either` must hold.

    A maximised objective is written as `constant` less its formula. `grid` has the values to try
    for each variable of a model that is not `is_linear`.
    """

    family: str
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    objectives: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    either: list = field(default_factory=list)
    grid: list = field(default_factory=list)
    is_linear: bool = False
    has_pole: bool = False
    signs: np.ndarray = None
    constants: np.ndarray = None

    @property
    def names(self):
        return [f"f{k}" for k in range(len(self.objectives))]

    def to_user(self, values):
        return self.signs * values + self.constants

    def from_user(self, values):
        return self.signs * (values - self.constants)


def drawn(rng):
    families = [_finite, _finite, _linear, _linear, _mixed, _curved, _curved, _wide]
    with np.errstate(all="ignore"):
        model = families[rng.integers(len(families))](rng)
    count = len(model.objectives)
    model.signs = rng.choice([1.0, -1.0], count)
    model.constants = rng.choice([0.0, 0.0, 0.0, 0.3, -12.7, 5e7], count)
    return model


def written(model, rng):
    """In Pyomo, with some rows as equations on a slack and some objectives as totals."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(len(model.lower)),
        domain=lambda _, j: pyo.Integers if model.integer[j] else pyo.Reals,
        bounds=lambda _, j: (float(model.lower[j]), float(model.upper[j])),
    )
    m.extra, m.row, m.total = pyo.VarList(), pyo.Constraint(pyo.Any), pyo.ConstraintList()
    x = list(m.x.values())
    for k, (formula, low, high) in enumerate(model.rows):
        body = formula(x, pyo)
        if low < high and np.isinf(high - low) and rng.random() < 0.2:
            (slack := m.extra.add()).setlb(0)
            m.row[k] = body + slack == high if low == -INF else body - slack == low
        else:
            m.row[k] = _relation(body, low, high)
    if model.either:
        m.either = Disjunction(expr=[[_relation(f(x, pyo), *ends)] for f, *ends in model.either])
    for name, formula, sign, constant in zip(
        model.names, model.objectives, model.signs.tolist(), model.constants.tolist(), strict=True
    ):
        body = formula(x, pyo)
        if rng.random() < 0.2:
            m.total.add((total := m.extra.add()) == body)
            body = total
        sense = pyo.minimize if sign > 0 else pyo.maximize
        m.add_component(name, pyo.Objective(expr=sign * body + constant, sense=sense))
    return m


def _relation(body, low, high):
    if np.isinf(high - low):
        return body <= high if low == -INF else body >= low
    return body == high if low == high else pyo.inequality(low, body, high)


def _decimal(rng, most=9):
    return float(rng.integers(1, most + 1) / rng.choice([1, 10, 10, 10, 100]))


def _affine(rng, count, negative=0.3, constant=0.0):
    """Few distinct decimals, so that ties abound; now and then terms that cancel."""
    used = np.flatnonzero(rng.random(count) < 0.75).tolist() or [int(rng.integers(count))]
    terms = [(_decimal(rng) * (-1 if rng.random() < negative else 1), j) for j in used]
    if rng.random() < 0.1:
        j = int(rng.integers(count))
        terms += [(0.1, j), (0.2, j), (-0.3, j)]
    elif rng.random() < 0.05:
        terms.append((0.1 + 0.2 - 0.3, int(rng.integers(count))))
    return Affine(terms, constant)


def _row_through(rng, formula, design, equations=0.15):
    """A row that `design` meets exactly or with room, or that it just misses."""
    level = float(formula(design, np))
    if rng.random() < 0.15 and isinstance(formula, Affine):  # as a script would add it up
        level = float(formula(design, pyo))
    if not np.isfinite(level):
        level = 1.0
    room = float(rng.choice([0, 0, 0, 0.1, 0.5, 2, -0.1]))
    if (kind := rng.random()) < equations:
        return formula, level, level
    if kind < equations + 0.1:
        return formula, round(level - abs(room), 12), round(level + 0.2, 12)
    if rng.random() < 0.5:
        return formula, -INF, round(level + room, 12) if room else level
    return formula, round(level - room, 12) if room else level, INF


def _linear_parts(rng, model, design, count):
    size = len(design)
    first = _affine(rng, size, 0.1)
    model.objectives = [first, *(_affine(rng, size, 0.75) for _ in range(count - 1))]
    if rng.random() < 0.15 and size > 1:  # two interchangeable variables
        for formula in model.objectives:
            others = [(factor, j) for factor, j in formula.terms if j != 1]
            formula.terms = others + [(factor, 1) for factor, j in others if j == 0] or [(1.0, 0)]
    if rng.random() < 0.1:
        model.objectives[-1].terms.append((float(rng.choice([-1e3, 1e4])), size - 1))
    for _ in range(rng.integers(0, 4)):
        constant = float(rng.choice([0, 0, 0, 0.1, -0.7, 5e5]))
        model.rows.append(_row_through(rng, _affine(rng, size, 0.25, constant), design))
    if rng.random() < 0.15 and np.isfinite(model.upper - model.lower).all():
        model.either = [_row_through(rng, _affine(rng, size), design, 0.0) for _ in range(2)]


def _objective_count(rng):
    return int(rng.choice([2, 2, 2, 2, 3, 3, 4, 5]))


def _finite(rng):
    size = int(rng.integers(2, 6))
    lower = rng.choice([0.0, 0.0, 0.0, -2.0, 1.0], size)
    upper = lower + rng.choice([1, 1, 1, 2, 4] if size < 5 else [1], size)
    model = Model("finite", lower, upper, np.ones(size, dtype=bool))
    design = rng.integers(lower, upper + 1).astype(float)
    _linear_parts(rng, model, design, _objective_count(rng))
    model.grid = [np.arange(low, high + 1) for low, high in zip(lower, upper, strict=True)]
    if rng.random() < 0.3:
        model.rows.append(_row_through(rng, _nonlinear(rng, model, design), design, 0.0))
    if rng.random() < 0.2:
        model.objectives[0] = _plus(model.objectives[0], _nonlinear(rng, model, design))
    if rng.random() < 0.3:  # a budget that just pays for everything
        model.rows.append((costs := _affine(rng, size, 0.0), -INF, float(costs(upper, np))))
    return model


def _linear(rng, integers=0):
    size = int(rng.integers(1 if integers else 2, 4))
    lower = rng.choice([0.0, 0.0, 0.0, -0.3, 0.1, -INF], size)
    start = np.where(np.isfinite(lower), lower, -1.0)
    upper = (start + rng.choice([0.2, 1, 1, 3, 10, 0, INF], size)).round(12)
    design = np.minimum(start + rng.choice([0, 0.1, 0.2, 1], size), upper).round(12)
    most = rng.choice([1.0, 1.0, 2.0], integers)
    model = Model(
        "mixed" if integers else "linear",
        np.r_[lower, 0 * most],
        np.r_[upper, most],
        np.arange(size + integers) >= size,
        is_linear=True,
    )
    _linear_parts(rng, model, np.r_[design, rng.integers(0, most + 1)], _objective_count(rng))
    if integers and rng.random() < 0.5:
        model.rows.append((Affine([(1.0, 0), (-float(rng.choice([3, 1000])), size)]), -INF, 0.0))
    return model


def _mixed(rng):
    return _linear(rng, int(rng.integers(1, 3)))


# A function of one argument, the edge of its domain or its kink, and whether that is a pole.
_FUNCTIONS = [
    (lambda a, lib: lib.sqrt(a), 0, False),
    (lambda a, lib: lib.sqrt(a), 0, False),
    (lambda a, lib: a**1.5, 0, False),
    (lambda a, lib: a**0.3, 0, False),
    (lambda a, lib: lib.log(a), 0, True),
    (lambda a, lib: lib.log10(a) ** 2, 0, True),
    (lambda a, lib: a * lib.log(a), 0, False),
    (lambda a, lib: 1 / a, 0, True),
    (lambda a, lib: a**-2, 0, True),
    (lambda a, lib: a**-0.5, 0, True),
    (lambda a, lib: lib.asin(a), 1, False),
    (lambda a, lib: lib.acos(a), -1, False),
    (lambda a, lib: lib.acosh(a), 1, False),
    (lambda a, lib: lib.atanh(a), 1, True),
    (lambda a, lib: lib.sqrt(1 - a**2), 1, False),
    (lambda a, lib: abs(a), 0, False),
    (lambda a, lib: a**2, 0, False),
    (lambda a, lib: a**3, 0, False),
    (lambda a, lib: lib.exp(a), 0, False),
    (lambda a, lib: 2**a, 0, False),
    (lambda a, lib: lib.sin(3 * a), 0, False),
    (lambda a, lib: lib.cos(a) * a, 0, False),
    (lambda a, lib: lib.tan(a), 1.5, True),
    (lambda a, lib: lib.atan(a), 0, False),
    (lambda a, lib: lib.tanh(5 * a), 0, False),
    (lambda a, lib: lib.asinh(a), 0, False),
    (lambda a, lib: lib.cosh(a) - lib.sinh(a) / 2, 0, False),
]


@dataclass
class _Applied:
    """factor · function(argument)"""

    number: int
    argument: Affine
    factor: float

    def __call__(self, x, lib):
        return self.factor * _FUNCTIONS[self.number][0](self.argument(x, lib), lib)


def _nonlinear(rng, model, design):
    """A function whose argument is at or near the edge of its domain at `design`."""
    number = int(rng.integers(len(_FUNCTIONS)))
    _, edge, is_pole = _FUNCTIONS[number]
    used = rng.permutation(len(design))[: rng.integers(1, 3)].tolist()
    argument = Affine([(float(rng.choice([1, -1, 1, -1, 0.5, -0.1, 0.3])), j) for j in used])
    away = float(rng.choice([0, 0, 0.1, 0.5, -0.5, 1]))
    argument.constant = round(edge + away - float(argument(design, np)), 12)
    model.has_pole |= is_pole
    return _Applied(number, argument, float(rng.choice([1, 1, -1, 0.3])))


def _plus(*formulas):
    return lambda x, lib: sum(formula(x, lib) for formula in formulas)


def _curved(rng):
    integer = np.array([False, rng.random() < 0.4])
    lower = rng.choice([0.0, 0.0, -1.0, 1.0], 2)
    upper = lower + rng.choice([1, 2, 4], 2)
    model = Model("curved", lower, upper, integer)
    model.grid = [
        np.linspace(low, high, int(high - low) + 1 if whole else 201).round(12)
        for low, high, whole in zip(lower, upper, integer, strict=True)
    ]
    design = np.array([rng.choice(axis[:: 1 + 19 * (len(axis) > 9)]) for axis in model.grid])
    count = int(rng.choice([2, 2, 2, 2, 3]))
    model.objectives = [_affine(rng, 2, 0.8 if k else 0.1) for k in range(count)]
    where = rng.integers(3)
    if where != 0:
        k = rng.integers(count)
        model.objectives[k] = _plus(model.objectives[k], _nonlinear(rng, model, design))
    if where != 1:
        formula = _nonlinear(rng, model, design)
        level = np.round(formula(design, np) if rng.random() < 0.7 else np.nan, 1)
        level = float(level) if np.isfinite(level) else 1.0
        is_cap = rng.random() < 0.6
        model.rows.append((formula, -INF, level + 0.5) if is_cap else (formula, level - 0.5, INF))
    if rng.random() < 0.3:
        model.rows.append(_row_through(rng, _affine(rng, 2), design, 0.0))
    return model


# Terms of x that pass through huge or tiny numbers, with x's bounds. p, from 0 to 1, places the
# least value.
_WIDE = [
    (lambda x, p, lib: 1 / (1 + lib.exp(x)) + (x - 100 * p) ** 2 / 100, 0, 100),
    (lambda x, p, lib: lib.tanh(x) + (x - 60 * p) ** 2 / 100, -5, 60),
    (lambda x, p, lib: lib.log(1 + lib.exp(x)) / 50 + (x - 80 * p) ** 2 / 100, -10, 80),
    (lambda x, p, lib: 1 / lib.cosh(x) + abs(x + 90 * p) / 10, -90, 0),
    (lambda x, p, lib: (lib.log(lib.exp(-x) + 1e-30) + 50 * p) ** 2 / 100, 0, 50),
    (lambda x, p, lib: 1 / (1 + x**12) + (x - 200 * p) ** 2 / 400, 0, 200),
    (lambda x, p, lib: (1e13 * lib.exp(-12000 / x) - 9 * p) ** 2 / 10, 300, 450),
    (lambda x, p, lib: (lib.log10(x) + 14 * p) ** 2 / 10, 1e-14, 1),
    (lambda x, p, lib: (lib.log(x) + 30 * p) ** 2 / 50, 0, 1),
    (lambda x, p, lib: 10 ** (-12 * p) / x + x**0.1, 1e-13, 1),
    (lambda x, p, lib: x / (x + 10 ** (-12 * p)) + (x - 0.5) ** 2, 0, 1),
]


def _wide(rng):
    term, low, high = _WIDE[rng.integers(len(_WIDE))]
    p, has_binary = round(float(rng.random()), 1), rng.random() < 0.7
    bounds = np.array([[low, 0, 0], [high, 1, has_binary]], dtype=float)
    model = Model("wide", *bounds, np.array([False, False, has_binary]))
    model.objectives = [
        lambda x, lib: term(x[0], p, lib) + x[1] + x[2],
        lambda x, lib: (1 - x[1]) ** 2 + 0.3 * (1 - x[2]),
    ]
    small = np.geomspace(max(low, 1e-15), high, 301) if 0 <= low < 1 else []
    model.grid = [np.r_[np.linspace(low, high, 301), small], np.linspace(0, 1, 41), bounds[:, 2]]
    return model
