import io
import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import pyomo_mos as mos
from pyomo_mos.problem.activity import ActiveLimits
from pyomo_mos.problem.feasibility import assess
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.reading.names import Names


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    return m


def printed(model):
    text = io.StringIO()
    model.pprint(text)
    return text.getvalue()


def allows(problem, **values):
    """Whether some setting of the other variables, all binary, makes these values feasible."""
    names = problem.variables.names
    others = [name for name in names if name not in values]
    points = [
        [{**values, **dict(zip(others, bits, strict=True))}[name] for name in names]
        for bits in itertools.product((0, 1), repeat=len(others))
    ]
    return assess(problem, np.array(points, dtype=float)).feasible.any()


def test_a_disjunction_is_solved_on_a_copy_and_loads_back(m, capfd):
    m.left, m.right = Disjunct(), Disjunct()
    m.left.near = pyo.Constraint(expr=m.x <= 1)
    m.left.high = pyo.Constraint(expr=m.y >= 4 - m.x)
    m.right.extra = pyo.Var(bounds=(3, 4))
    m.right.far = pyo.Constraint(expr=m.x >= m.right.extra)
    m.either = Disjunction(expr=[m.left, m.right])
    before = printed(m)
    front = mos.solve(m, [m.x, 2 * m.y], points=6)
    assert printed(m) == before and capfd.readouterr() == ("", "")
    assert set(front.variable_names) == {
        *("x", "y", "right.extra"),
        *("left.binary_indicator_var", "right.binary_indicator_var"),
    }
    assert front.F[[0, -1]] == pytest.approx(np.array([[0, 8], [3, 0]]), abs=1e-4)
    assert not ((front.F[:, 0] > 1.001) & (front.F[:, 0] < 2.999)).any()
    assert "right.far" in front[-1].active and "left.high" not in front[-1].active
    front[-1].load(m)
    assert (m.left.indicator_var.value, m.right.indicator_var.value) == (False, True)


def test_the_row_of_an_unchosen_disjunct_is_never_active(m):
    m.either = Disjunction(expr=[[m.x <= 1], [m.y <= 1]])
    problem = read_problem(m, [m.x, m.y])
    design = np.array([[4.0, 1.0, 0.0, 1.0]])
    assert ActiveLimits(problem)(design, problem.evaluate(design)[1]) == [
        ("either_disjuncts[1].constraint[1]", "x at its upper bound")
    ]


def test_nested_disjunctions_in_a_block_that_uses_outside_variables(m):
    m.part = part = pyo.Block()
    part.low, part.high = Disjunct(), Disjunct()
    part.low.c = pyo.Constraint(expr=m.x <= 1)
    part.high.inner = Disjunction(expr=[[m.x == 2], [m.x >= 3.5]])
    part.either = Disjunction(expr=[part.low, part.high])
    before = printed(m)
    problem = read_problem(part, [m.x, -m.x])
    assert [x for x in (0.5, 1.5, 2, 3, 4) if allows(problem, x=x)] == [0.5, 2, 4]
    assert printed(m) == before


def test_logical_constraints_hold(m):
    m.on = pyo.Var(range(3), domain=pyo.Binary)
    m.flag = pyo.BooleanVar(range(3))
    for k in range(3):
        m.flag[k].associate_binary_var(m.on[k])
    m.logic = pyo.LogicalConstraint(expr=m.flag[0].implies(m.flag[1]))
    m.few = pyo.LogicalConstraint(expr=pyo.atmost(1, m.flag[1], m.flag[2]))
    front = mos.solve(m, [-4 * m.on[0] - 2 * m.on[2], sum(m.on.values())])
    assert list(front.variable_names) == ["on[0]", "on[1]", "on[2]"]
    assert front.X.tolist() == [[1, 1, 0], [0, 0, 1], [0, 0, 0]]
    front[0].load(m)
    assert [flag.value for flag in m.flag.values()] == [True, True, False]


def test_plain_booleans_are_in_the_result_and_load_back(m):
    m.mode = Disjunction(expr=[[m.x <= 1], [m.x >= 3]])
    m.low, m.high = pyo.BooleanVar(), pyo.BooleanVar()
    m.link = pyo.LogicalConstraint(expr=m.low.equivalent_to(m.mode_disjuncts[0].indicator_var))
    m.either = pyo.LogicalConstraint(expr=m.low.xor(m.high))
    front = mos.solve(m, [m.x, -m.x], points=2)
    assert [(p.variables["low"], p.variables["high"]) for p in front] == [(1, 0), (0, 1)]
    front[1].load(m)
    assert (m.low.value, m.high.value, m.low.get_associated_binary()) == (False, True, None)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_a_special_ordered_set_allows_exactly_its_patterns(level):
    m = pyo.ConcreteModel()
    for name in "abcd":
        m.add_component(name, pyo.Var(bounds=(-1, 2)))
    m.chosen = pyo.SOSConstraint(rule=lambda m: ([m.b, m.a, m.d, m.c], [2, 1, 4, 3]), sos=level)
    problem = read_problem(m, [m.a, m.b])
    assert np.array(problem.variables.names)[problem.variables.shown].tolist() == list("abcd")
    for pattern in itertools.product((0, -1, 2), repeat=4):
        used = np.flatnonzero(pattern)
        fits = not used.size or used[-1] - used[0] < level
        assert allows(problem, **dict(zip("abcd", pattern, strict=True))) == fits
    assert m.chosen.active


@pytest.mark.parametrize("representation", ["SOS2", "CC", "DCC", "DLOG", "LOG", "MC", "INC"])
def test_piecewise_functions_are_exact(m, representation):
    knots, heights = [0, 1, 2, 3, 4], [4, 3.8, 1.5, 1.4, 0]
    m.curve = pyo.Piecewise(
        m.y, m.x, pw_pts=knots, f_rule=heights, pw_constr_type="EQ", pw_repn=representation
    )
    front = mos.solve(m, [m.x, m.y], points=5)
    assert len(front) >= 4 and front.F[[0, -1], 0] == pytest.approx([0, 4], abs=1e-4)
    assert front.F[:, 1] == pytest.approx(np.interp(front.F[:, 0], knots, heights), abs=1e-5)
    front[1].load(m)
    assert all(
        min(c.lslack(), c.uslack()) > -1e-5 for c in m.component_data_objects(pyo.Constraint)
    )


def test_arcs_are_expanded(m):
    m.outlet, m.inlet = Port(initialize={"flow": m.x}), Port(initialize={"flow": m.y})
    m.stream = Arc(source=m.outlet, destination=m.inlet)
    front = mos.solve(m, [m.x**2, (m.y - 2) ** 2], points=5)
    assert len(front) == 5 and front.X[:, 0] == pytest.approx(front.X[:, 1], abs=1e-6)
    assert m.stream.active


def unbounded_disjunct(m):
    m.z = pyo.Var()
    m.culprit = Disjunction(expr=[[m.z <= 1], [m.z >= 2]])


def loose_disjunct(m):
    m.culprit = Disjunct()
    m.culprit.c = pyo.Constraint(expr=m.x <= 1)


def unbounded_set(m):
    m.z = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
    m.culprit = pyo.SOSConstraint(var=m.z, sos=1)


def inexact_piecewise(m):
    m.culprit = pyo.Piecewise(
        m.y, m.x, pw_pts=[0, 1, 2, 4], f_rule=[4, 1, 2, 0], pw_constr_type="EQ", pw_repn="BIGM_BIN"
    )


def undiscretised(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.z = pyo.Var(m.t)
    m.culprit = DerivativeVar(m.z)


def grey_box(m):
    from pyomo.contrib.pynumero.interfaces.external_grey_box import ExternalGreyBoxBlock

    m.inner = pyo.Block([1])
    m.inner[1].culprit = ExternalGreyBoxBlock()


@pytest.mark.parametrize(
    "add",
    [
        *(unbounded_disjunct, loose_disjunct, unbounded_set, undiscretised),
        *(grey_box, inexact_piecewise),
    ],
)
def test_the_rest_is_refused_by_name(m, add):
    add(m)
    with pytest.raises(mos.ModelError, match="culprit"):
        read_problem(m, [m.x, m.y])


def test_a_model_too_deep_to_copy_is_refused(m):
    m.either = Disjunction(expr=[[m.x <= 1], [m.y <= 1]])
    m.deep = pyo.Objective(expr=m.x)
    for _ in range(99):
        m.deep.expr = pyo.sin(m.deep.expr)
    assert read_problem(m, [m.deep, m.y]).variable_count == 4
    for _ in range(3000):
        m.deep.expr = pyo.sin(m.deep.expr)
    with pytest.raises(mos.ModelError, match="deep is nested over 100 deep.*either"):
        read_problem(m, [m.deep, m.y])


def complementarity(m):
    m.culprit = Complementarity(expr=complements(m.x >= 0, m.y >= 0))


def test_a_complementarity_that_the_user_has_transformed_is_read(m):
    complementarity(m)
    pyo.TransformationFactory("mpec.simple_disjunction").apply_to(m)
    problem = read_problem(m, [m.x, m.y])
    assert allows(problem, x=0, y=3) and allows(problem, x=3, y=0)
    assert not allows(problem, x=1, y=1)


def test_deactivated_constructs_are_ignored(m):
    complementarity(m)
    m.culprit.deactivate()
    assert read_problem(m, [m.x, m.y]).constraint_count == 0


def test_names_are_pyomos_own():
    m = pyo.ConcreteModel()
    m.b = pyo.Block(["a b", 1.5])
    m.b["a b"].x = pyo.Var([("1", 1), ("a,b", 1.0), ("it's", True), (None, "[")], dense=True)
    m.y, m.z = pyo.Var(), pyo.Var([1, "1", "x y"])
    members, name_of = list(m.component_data_objects(pyo.Var)), Names()
    assert [name_of(member) for member in members] == [member.name for member in members]
