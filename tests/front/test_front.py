import pickle

import numpy as np
import pytest
from sample_fronts import assert_same_front, awkward_front, detailed_front

from pyomo_mos import Front, Point, UsageError


def test_everything_about_a_point_is_sorted_with_it():
    front = detailed_front()
    assert front.F[:, 0].tolist() == [1, 2, 4, 10]
    assert front[2] == Point(
        {"cost": 4, "output": 9}, {"x[0]": 0.4, "b.y": 4}, (0.3, 0.7), "local", ("strength",)
    )
    assert front.normals[2].tolist() == [1, 4]
    assert [point.objectives["cost"] for point in front] == [1, 2, 4, 10]
    assert front[-1] == front[np.int64(3)]
    assert front.evaluations.total == 60


def test_arrays_are_read_only_copies():
    values = np.array([[1.0, 2.0]])
    front = Front(values)
    values[0, 0] = 7
    assert front.F.tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="read-only"):
        front.F[0, 0] = 7


def test_a_part_of_a_front_loses_the_proof_and_the_whole_keeps_it():
    front = detailed_front()
    for part in (front[1:3], front[[2, 1]], front[np.array([False, True, True, False])]):
        assert part.F.tolist() == [[2, 8], [4, 9]]
        assert (part.optimality, part.gap) == (("global", "local"), None)
    assert_same_front(front[:], front)
    with pytest.raises(IndexError, match="no point 4"):
        front[4]


def test_a_front_survives_pickling():
    assert_same_front(pickle.loads(pickle.dumps(detailed_front())), detailed_front())


def test_an_empty_front_keeps_its_columns():
    front = Front([], objective_names=["a", "b"], variable_names=["x"])
    assert (front.F.shape, front.X.shape, list(front)) == ((0, 2), (0, 1), [])
    assert list(front.to_frame().columns) == ["a", "b", "x", "optimality"]
    assert "0 points" in str(front) and "0 points" in front._repr_html_()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"F": [1, 2]}, "a row for each point"),
        ({"F": [[1, 2], [3]]}, "rows of one length"),
        ({"F": [[1, np.inf]]}, "not finite"),
        ({"X": [[1], [2]]}, "X has 2 rows"),
        ({"objective_names": ["a", "a"]}, "a repeats"),
        ({"objective_names": ["a", "b", "c"]}, "2 columns"),
        ({"senses": ["min", "up"]}, "'up'"),
        ({"optimality": ["global", "global"]}, "one entry for each point"),
    ],
)
def test_inconsistent_input_is_refused(keywords, message):
    with pytest.raises(UsageError, match=message):
        Front(**{"F": [[1, 2]], **keywords})


def test_to_frame_is_a_writable_copy_whose_names_do_not_collide():
    front = awkward_front()
    frame = front.to_frame()
    assert frame["optimality_"].tolist() == ["feasible"] * 3
    np.testing.assert_equal(frame.iloc[:, :-1].to_numpy(), np.hstack([front.F, front.X]))
    frame.iloc[0, 0] = 99
    assert front.F[0, 0] != 99


def test_the_summary_says_what_is_and_is_not_known():
    text = str(detailed_front())
    for part in ("4 points", "unfinished", "1 failed", "2 proven globally", "25%", "time limit"):
        assert part in text
    assert text.splitlines()[-1].split() == ["output", "max", "10", "8", "2"]


def test_the_summary_never_understates_a_gap_or_hides_a_range():
    assert "1.24%" in str(Front([[0, 1]], gap=0.012301))
    assert "1000000000.25" in str(Front([[1e9 + 0.25, 1], [1e9 + 0.5, 0]]))


def test_names_stay_text_in_a_notebook():
    html = awkward_front()._repr_html_()
    assert "<img" not in html and "&lt;img" in html
