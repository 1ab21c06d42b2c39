from string import Formatter

import numpy as np
import pyomo.environ as pyo
import pytest
from evidence_parts import at, brief, evidence_of, judged, proven, triangle

from pyomo_mos.evidence.shortcomings import Doubt, Kind, Remark, Stopped, Unfinished
from pyomo_mos.evidence.verdict import NoDesign, infeasibility
from pyomo_mos.front.records import SolveRecord
from pyomo_mos.geometry.planes import Plane

ENDS = [proven(0, 4), proven(4, 0)]


def test_a_label_says_what_is_known():
    points = [proven(0, 4), at(1, 3, converged=True, is_optimum=True), at(2, 2, within_gap=True)]
    assert judged(evidence_of(), points).labels == ["global", "local", "feasible"]


def test_planes_give_the_gap_of_the_points_returned():
    evidence = evidence_of()
    assert judged(evidence, ENDS).gap == 1  # by the variables' bounds alone
    evidence.planes.append(Plane(np.ones(2), 4.0))
    assert judged(evidence, ENDS).gap == 0.5
    assert judged(evidence, [*ENDS, at(2, 2)]).gap == 0.25
    assert judged(evidence, ENDS, gives_gap=False).gap is None


def test_an_enclosure_gives_the_gap_of_the_points_returned():
    evidence = evidence_of(enclosure=np.array([[0.0, 4], [1, 1], [4, 0]]))
    assert judged(evidence, ENDS).gap == 0.75
    assert judged(evidence, [*ENDS, at(1, 1)]).gap == 0


@pytest.mark.parametrize(
    ("further", "gap"),
    [([], 0), ([Remark.WIDE_GAP(gap=1)], 0), ([Unfinished.FAILED_CHECK(count=1)], 1)],
)
def test_a_settled_hull_is_complete_only_if_no_point_is_missing(further, gap):
    assert judged(evidence_of(is_whole=True), ENDS, further).gap == gap


def test_a_face_needs_all_of_its_corners():
    evidence = evidence_of(faces=[tuple(ENDS), (ENDS[0], proven(1, 3))])
    assert judged(evidence, ENDS[::-1]).faces == [(1, 0)]


@pytest.mark.parametrize("needs_proof", [False, True])
def test_a_doubt_withdraws_every_claim(needs_proof):
    evidence = evidence_of(is_whole=True, faces=[tuple(ENDS)])
    evidence.solves.append(SolveRecord(None, "highs", "optimal", 0.0, "", "anchor"))
    evidence.note(Doubt.EMPTY_UNCONFIRMED(count=2))
    said = judged(evidence, ENDS, needs_proof=needs_proof)
    assert (said.gap, said.bounds, said.faces, said.labels) == (None, None, [], ["local"] * 2)
    assert said.finished != needs_proof and not said.has_claims
    assert said.notes == [said.doubt] and "did not confirm 2" in said.doubt
    assert said.solves[0].status == "local"


def test_a_term_beyond_the_solvers_range_is_a_doubt():
    m = triangle()
    m.x[0].setub(90)
    m.steep = pyo.Constraint(expr=pyo.sin(pyo.exp(m.x[0])) <= m.x[1])
    assert judged(evidence_of(m), [proven(80, 1)]).labels == ["local"]


def test_a_stop_explains_what_the_method_left_undone():
    evidence = evidence_of()
    evidence.note(Unfinished.OPEN_FACETS())
    assert not judged(evidence, ENDS).finished
    evidence.note(Stopped.OUT_OF_TIME())
    said = judged(evidence, ENDS, [Unfinished.FAILED_CHECK(count=1)])
    assert [note[:14] for note in said.notes] == ["The time limit", "1 designs fail"]


@pytest.mark.parametrize(
    ("point", "other", "is_sure"),
    [
        (proven(0, 0), proven(0, 0), True),
        (at(0, 0), proven(0, 0), False),
        (proven(0, 0), at(0, 0), False),
    ],
)
def test_no_conflict_is_certain_only_if_every_end_is_proven(point, other, is_sure):
    said = judged(evidence_of(agreeing_ends=[proven(0, 0), other]), [point], gives_gap=False)
    assert ("without a proof" not in said.notes[0]) == said.is_ideal == is_sure


def test_infeasible_needs_a_second_look_and_no_doubt():
    def error(confirmed, *doubts):
        evidence = evidence_of(shortcomings=list(doubts))
        return infeasibility(evidence, brief(), NoDesign("", confirmed))

    assert str(error(True)).startswith("The model is infeasible") and error(True)._is_proven
    for hedged in error(False), error(True, Doubt.NUMERICAL(cause="A big-M.")):
        assert "without proof" in str(hedged) and not hedged._is_proven


@pytest.mark.parametrize("kind", [kind for group in Kind.__subclasses__() for kind in group])
def test_every_shortcoming_is_a_sentence(kind):
    names = {name for _, name, _, _ in Formatter().parse(kind.value) if name}
    text = str(kind(**dict.fromkeys(names, 7)))
    assert text.endswith((".", "7")) and "{" not in text
