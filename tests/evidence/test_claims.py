"""Which designs contradict a verdict. Most are on the model `triangle`."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from evidence_parts import at, evidence_of, judged, proven, triangle

import pyomo_mos as mos
from pyomo_mos.evidence.audit.claims import Claims
from pyomo_mos.geometry.planes import Plane
from pyomo_mos.problem.transforms.presolve import Presolved


def refutes(design, points, domain=pyo.Reals, planes=(), **claimed):
    evidence = evidence_of(triangle(domain))
    said = replace(judged(evidence, points, gives_gap=False), **claimed)
    x = np.reshape([point.x for point in points], (-1, 2))
    claims = Claims(Presolved.unchanged(evidence.problem), x, x, said, planes)
    return bool(len(claims.refuted_by(np.array([design], dtype=float))))


ENDS = [at(0, 8), at(8, 0)]


def test_any_feasible_design_refutes_infeasible():
    assert refutes((9, 9), []) and not refutes((1, 1), [])


def test_a_design_that_leans_on_the_tolerance_refutes_nothing():
    assert not refutes((2, 2 - 5e-7), [])


@pytest.mark.parametrize(("gap", "is_refuted"), [(0.499, True), (0.5, False), (None, False)])
def test_a_gap_falls_to_a_design_that_beats_all_points_by_more(gap, is_refuted):
    assert refutes((4, 4), ENDS, gap=gap) == is_refuted


def test_any_better_value_refutes_no_conflict():
    assert refutes((1, 9), [at(2, 2)], is_ideal=True) and not refutes((1, 9), [at(2, 2)])


def test_one_step_refutes_a_complete_integer_front():
    assert refutes((7, 7), ENDS, pyo.Integers, gap=0.0)
    assert not refutes((8, 7), ENDS, pyo.Integers, gap=0.0)


@pytest.mark.parametrize(("design", "is_refuted"), [((4, 4), False), ((4, 3.99), True)])
def test_faces_fall_to_a_design_below_their_blends(design, is_refuted):
    assert refutes(design, ENDS, gap=0.0, faces=[(0, 1)]) == is_refuted


@pytest.mark.parametrize(("faces", "is_refuted"), [([(0, 1)], True), ([(0, 1), (1, 2)], False)])
def test_a_jump_between_segments_is_not_taken_for_a_blend(faces, is_refuted):
    points = [at(0, 8), at(2, 6), at(8, 0)]
    assert refutes([6, 4], points, gap=0.0, faces=faces) == is_refuted


def test_in_three_objectives_faces_fall_to_a_design_below_their_blends(monkeypatch):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 1))
    m.enough = pyo.Constraint(expr=sum(m.x.values()) >= 0.5)
    seen = []
    monkeypatch.setattr(
        "pyomo_mos.calls.attempt.refuting_designs", lambda *a: seen.append(a[2]) or ()
    )
    mos.solve(m, list(m.x.values()), points="all")
    assert len(seen[0].contradicted_by(np.full((1, 3), 0.1)))
    assert not len(seen[0].contradicted_by(np.full((1, 3), 0.2)))


@pytest.mark.parametrize(
    ("design", "is_refuted"), [((3, 2.9), True), ((3.001, 2), False), ((3, 3 - 1e-6), False)]
)
def test_a_proven_point_falls_to_a_design_that_clearly_dominates_it(design, is_refuted):
    assert refutes(design, [*ENDS, proven(3, 3)]) == is_refuted
    assert not refutes(design, [*ENDS, at(3, 3, converged=True)])


def test_the_bounds_and_planes_behind_a_claim_are_tested_too():
    assert refutes((2, 2), ENDS, bounds=np.array([[0.0, 3], [3, 0]]))
    assert refutes((2, 2), ENDS, planes=[Plane(np.ones(2), 4.1)])
    assert not refutes((2, 2), ENDS, planes=[Plane(np.ones(2), 4.0)])
