"""The note on a tail agrees with the front that it is about."""

import numpy as np
import pytest

import pyomo_mos as mos
from pyomo_mos.geometry.tails import Tails, tail_notes
from pyomo_mos.problem.reading.model import read_problem


@pytest.mark.parametrize(("beside_the_end", "count"), [(0.5, 1), (0.99996, 0)])
def test_a_tail_is_told_only_if_the_points_beside_its_end_gain(beside_the_end, count):
    problem = read_problem(mos.catalog.build("sch"))
    values = np.array([[0, 1], [beside_the_end, 0.002], [1, 0]])
    tails = Tails(np.zeros(2), np.array([np.inf, 1e-5]))
    assert len(tail_notes(problem, tails, values, [problem.start] * 3)) == count
