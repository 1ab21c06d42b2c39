"""Checkpoints that cannot be replayed exactly. The version-1 files were written by 379324d."""

import re
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from integer_models import assert_same_points
from planning_models import plants_in_millions, projects, simulated
from scripted_solver import assert_same_front, two_targets

import pyomo_mos as mos
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.run.checkpoint.fingerprints import model_fingerprint
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.solvers.highs.solver import Highs
from pyomo_mos.subproblems.exchange import Outcome, Status

HERE = Path(__file__).parent
VERSION_1 = {
    "version_1": (two_targets, {"method": "ewsm", "solver": "ipopt", "points": 3}),
    "version_1_plants": (plants_in_millions, {"points": 6}),
    "version_1_projects": (lambda: projects(6)[0], {"points": "all"}),
    "version_1_truss": (lambda: mos.catalog.build("four_bar_truss"), {"points": 12}),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def resumed(name, path, **changes):
    shutil.copy(HERE / f"{name}.checkpoint", path)
    build, call = VERSION_1[name]
    return mos.solve(build(), checkpoint=path, **call | changes)


def reused(front):
    [count] = re.findall(r"(\d+) passed the check", " ".join(front.notes))
    return int(count)


def upgrade(monkeypatch):
    monkeypatch.setattr("pyomo_mos.run.checkpoint.identity.release", lambda: "a later one")


def forbid_solves(monkeypatch):
    monkeypatch.setattr(Validated, "advance", lambda *_: pytest.fail("a solve was not replayed"))


@pytest.mark.parametrize(
    ("name", "count"),
    [("version_1", 3), ("version_1_plants", 1), ("version_1_projects", 6), ("version_1_truss", 12)],
)
def test_the_designs_of_version_1_come_back_without_a_solve(name, count, path):
    front = resumed(name, path, time_limit=1e-9)
    assert len(front) >= count and not front.solves and reused(front) >= count
    assert front.gap is None and {point.optimality for point in front} == {"feasible"}
    assert path.read_bytes().startswith((HERE / f"{name}.checkpoint").read_bytes())


def test_the_search_goes_on_from_them_and_is_itself_replayed(path, monkeypatch):
    build, call = VERSION_1["version_1_truss"]
    fresh, front = mos.solve(build(), **call), resumed("version_1_truss", path)
    assert front.finished and len(front.solves) < len(fresh.solves)
    assert np.abs((front.F - fresh.F) / np.ptp(fresh.F, axis=0)).max() < 0.01
    assert "feasible" not in {point.optimality for point in front}
    forbid_solves(monkeypatch)
    assert_same_front(mos.solve(build(), checkpoint=path, **call), front)


def test_the_false_proofs_of_version_1_are_dropped(path):
    front = resumed("version_1_plants", path)
    assert np.allclose(front.F[[0, -1]], [[26e6 + 330e3 * 171 / 0.7, 1631], [219.1e6, 466]])
    path.unlink()
    front = resumed("version_1_projects", path)
    assert_same_points(front.F, projects(6)[1])
    assert front.gap == 0


@pytest.mark.parametrize(
    "change", [{"model": two_targets(far=2.5)}, {"points": 4}, {"method": "nsm"}, {"seed": 1}]
)
def test_version_1_of_another_run_is_refused_and_left_intact(path, change):
    shutil.copy(HERE / "version_1.checkpoint", path)
    with pytest.raises(mos.FileError, match="different"):
        mos.solve(
            **{"model": two_targets(), **VERSION_1["version_1"][1], **change}, checkpoint=path
        )
    assert path.read_bytes() == (HERE / "version_1.checkpoint").read_bytes()


def test_models_keep_the_fingerprints_that_version_1_gave_them():
    boiler = runpy.run_path(str(HERE.parents[2] / "examples" / "gdp_boiler.py"))["create_model"]()
    assert model_fingerprint(read_problem(simulated())) == "29b25af999a6ff0b7d079f758e976910"
    assert model_fingerprint(read_problem(boiler)) == "f05f5e7408b8cc9cc8e0ebb0e7f26637"


def test_a_rerun_after_loading_a_point(path):
    model = mos.catalog.build("welded_beam")
    first = mos.solve(model, points=20, checkpoint=path)
    first.knee().load(model)
    again = mos.solve(model, points=20, checkpoint=path)
    assert again.finished and len(again) == 20 and reused(again) >= 20
    assert len(again.solves) < len(first.solves)
    assert np.abs((again.F - first.F) / np.ptp(first.F, axis=0)).max() < 0.02


def test_a_false_bound_from_before_a_fix_is_not_replayed(path, monkeypatch):
    model, expected = projects(6)
    solve = Highs.solve

    def faulty(self, asked, seconds):
        return (
            solve(self, asked, seconds)
            if asked.label.purpose == "anchor"
            else Outcome(Status.INFEASIBLE)
        )

    with monkeypatch.context() as before:
        before.setattr(Validated, "solve", lambda s, asked, t: faulty(s.adapter, asked, t))
        assert len(mos.solve(model, points="all", solver="highs", checkpoint=path)) <= len(expected)
        assert b'"infeasible"' in path.read_bytes()
    upgrade(monkeypatch)
    front = mos.solve(model, points="all", solver="highs", checkpoint=path)
    assert_same_points(front.F, expected)
    assert not any(s.status == "infeasible" and not s.message for s in front.solves)


@pytest.mark.parametrize("upgraded", [False, True])
def test_a_model_that_is_read_otherwise_is_still_known(path, monkeypatch, upgraded):
    def model(reordered, need=3):
        m = pyo.ConcreteModel()
        for name in "yx" if reordered else "xy":
            m.add_component(name, pyo.Var(bounds=(0, 4)))
        m.need = pyo.Constraint(expr=2 * m.y >= need - m.x if reordered else m.x + 2 * m.y >= need)
        m.f, m.g = (
            pyo.Objective(expr=m.x * (m.x + 1) if reordered else m.x**2 + m.x),
            pyo.Objective(expr=m.y),
        )
        return m

    first = mos.solve(model(False), points=5, checkpoint=path)
    if upgraded:
        upgrade(monkeypatch)
    content = path.read_bytes()
    with pytest.raises(mos.FileError, match="different model"):
        mos.solve(model(True, need=3.001), points=5, checkpoint=path)
    assert path.read_bytes() == content
    front = mos.solve(model(True), points=5, checkpoint=path, time_limit=1e-9)
    assert len(front) == 5 and pytest.approx(first.F[[0, -1]], abs=1e-6) == front.F[[0, -1]]


def test_a_search_that_asks_other_questions_still_gets_the_designs(path, monkeypatch):
    call = {"method": "ewsm", "points": 9}
    mos.solve(two_targets(), checkpoint=path, **call)
    monkeypatch.setattr(
        "pyomo_mos.search.payoff.sampled_range", lambda values, share: np.full(2, 7.0)
    )
    starts, advance = [], Validated.advance

    def watched(self, batch, seconds):
        starts.extend(asked.start.x[0] for asked in batch if asked.label.purpose == "point")
        return [replace(outcome) for outcome in advance(self, batch, seconds)]

    monkeypatch.setattr(Validated, "advance", watched)
    front = mos.solve(two_targets(), checkpoint=path, **call)
    assert reused(front) >= 9 and sorted(starts) == pytest.approx(np.arange(1, 8) / 4, abs=1e-6)
