import numpy as np
import pytest
from evidence_parts import at, proven
from solver_cases import posed, weighted

from pyomo_mos.evidence import proofs
from pyomo_mos.subproblems.scalarizations import DISTANCE

OPTIMUM = {"converged": True, "is_optimum": True}


@pytest.mark.parametrize(
    ("known", "weights", "is_proven"),
    [
        (OPTIMUM, (1, 2), True),
        (OPTIMUM, (1, 0), False),
        (OPTIMUM | {"isolated": True}, (1, 0), True),
        ({"converged": True, "isolated": True}, (1, 2), False),
    ],
)
def test_an_optimum_is_efficient_if_every_objective_counts_or_it_is_alone(
    known, weights, is_proven
):
    assert bool(proofs.by_subproblem(at(0, 4, **known), weighted(*weights)).proof) == is_proven


def test_the_nearest_design_to_any_point_need_not_be_efficient():
    nearest = posed(DISTANCE.name, DISTANCE.pack(origin=[5, 5], scale=1, reference=0))
    assert not proofs.by_subproblem(at(5, 5, isolated=True, **OPTIMUM), nearest).proof


def test_a_shortfall_rests_on_the_anchors():
    design, anchors = at(2, 2, **OPTIMUM), [proven(0, 4), proven(4, 0)]
    assert proofs.by_shortfall(design, anchors).proof
    assert not proofs.by_shortfall(design, [anchors[0], at(4, 0, **OPTIMUM)]).proof
    assert not proofs.by_shortfall(at(2, 2, converged=True), anchors).proof


def test_a_sequence_is_as_weak_as_its_weakest_solve():
    assert proofs.by_sequence(at(0, 4), [True, True]).proof
    assert not proofs.by_sequence(proven(0, 4), [True, False]).proof


def test_a_point_is_proven_once_no_open_box_touches_it():
    points = np.array([[0.0, 4], [2, 2], [4, 0]])
    found = proofs.by_boxes([at(*row) for row in points], points, np.array([[2.0, 4]]))
    assert [bool(design.proof) for design in found] == [False, False, True]


@pytest.mark.parametrize(
    ("normals", "is_proven"), [([], False), ([[1, 0]], False), ([[1, 0], [0, 1]], True)]
)
def test_planes_must_weigh_every_objective_between_them(normals, is_proven):
    assert bool(proofs.by_planes(at(0, 0), np.array(normals)).proof) == is_proven


@pytest.mark.parametrize(
    ("label", "is_same", "is_proven"),
    [("global", True, True), ("global", False, False), ("local", True, False)],
)
def test_an_earlier_proof_holds_only_for_the_same_problem(label, is_same, is_proven):
    assert bool(proofs.by_earlier_run(at(0, 4), label, is_same).proof) == is_proven
