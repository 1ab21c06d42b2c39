"""Reads Pyomo expressions into a graph."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import expr as pyomo_expr
from pyomo.core import value
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.expr import numeric_expr, relational_expr

from pyomo_mos.errors import ModelError
from pyomo_mos.problem.builder import GraphBuilder, Operand
from pyomo_mos.problem.external import ExternalCall
from pyomo_mos.problem.graph import UNARY

Rule = Callable[[GraphBuilder, Any, list[Operand]], Operand]


def _compare(build: GraphBuilder, strict: bool, left: Operand, right: Operand) -> Operand:
    return build.apply("lt" if strict else "le", left, right)


def _unary(build: GraphBuilder, expression: Any, args: list[Operand]) -> Operand:
    if expression.getname() not in UNARY:
        raise ModelError(f"it uses the unknown function {expression.getname()!r}")
    return build.apply(expression.getname(), *args)


def _external(build: GraphBuilder, expression: Any, args: list[Operand]) -> Operand:
    function = expression._fcn
    template = tuple(_text(arg) for arg in _given_arguments(expression))
    if isinstance(function, PythonCallbackFunction):
        evaluate = function._fcn or (lambda *args: function._fgh(args, 0, None)[0])
        call = ExternalCall(function.name, template, callback=evaluate)
    else:
        call = ExternalCall(function.name, template, function._library, function._function)
    return build.add("external", tuple(build.node(arg) for arg in args), call)


def _given_arguments(expression: Any) -> list[Any]:
    # Pyomo appends an identifier of its own to the arguments of a Python callback.
    is_callback = isinstance(expression._fcn, PythonCallbackFunction)
    return list(expression.args[:-1] if is_callback else expression.args)


def _text(argument: Any) -> str | None:
    content = argument if isinstance(argument, str) else getattr(argument, "value", None)
    return content if isinstance(content, str) else None


_RULES: dict[type, Rule] = {
    numeric_expr.SumExpression: lambda b, _, args: b.sum([(1.0, arg) for arg in args]),
    numeric_expr.ProductExpression: lambda b, _, args: b.multiply(*args),
    numeric_expr.DivisionExpression: lambda b, _, args: b.divide(*args),
    numeric_expr.PowExpression: lambda b, _, args: b.power(*args),
    numeric_expr.NegationExpression: lambda b, _, args: b.sum([(-1.0, args[0])]),
    numeric_expr.UnaryFunctionExpression: _unary,
    numeric_expr.Expr_ifExpression: lambda b, _, args: b.choose(*args),
    numeric_expr.MaxExpression: lambda b, _, args: reduce(lambda x, y: b.apply("max", x, y), args),
    numeric_expr.MinExpression: lambda b, _, args: reduce(b.minimum, args),
    numeric_expr.ExternalFunctionExpression: _external,
    relational_expr.InequalityExpression: lambda b, e, args: _compare(b, e.strict, *args),
    relational_expr.EqualityExpression: lambda b, _, args: b.apply("eq", *args),
    relational_expr.NotEqualExpression: lambda b, _, args: b.sum(
        [(-1.0, b.apply("eq", *args))], 1.0
    ),
    relational_expr.RangedExpression: lambda b, e, args: b.multiply(
        _compare(b, e.strict[0], *args[:2]), _compare(b, e.strict[1], *args[1:])
    ),
}


class ExpressionReader:
    """Walks expressions with its own stack, and each shared subexpression once.

    `inputs` collects the components for which `is_input` holds. All other leaves
    (parameters, fixed variables, units) are read as their present values.
    """

    def __init__(self, is_input: Callable[[Any], bool]) -> None:
        self.builder = GraphBuilder()
        self.inputs: list[Any] = []
        self._is_input = is_input
        # Each entry holds its expression, so that no id is reused while we read.
        self._known: dict[int, tuple[Operand, Any]] = {}
        self._rules = dict(_RULES)

    def read(self, root: Any) -> Operand:
        known = self._known
        parent, rule, pending, done = None, _first, iter((root,)), []
        stack: list[tuple[Any, Rule, Any, list[Operand]]] = []
        while True:
            for child in pending:
                if child.__class__ in native_numeric_types:
                    done.append(float(child))
                elif (seen := known.get(id(child))) is not None:
                    done.append(seen[0])
                elif isinstance(child, pyomo_expr.ExpressionBase) or _is_named(child):
                    stack.append((parent, rule, pending, done))
                    parent, done = child, []
                    rule = self._rules.get(child.__class__) or self._rule_for(child)
                    pending = iter(_numeric_arguments(child) if rule is _external else child.args)
                    break
                else:
                    known[id(child)] = (self._leaf(child, parent), child)
                    done.append(known[id(child)][0])
            else:
                result = rule(self.builder, parent, done)
                if not stack:
                    return result
                known[id(parent)] = (result, parent)
                parent, rule, pending, done = stack.pop()
                done.append(result)

    def _rule_for(self, expression: Any) -> Rule:
        kind = expression.__class__
        inherited = [_RULES[base] for base in kind.__mro__ if base in _RULES]
        if not inherited and not _is_named(expression):
            raise ModelError(f"it holds a {kind.__name__}, which is not algebra; reformulate it")
        self._rules[kind] = inherited[0] if inherited else _first
        return self._rules[kind]

    def _leaf(self, leaf: Any, parent: Any) -> Operand:
        if leaf is None:
            raise ModelError(f"{getattr(parent, 'name', 'it')} has no expression; give it one")
        if getattr(leaf, "is_indexed", bool)():
            raise ModelError(f"it uses the indexed {leaf.name} without an index")
        if hasattr(leaf, "is_variable_type") and self._is_input(leaf):
            self.inputs.append(leaf)
            return self.builder.add("input", (), len(self.inputs) - 1)
        try:
            return float(value(leaf, exception=False))
        except (TypeError, ValueError):
            name = getattr(leaf, "name", repr(leaf))
            raise ModelError(f"{name} has no numeric value; give it one") from None


def _first(_builder: GraphBuilder, _expression: Any, args: list[Operand]) -> Operand:
    return args[0]


def _is_named(item: Any) -> bool:
    return getattr(item, "is_named_expression_type", bool)()


def _numeric_arguments(call: Any) -> list[Any]:
    return [arg for arg in _given_arguments(call) if _text(arg) is None]
