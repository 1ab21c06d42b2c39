import numpy as np
import pytest

from pyomo_mos import UsageError
from pyomo_mos.front.dominance import nondominated


@pytest.mark.parametrize(
    ("values", "kept"),
    [
        ([], []),
        ([[3, 3], [3, 3], [3, 3]], [0]),
        ([[0, 1], [1, 0], [1, 1], [0, 1]], [0, 1]),
        ([[0, 9], [1e-9, 1], [1, 0]], [1, 2]),  # a hair better here and far worse there
        ([[1e-9, 1 + 1e-9], [0, 1], [1, 0]], [0, 2]),  # the earlier twin, though a hair worse
        ([[0, 5, 1], [1, 5, 0], [1, 5, 1]], [0, 1]),
        ([[0, 1], [0.5, 0.5], [1, 0], [1e12, 1e12]], [0, 1, 2]),
        ([[0, 1e9], [1e-9, 5e8], [2e-9, 0]], [0, 1, 2]),
    ],
)
def test_known_cases(values, kept):
    assert nondominated(values).tolist() == kept


def test_scale_replaces_the_range():
    noise = [[1, 1 + 1e-9], [1 + 1e-9, 1]]
    assert nondominated(noise).tolist() == [0, 1]
    assert nondominated(noise, scale=[1, 1]).tolist() == [0]


def test_removal_does_not_cascade_along_a_dense_front():
    t = np.linspace(0, 1, 2001)
    kept = nondominated(np.c_[t, 1 - t], tolerance=0.01)
    assert np.diff(np.r_[0, t[kept], 1]).max() <= 0.021


@pytest.mark.parametrize("objectives", [2, 3, 5])
@pytest.mark.parametrize("tolerance", [0, 0.02, 0.1])
def test_removed_rows_are_covered_and_kept_rows_are_not_dominated(objectives, tolerance):
    rng = np.random.default_rng(objectives)
    for _ in range(40):
        values = rng.dirichlet(np.ones(objectives), 60) + rng.normal(0, 0.03, (60, objectives))
        values = np.round(values * 64) / 64
        values.setflags(write=False)
        kept = values[nondominated(values, tolerance, scale=np.ones(objectives))]
        assert (kept[:, None] <= values + tolerance).all(axis=2).any(axis=0).all()
        assert (kept[:, None] <= kept).all(axis=2).sum() == len(kept)
        assert ((np.abs(kept[:, None] - kept) <= tolerance).all(axis=2)).sum() == len(kept)
        assert not (values[:, None] < kept - tolerance).all(axis=2).any()


def test_values_must_be_finite():
    with pytest.raises(UsageError, match="finite"):
        nondominated([[0, np.nan]])
