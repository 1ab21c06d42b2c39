import math

import numpy as np
import pytest

from pyomo_mos.solvers.common.claims import refutes, validated
from pyomo_mos.subproblems.exchange import Outcome, Status

X, KNOWN = np.zeros(1), np.ones(1)


def test_a_design_refutes_a_bound_that_it_beats_by_more_than_the_tolerance():
    assert refutes(0.9999, 1.0) and not refutes(0.99999, 1.0) and not refutes(2.0, 1.0)


@pytest.mark.parametrize(
    ("status", "bound", "at_known", "expected"),
    [
        (Status.OPTIMAL, 1.0, math.inf, (Status.OPTIMAL, 1.0)),
        (Status.OPTIMAL, 0.99, math.inf, (Status.LIMIT, 0.99)),
        (Status.OPTIMAL, 1.5, math.inf, (Status.LOCAL, -math.inf)),
        (Status.OPTIMAL, 1.0, 0.5, (Status.FAILED, -math.inf)),
        (Status.INFEASIBLE, -math.inf, 0.5, (Status.FAILED, -math.inf)),
    ],
)
def test_a_status_stands_only_with_its_bound(status, bound, at_known, expected):
    outcome = validated(Outcome(status, X, bound=bound), 1.0, KNOWN, at_known)
    assert (outcome.status, outcome.bound) == expected
