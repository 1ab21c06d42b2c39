import numpy as np
import pytest
from evidence_parts import at, evidence_of
from solver_cases import weighted

from pyomo_mos.evidence import store
from pyomo_mos.geometry.planes import Plane
from pyomo_mos.subproblems.exchange import Outcome, Status


def test_each_outcome_is_recorded_once():
    evidence, design = evidence_of(), at(1, 3)
    outcomes = [Outcome(Status.LIMIT, design=design, bound=3.0, work=2), Outcome(Status.SKIPPED)]
    evidence.record([weighted(1, 1)] * 2, outcomes, "highs")
    assert [(solve.solver, solve.status) for solve in evidence.solves] == [("highs", "limit")]
    assert evidence.found.designs == [design] and evidence.work == 2
    assert [plane.offset for plane in evidence.planes] == pytest.approx([0, 0, 3], abs=1e-6)


def test_a_design_drops_the_bounds_that_it_refutes():
    planes = [Plane(np.ones(2), 4.0), Plane(np.ones(2), 4.1)]
    evidence = evidence_of(planes=planes, lower_bounds=np.array([[2.0, 2], [2.1, 2.1]]))
    evidence.drop_refuted(np.array([[2.0, 2.0]]), np.ones(2))
    assert [plane.offset for plane in evidence.planes] == [4]
    assert evidence.lower_bounds.tolist() == [[2, 2]]


def test_a_start_is_the_best_design_within_the_limits():
    found = evidence_of().found
    assert found.best_for(weighted(1, 0).form) is None
    found.add(designs := [at(0, 4), at(5, 5), at(4, 0)])
    assert found.best_for(weighted(0, 1).form) is designs[2]
    offered = np.array([[4.0, 0], [2, 2], [3, 3]])
    assert [design.x.tolist() for design in found.add_efficient(offered, offered)] == [[2, 2]]


def test_a_full_store_keeps_efficient_designs_with_both_ends(monkeypatch):
    monkeypatch.setattr(store, "_MOST_CELLS", 300)
    found = evidence_of().found
    for t in np.random.default_rng(0).permutation(np.linspace(0, 4, 401)):
        found.add([at(t, 4 - t), at(t + 1, 5 - t)])
        assert len(found.designs) == len(found.values) <= 100
    assert found.values.min(axis=0).tolist() == [0, 0]
