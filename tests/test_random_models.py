"""A slice of benchmarks/claims.py, and the check that its judge can tell right from wrong."""

import numpy as np
import pytest
from random_models.judge import Case
from random_models.near import NearCase
from random_models.uncertain import RobustCase, SensitivityCase

import pyomo_mos as mos

# The quick ones among the first seeds, then some that have shown a fault.
SEEDS = [k for k in range(130) if Case.family_of(k) != "wide"] + [
    282,
    826,
    1189,
    1860,
    1977,
    2208,
    2272,
    3619,
    4029,
    4575,
    4866,
]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_claim_is_false(seed):
    grade, why = (case := Case(seed)).judged()
    assert grade in ("right", "declined"), f"{case}: {why}"
    assert grade == "right" or not case.model.is_linear, f"{case}: {why}"


@pytest.mark.parametrize("seed", [*(k for k in range(40) if Case.family_of(k) != "wide"), 353])
def test_alternatives_equal_brute_force(seed):
    grade, why = (case := NearCase(seed)).judged()
    assert grade == "right" or (grade == "declined" and not case.truth.is_exact), f"{case}: {why}"


@pytest.mark.parametrize("kind", [RobustCase, SensitivityCase])
@pytest.mark.parametrize("seed", range(25))
def test_uncertain_data_against_a_hand_built_form_and_finite_differences(kind, seed):
    grade, why = (case := kind(seed)).judged()
    assert grade == "right", f"{case}: {why}"


@pytest.mark.parametrize("seed", [135, 603, 608])
def test_a_kink_is_named_beside_held_variables_and_tiny_scales(seed):
    assert SensitivityCase(seed).judged()[0] == "right"


def first_case(family, is_wanted):
    cases = (Case(k) for k in range(2000) if Case.family_of(k) == family)
    return next(
        c
        for c in cases
        if is_wanted(c) and len(np.unique(c.truth.F[c.truth.efficient], axis=0)) > 3
    )


def wants_all(case):
    return case.keywords.get("points") == "all" and "limits" not in case.keywords


def spoiled(case, spoil):
    front = case.answer()
    case.answer = lambda: spoil(front)
    grade, why = case.judged()
    assert grade == "false"
    return why


def test_the_judge_catches_a_missing_point():
    case = first_case("finite", wants_all)
    assert "refutes a gap" in spoiled(case, lambda front: front[1:]._with(gap=0.0))


def test_the_judge_catches_a_wrong_dual():
    case = first_case(
        "linear",
        lambda c: (
            wants_all(c)
            and c.question.wants_duals
            and len(c.pyomo.row)
            and not c.truth.is_unbounded
        ),
    )
    assert "is no slope" in spoiled(case, lambda front: front._with(duals=front.duals + 50))


@pytest.mark.parametrize("error", [mos.InfeasibleError, mos.UnboundedError])
def test_the_judge_catches_a_false_error(error):
    def refuse(_):
        raise error("So it is.")

    case = first_case("finite", lambda c: wants_all(c) and not c.model.has_pole)
    assert "So it is" in spoiled(case, refuse)
