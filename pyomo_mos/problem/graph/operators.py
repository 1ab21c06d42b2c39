"""What is known of each operation of a graph. Evaluation and every analysis read this table."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# Curvature, as bit flags: an affine function is both.
CONVEX, CONCAVE = 1, 2
AFFINE = CONVEX | CONCAVE

_EVERYWHERE = (-math.inf, math.inf)
_NOT_NEGATIVE = (0.0, math.inf)
_UNIT = (-1.0, 1.0)


@dataclass(frozen=True)
class Operator:
    """The facts about one operation. Those about an argument refer to the first.

    Attributes:
        evaluate: on NumPy arrays, an array an argument. A "power" also takes its exponent.
        slopes: in each argument, from the result and the arguments; given only for the smooth
            operations that a proof of convexity admits.
        domain: the interval outside which it may be undefined.
        image: an interval that holds its values.
        inverse: of a rising function, for carrying bounds back to its argument.
        is_rising: it never falls as its only argument rises.
        curvature: over its whole domain.
        has_pole: it may be infinite at a finite argument.
        safe_argument: a value at which it and its slopes are finite, if they are not at all values.
        is_periodic: it makes basins.
        is_whole: its values are whole numbers.
        is_switch: it only selects or compares, and adds nothing to a Hessian.
    """

    evaluate: Callable[..., Any]
    arity: int = 1
    slopes: Callable[..., tuple[Any, ...]] | None = None
    domain: tuple[float, float] = _EVERYWHERE
    image: tuple[float, float] = _EVERYWHERE
    inverse: Callable[[Any], Any] | None = None
    is_rising: bool = False
    curvature: int = 0
    has_pole: bool = False
    safe_argument: float | None = None
    is_periodic: bool = False
    is_whole: bool = False
    is_switch: bool = False

    @property
    def is_restricted(self) -> bool:
        return self.domain != _EVERYWHERE


def _comparison(compare: Callable[..., Any]) -> Operator:
    def evaluate(a: Any, b: Any) -> Any:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))

    return Operator(evaluate, 2, image=(0.0, 1.0), is_whole=True, is_switch=True)


def _concave(evaluate: Callable[..., Any], slope: Any, inverse: Any, has_pole: bool) -> Operator:
    return Operator(
        evaluate,
        slopes=slope,
        domain=_NOT_NEGATIVE,
        inverse=inverse,
        is_rising=True,
        curvature=CONCAVE,
        has_pole=has_pole,
        safe_argument=0.5,
    )


def _power(base: Any, exponent: Any) -> Any:
    return base * base if np.all(exponent == 2) else base**exponent


def _if(test: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, then, otherwise))


# Pyomo's intrinsic functions, under its names.
FUNCTIONS = {
    "abs": Operator(np.abs, curvature=CONVEX),
    "exp": Operator(
        np.exp,
        slopes=lambda y, a: (y,),
        inverse=lambda y: np.log(y.clip(0)),
        is_rising=True,
        curvature=CONVEX,
        safe_argument=0.5,
    ),
    "log": _concave(np.log, lambda y, a: (1 / a,), np.exp, True),
    "log10": _concave(np.log10, lambda y, a: (1 / (a * np.log(10)),), lambda y: 10**y, True),
    "sqrt": _concave(np.sqrt, lambda y, a: (0.5 / y,), lambda y: y.clip(0) ** 2, False),
    "ceil": Operator(np.ceil, is_rising=True, is_whole=True),
    "floor": Operator(np.floor, is_rising=True, is_whole=True),
    "sin": Operator(np.sin, image=_UNIT, is_periodic=True),
    "cos": Operator(np.cos, image=_UNIT, is_periodic=True),
    "tan": Operator(np.tan, is_periodic=True, has_pole=True),
    "asin": Operator(np.asin, domain=_UNIT, is_rising=True, safe_argument=0.5),
    "acos": Operator(np.acos, domain=_UNIT, image=(0.0, math.pi), safe_argument=0.5),
    "atan": Operator(np.atan, is_rising=True),
    "sinh": Operator(np.sinh, is_rising=True, safe_argument=0.5),
    "cosh": Operator(
        np.cosh,
        slopes=lambda y, a: (np.sinh(a),),
        image=(1.0, math.inf),
        curvature=CONVEX,
        safe_argument=0.5,
    ),
    "tanh": Operator(np.tanh, is_rising=True),
    "asinh": Operator(np.asinh, is_rising=True),
    "acosh": Operator(np.acosh, domain=(1.0, math.inf), is_rising=True, safe_argument=2.0),
    "atanh": Operator(np.atanh, domain=_UNIT, is_rising=True, has_pole=True, safe_argument=0.5),
}
OPERATORS = {
    **FUNCTIONS,
    "mul": Operator(np.multiply, 2, lambda y, a, b: (b, a)),
    "div": Operator(
        np.divide, 2, lambda y, a, b: (1 / b, -y / b), has_pole=True, safe_argument=0.5
    ),
    "power": Operator(
        _power,
        slopes=lambda y, a, exponent: (exponent * a ** (exponent - 1),),
        domain=_NOT_NEGATIVE,
        has_pole=True,
        safe_argument=0.5,
    ),
    "pow": Operator(
        np.power,
        2,
        lambda y, a, b: (b * y / a, y * np.log(a)),
        domain=_NOT_NEGATIVE,
        has_pole=True,
        safe_argument=0.5,
    ),
    "max": Operator(np.maximum, 2, curvature=CONVEX),
    "le": _comparison(np.less_equal),
    "lt": _comparison(np.less),
    "eq": _comparison(np.equal),
    "if": Operator(_if, 3, is_switch=True),
}


def ops_where(holds: Callable[[Operator], Any]) -> frozenset[str]:
    return frozenset(name for name, operator in OPERATORS.items() if holds(operator))
