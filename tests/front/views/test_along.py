"""The pictures of a convex front: its band, its rates and its mix."""

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from matplotlib.path import Path

import pyomo_mos as mos
from pyomo_mos.cli import main
from pyomo_mos.front.views import pictures

COSTS, EMISSIONS = np.array([1.0, 2, 4, 9]), np.array([3.0, 2, 1, 0])


def supply(sense=pyo.minimize):
    """Each source alone is a corner of the front, with rates of 1, 2 and 5 between."""
    m = pyo.ConcreteModel()
    m.share = pyo.Var(range(4), bounds=(0, 1))
    m.demand = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.cost = pyo.Objective(expr=COSTS @ list(m.share.values()))
    m.co2 = pyo.Objective(expr=int(sense) * (EMISSIONS @ list(m.share.values())), sense=sense)
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_band_holds_the_true_front_and_nothing_above_the_chords(sense, tmp_path):
    mos.solve(supply(sense), points=3).save(tmp_path / "front.json")
    front = mos.Front.open(tmp_path / "front.json")
    band, points = Path(pictures.unproven_outline(front) * front.signs), front.F * front.signs
    x = np.linspace(1.01, 8.99, 200)
    true, chords = np.interp(x, COSTS, EMISSIONS), np.interp(x, *points.T)
    is_open = chords - true > 1e-3
    assert is_open.any() and band.contains_points(np.c_[x, true + 1e-6][is_open]).all()
    assert not band.contains_points(np.c_[x, chords + 1e-3]).any()
    assert len(pictures.face_outlines(front)) == 2


def test_rates_are_the_slopes_of_the_edges():
    ax = mos.solve(supply(), points="all").plot_rates(show=False)
    assert sorted(line.get_ydata()[0] for line in ax.lines) == pytest.approx([1, 2, 5])
    assert ax.get_ylabel() == "cost for each unit of co2"


def test_a_mix_stacks_the_members_of_a_variable():
    front = mos.solve(model := supply(), points="all")
    ax = front.plot_mix(model.share, show=False)
    assert [text.get_text() for text in ax.get_legend().texts] == list(front.variable_names[::-1])
    assert ax.dataLim.ymax == pytest.approx(1)
    with pytest.raises(mos.UsageError, match="shares"):
        front.plot_mix("shares", show=False)


def test_each_has_a_flag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mos.solve(supply(), points=5).save("f.json")
    line = "show f.json --plot-rates r.pdf --plot-mix m.pdf --part share"
    assert CliRunner().invoke(main, line.split()).exit_code == 0
    assert {(tmp_path / name).read_bytes()[:4] for name in ("r.pdf", "m.pdf")} == {b"%PDF"}
    assert b"/Type3" not in (tmp_path / "r.pdf").read_bytes()


def test_a_point_on_no_edge_has_a_rate_too():
    front = mos.Front([[0, 9], [1, 5], [3, 4], [8, 0]], faces=[(0, 1)])
    edge, apart = front.plot_rates(show=False).lines
    assert list(edge.get_ydata()) == [0.25, 0.25] and list(apart.get_xdata()) == [4, 0]


def test_a_lone_point_of_a_complete_front_has_no_rate():
    front = mos.Front([[0, 8], [1, 8 - 1e-5], [2, 6]], faces=[(1, 2)], gap=0.0)
    (edge,) = front.plot_rates(show=False).lines
    assert edge.get_ydata() == pytest.approx([0.5, 0.5], rel=1e-4)
