import moocore
import numpy as np
import pytest

import pyomo_mos as mos


@pytest.mark.parametrize("seed", range(5))
def test_the_union_is_matched_by_name(seed):
    F = np.random.default_rng(seed).random((60, 3)).round(1)
    names, senses = ["a", "b", "c"], ["min", "max", "min"]
    first = mos.Front(
        F[:30], F[:30, :2], objective_names=names, senses=senses, variable_names=["p", "q"]
    )
    second = mos.Front(
        F[30:, [1, 2, 0]],
        F[30:, [1]],
        objective_names=["b", "c", "a"],
        senses=["max", "min", "min"],
        variable_names=["q"],
        outputs=2 * F[30:, [2]],
        output_names=["twice"],
    )
    union = mos.merge(first, second)
    expected = moocore.filter_dominated(F, maximise=[False, True, False])
    assert sorted(union.F.tolist()) == sorted(expected.tolist()) and union.gap is None
    assert union.X[:, 1].tolist() == union.F[:, 1].tolist()
    from_second = np.isnan(union.X[:, 0])
    assert union.outputs[from_second, 0].tolist() == (2 * union.F[from_second, 2]).tolist()


def test_of_two_equal_points_the_proven_one_stays():
    union = mos.merge([mos.Front([[0, 1], [1, 0]]), mos.Front([[0, 1]], optimality=["global"])])
    assert union.optimality == ("global", "feasible")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (mos.Front([[0, 1]], objective_names=["f1", "g"]), "same names"),
        (mos.Front([[0, 1]], senses=["min", "max"]), "f2 is minimised in one"),
        ("b.json", "takes one or more fronts"),
    ],
)
def test_fronts_that_do_not_match_are_refused(other, message):
    with pytest.raises(mos.UsageError, match=message):
        mos.merge(mos.Front([[0, 1]]), other)
