"""Reads Pyomo expressions into a graph."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import expr as pyomo_expr
from pyomo.core import value
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.expr import logical_expr, numeric_expr, relational_expr

from pyomo_mos.components import is_container
from pyomo_mos.errors import ModelError
from pyomo_mos.problem.graph.addition import Addition, added
from pyomo_mos.problem.graph.builder import GraphBuilder, Operand
from pyomo_mos.problem.graph.external import ExternalCall
from pyomo_mos.problem.graph.operators import FUNCTIONS
from pyomo_mos.problem.graph.python_functions import FunctionTable

# A multiple of an operand, or of the product of two nodes. Most are terms of a sum, and so never
# need a node of their own.
Term = tuple[float, Any]
Rule = Callable[[GraphBuilder, Any, list[Term]], Term]
PlainRule = Callable[[GraphBuilder, Any, list[Operand]], Operand]


def _operand(build: GraphBuilder, term: Term) -> Operand:
    if term[0] == 1 and term[1].__class__ is not tuple:
        return term[1]
    return _sum(build, None, [term])[1]


def _on_operands(rule: PlainRule) -> Rule:
    return lambda build, expression, terms: (
        1.0,
        rule(build, expression, [_operand(build, term) for term in terms]),
    )


def _sum(build: GraphBuilder, _expression: Any, terms: list[Term]) -> Term:
    if products := [(c, pair[0], pair[1]) for c, pair in terms if pair.__class__ is tuple]:
        terms = [term for term in terms if term[1].__class__ is not tuple]
        terms += build.products(products)
    return 1.0, build.sum(terms)


def _product(build: GraphBuilder, _expression: Any, terms: list[Term]) -> Term:
    (a, left), (b, right) = terms
    if left.__class__ is float:
        return a * b * left, right
    if right.__class__ is float:
        return a * b * right, left
    if left.__class__ is tuple:
        left = _operand(build, (1.0, left))
    if right.__class__ is tuple:
        right = _operand(build, (1.0, right))
    return a * b, (left, right)


def _compare(build: GraphBuilder, strict: bool, left: Operand, right: Operand) -> Operand:
    return build.apply("lt" if strict else "le", left, right)


def _unary(build: GraphBuilder, expression: Any, args: list[Operand]) -> Operand:
    if expression.getname() not in FUNCTIONS:
        raise ModelError(f"it uses the unknown function {expression.getname()!r}")
    return build.apply(expression.getname(), *args)


def _external(
    functions: FunctionTable, build: GraphBuilder, expression: Any, args: list[Operand]
) -> Operand:
    function = expression._fcn
    template = tuple(_text(arg) for arg in _given_arguments(expression))
    if isinstance(function, PythonCallbackFunction):
        call = ExternalCall(function.name, template, callback=functions.function_of(function))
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


_PLAIN_RULES: dict[type, PlainRule] = {
    numeric_expr.DivisionExpression: lambda b, _, args: b.divide(*args),
    numeric_expr.PowExpression: lambda b, _, args: b.power(*args),
    numeric_expr.UnaryFunctionExpression: _unary,
    numeric_expr.Expr_ifExpression: lambda b, _, args: b.if_then_else(*args),
    numeric_expr.MaxExpression: lambda b, _, args: reduce(lambda x, y: b.apply("max", x, y), args),
    numeric_expr.MinExpression: lambda b, _, args: reduce(b.minimum, args),
    relational_expr.InequalityExpression: lambda b, e, args: _compare(b, e.strict, *args),
    relational_expr.EqualityExpression: lambda b, _, args: b.apply("eq", *args),
    relational_expr.NotEqualExpression: lambda b, _, args: b.sum(
        [(-1.0, b.apply("eq", *args))], 1.0
    ),
    relational_expr.RangedExpression: lambda b, e, args: b.multiply(
        _compare(b, e.strict[0], *args[:2]), _compare(b, e.strict[1], *args[1:])
    ),
    logical_expr.AndExpression: lambda b, _, args: reduce(b.multiply, args),
    logical_expr.OrExpression: lambda b, _, args: b.apply("lt", 0.0, b.sum((1.0, x) for x in args)),
    logical_expr.NotExpression: lambda b, _, args: b.apply("eq", args[0], 0.0),
}
_RULES: dict[type, Rule] = {
    numeric_expr.SumExpression: _sum,
    numeric_expr.ProductExpression: _product,
    numeric_expr.NegationExpression: lambda _b, _, terms: (-terms[0][0], terms[0][1]),
    **{kind: _on_operands(rule) for kind, rule in _PLAIN_RULES.items()},
}


class ExpressionReader:
    """A reader of Pyomo expressions that needs no recursion and visits shared parts once.

    `inputs` collects the components for which `is_input` holds. All other leaves (parameters, fixed
    variables, units) are read as their present values. Python functions go into `functions`.
    """

    def __init__(
        self,
        is_input: Callable[[Any], bool],
        functions: FunctionTable | None = None,
        plus: Addition = added,
    ) -> None:
        self.builder = GraphBuilder(plus=plus)
        self.inputs: list[Any] = []
        self._is_input = is_input
        # Each entry holds its expression, so that no id is reused while we read.
        self._known: dict[int, tuple[Term, Any]] = {}
        self._external = _on_operands(partial(_external, functions or FunctionTable()))
        self._rules = {**_RULES, numeric_expr.ExternalFunctionExpression: self._external}

    def read(self, root: Any) -> Operand:
        known, rules, build, external = self._known, self._rules, self.builder, self._external
        rule: Rule = _first
        parent, pending, done = None, iter((root,)), []
        stack: list[tuple[Any, Rule, Any, list[Term]]] = []
        while True:
            for child in pending:
                if child.__class__ in native_numeric_types:
                    done.append((1.0, float(child)))
                elif (seen := known.get(id(child))) is not None:
                    done.append(seen[0])
                elif (
                    child.__class__ is numeric_expr.MonomialTermExpression
                    and (args := child.args)[0].__class__ in native_numeric_types
                    and (seen := known.get(id(args[1]))) is not None
                ):
                    # The commonest node of all, number times variable, needs no visit.
                    done.append((float(args[0]), seen[0][1]))
                elif inner := rules.get(child.__class__) or self._rule_for(child):
                    stack.append((parent, rule, pending, done))
                    parent, rule, done = child, inner, []
                    pending = iter(_numeric_arguments(child) if rule is external else child.args)
                    break
                else:
                    known[id(child)] = ((1.0, self._leaf(child, parent)), child)
                    done.append(known[id(child)][0])
            else:
                result = rule(build, parent, done)
                if not stack:
                    return _operand(build, result)
                known[id(parent)] = (result, parent)
                parent, rule, pending, done = stack.pop()
                done.append(result)

    def _rule_for(self, expression: Any) -> Rule | None:
        """None for a leaf."""
        if not isinstance(expression, pyomo_expr.ExpressionBase) and not _is_named(expression):
            return None
        kind = expression.__class__
        inherited = [self._rules[base] for base in kind.__mro__ if base in self._rules]
        if not inherited and not _is_named(expression):
            raise ModelError(f"it holds a {kind.__name__}, which is not algebra; reformulate it")
        self._rules[kind] = inherited[0] if inherited else _first
        return self._rules[kind]

    def _leaf(self, leaf: Any, parent: Any) -> Operand:
        if leaf is None:
            raise ModelError(f"{getattr(parent, 'name', 'it')} has no expression; give it one")
        if is_container(leaf):
            raise ModelError(f"it uses the indexed {leaf.name} without an index")
        if hasattr(leaf, "is_variable_type") and self._is_input(leaf):
            if not leaf.is_numeric_type():
                raise ModelError(f"it uses the Boolean {leaf.name} as a number; use a binary Var")
            self.inputs.append(leaf)
            return self.builder.add("input", (), len(self.inputs) - 1)
        try:
            return float(value(leaf, exception=False))
        except (TypeError, ValueError):
            name = getattr(leaf, "name", repr(leaf))
            raise ModelError(f"{name} has no numeric value; give it one") from None


def _first(_builder: GraphBuilder, _expression: Any, terms: list[Term]) -> Term:
    return terms[0]


def _is_named(item: Any) -> bool:
    return getattr(item, "is_named_expression_type", bool)() and not is_container(item)


def _numeric_arguments(call: Any) -> list[Any]:
    return [arg for arg in _given_arguments(call) if _text(arg) is None]
