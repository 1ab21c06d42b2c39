import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path
from sample_fronts import awkward_front, detailed_front, sphere_front

from pyomo_mos import Front, UsageError
from pyomo_mos.front.views.pictures import face_outlines, unproven_outline


def test_two_objectives_are_drawn_in_the_users_signs(tmp_path):
    front = detailed_front()
    ax = front.plot(tmp_path / "front.png")
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cost (min)", "output (max)")
    np.testing.assert_equal(ax.collections[0].get_offsets().data, front.F)
    assert [text.get_text() for text in ax.get_legend().texts] == ["where the true front may lie"]


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_names_are_not_read_as_formulas(objectives, tmp_path):
    names = [rf"$\nonsense_{k}^$" for k in range(objectives)]
    front = Front(sphere_front(objectives).F, objective_names=names)
    ax = front.plot(tmp_path / "front.svg", label=r"_$\bad$")
    assert ax.name == ("3d" if objectives == 3 else "rectilinear")
    assert all(name in (tmp_path / "front.svg").read_text() for name in [*names, r"_$\bad$"])


def test_fronts_overlay_and_objectives_can_be_picked():
    ax, front = Figure().add_subplot(), awkward_front()
    for label in ("one", "two"):
        assert front.plot(ax=ax, label=label, objectives=front.objective_names[::-2]) is ax
    assert [text.get_text() for text in ax.get_legend().texts] == ["one", "two"]
    np.testing.assert_equal(ax.collections[1].get_offsets().data, front.F[:, ::-2])


def test_overlaid_parallel_coordinates_share_one_scale():
    ax = Figure().add_subplot()
    Front([[0, 0, 0, 7], [1, 1, 1, 7]]).plot(ax=ax)
    Front([[2, 4, 1, 7]]).plot(ax=ax)
    assert ax.lines[0].get_ydata()[5:9].tolist() == [0.5, 0.25, 1, 0.5]
    ticks = {(text.get_position(), text.get_text()) for text in ax.texts}
    assert {((1, 0.75), "3 –"), ((0, 0.5), "1 –"), ((3, 0.5), "7 –")} <= ticks
    assert len(ticks) == len(ax.texts)


def test_an_overlay_matches_objectives_by_name():
    ax = Front([[1, 20]], objective_names=["a", "b"]).plot(ax=Figure().add_subplot())
    Front([[30, 2]], objective_names=["b", "a"]).plot(ax=ax)
    Front([[3, 40]]).plot(ax=ax)
    drawn = [points.get_offsets().tolist() for points in ax.collections]
    assert drawn == [[[1, 20]], [[2, 30]], [[3, 40]]] and ax.get_xlabel() == "a (min)"
    with pytest.raises(UsageError, match="These axes show a, b"):
        Front([[5, 6]], objective_names=["b", "c"]).plot(ax=ax)


@pytest.mark.parametrize("names", [["cost", "x[0]"], ["cost", "output", "x[0]"]])
def test_variables_serve_as_axes_and_colour_and_a_point_is_marked(names):
    front = detailed_front()
    ax = front.plot(ax=Figure().add_subplot(), objectives=names, color_by="b.y", mark=front[2])
    [coloured] = [drawn for drawn in ax.collections if drawn.get_array() is not None]
    np.testing.assert_equal(coloured.get_array().data, front.X[:, 1])
    assert coloured.colorbar.ax.get_ylabel() == "b.y"
    assert [text.get_text() for text in ax.get_legend().texts] == ["point 2"]


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_an_empty_front_draws_its_axes(objectives):
    from matplotlib import pyplot

    ax = Front([], senses=["min"] * objectives).plot()
    pyplot.close(ax.figure)
    assert ax.get_title() == "0 points"


def test_the_shading_is_what_the_bounds_allow_and_no_point_dominates():
    front = detailed_front()
    designs = np.random.default_rng(0).uniform([0.6, 2], [10, 11], (500, 2))  # the drawn part
    minimised = designs * front.signs
    allowed = (front.frontier_bounds[:, None] * front.signs <= minimised).all(2).any(0)
    dominated = (front.F[:, None] * front.signs <= minimised).all(2).any(0)
    shaded = Path(unproven_outline(front)).contains_points(designs)
    np.testing.assert_equal(shaded, allowed & ~dominated)
    assert not len(unproven_outline(Front(front.F, senses=front.senses, frontier_bounds=front.F)))


def test_an_unknown_picture_format_is_refused(tmp_path):
    with pytest.raises(UsageError, match=r"\.png"):
        detailed_front().plot(tmp_path / "front.doc")


def test_faces_are_joined_and_nothing_else():
    ax = Front([[0, 4], [1, 2], [3, 1], [4, 0]], faces=[(0, 1), (2, 3)]).plot(show=False)
    joined = [sorted(line.tolist()) for line in ax.collections[1].get_segments()]
    assert joined == [[[0, 4], [1, 2]], [[3, 1], [4, 0]]]
    assert len(Front([[0, 4], [1, 2]]).plot(show=False).collections) == 1


def test_the_outline_of_a_face_goes_round_it():
    square = Front([[0, 0, 2], [0, 1, 1], [1, 0, 1], [1, 1, 0]], faces=[(0, 1, 2, 3)])
    [outline] = face_outlines(square)
    assert abs(outline.index(0) - outline.index(3)) == 2
    assert len(square.plot(show=False).collections) == 2
