"""Couenne's ways to fail, replayed by a script; and, where it is installed, the real thing."""

import math
import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from solver_cases import (
    idaes_bin,
    installed,
    one_variable,
    parabolas,
    plan,
    posix_only,
    script,
    solver_for,
    weighted,
)

import pyomo_mos as mos
from pyomo_mos.problem.graph.evaluation import evaluate
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.problem.transforms.guards import with_guarded_roots
from pyomo_mos.solvers.common.pyomo_parts import read_sol
from pyomo_mos.solvers.couenne import _printed_bound
from pyomo_mos.subproblems.exchange import Status

pytestmark = posix_only


@pytest.fixture
def replay(monkeypatch, tmp_path):
    """Installs a `couenne` that gives one answer, and keeps the files that it was given."""

    def install(code, x=(), bound="-inf", size=1):
        lines = ["couenne: replayed", "", "Options", 3, 1, 1, 0, 0, 0, size, len(x), *x]
        (tmp_path / "answer").write_text("\n".join(map(str, [*lines, f"objno 0 {code}", ""])))
        script(
            idaes_bin(monkeypatch, tmp_path) / "couenne",
            f'cp couenne.opt model.nl "{tmp_path}"; cp "{tmp_path}/answer" model.sol\n'
            f'echo "$@" > "{tmp_path}/arguments"; echo "Lower bound:      {bound}"',
        )

    return install


def answer(model=None, start=None, seconds=math.inf, **options):
    solver = solver_for(model or parabolas(), "couenne", **options)
    return solver.solve(weighted(1, 1, start=start), seconds)


def test_options_and_a_time_limit_with_room_to_overrun_go_in_the_file(replay, tmp_path):
    replay(3, [1], 2)
    answer(seconds=100, node_limit=7, time_limit=500, allowable_gap=0.25)
    written = dict(line.split() for line in (tmp_path / "couenne.opt").read_text().splitlines())
    assert (written["node_limit"], written["allowable_gap"]) == ("7", "0.25")
    assert 50 < float(written["time_limit"]) < 100 / 1.25
    assert (tmp_path / "arguments").read_text().split() == ["model.nl", "-AMPL"]


def test_an_optimum_has_a_bound_below_the_printed_one_and_is_polished(replay):
    replay(3, [1.002], 2.00001)  # the true least is 2
    outcome = answer()
    assert outcome.status is Status.OPTIMAL
    assert 2 - 1e-4 < outcome.bound < 2
    assert outcome.x == pytest.approx([1], abs=1e-7)


def test_a_loose_gap_proves_only_what_it_allows(replay):
    replay(3, [1], 2)
    outcome = answer(allowable_fraction_gap=0.1)
    assert outcome.status is Status.LIMIT and outcome.bound <= 1.8


def test_a_bound_that_a_design_beats_is_dropped(replay):
    replay(3, [3], 10)
    outcome = answer(start=[4])
    assert (outcome.status, outcome.bound) == (Status.LOCAL, -math.inf)


def test_a_limit_keeps_its_incumbent_and_bound(replay):
    replay(421, [1.5], 1.25)
    outcome = answer()
    assert (outcome.status, outcome.x.tolist()) == (Status.LIMIT, [1.5])
    assert 1.2499 < outcome.bound < 1.25


def test_a_limit_without_a_design_is_not_infeasible(replay):
    replay(410, bound=0, size=2)
    outcome = answer(plan(), start=[0, 0])
    assert (outcome.status, outcome.x, outcome.bound) == (Status.LIMIT, None, 0)


@pytest.mark.parametrize("start", [[0, 0], [5, 5]])
def test_a_feasible_start_or_another_solver_refutes_infeasible(replay, start):
    replay(220, size=2)
    outcome = answer(plan(), start=start)
    assert outcome.status is Status.FAILED and 2 * outcome.x[0] + outcome.x[1] >= 4


def test_infeasible_stands_if_another_solver_agrees(replay):
    replay(220, size=2)
    m = plan()
    m.tight = pyo.Constraint(expr=m.x[0] + m.x[1] <= 2)
    outcome = answer(m)
    assert outcome.status is Status.INFEASIBLE and outcome.confirmed


def test_infeasible_with_a_design_and_its_bound_means_that_nothing_beats_it(replay):
    replay(220, [1], 2)
    assert answer(start=[1]).status is Status.OPTIMAL


def test_a_node_limit_of_ours_is_no_reason_to_doubt_a_closed_gap(replay):
    replay(421, [1], 1.99999)
    assert answer().status is Status.OPTIMAL


@pytest.mark.parametrize("code", [3, 220])
def test_unbounded_is_seen_behind_optimal_or_infeasible(replay, code):
    replay(code, [-9.99e12])
    with pytest.raises(mos.UnboundedError):
        mos.solve(one_variable(lambda x: x, lambda x: -x, (None, 1)), solver="couenne")


def test_a_crash_is_a_failure_with_its_last_words(monkeypatch, tmp_path):
    script(idaes_bin(monkeypatch, tmp_path) / "couenne", "echo banner; echo no slope; exit 1")
    outcome = answer()
    assert (outcome.status, outcome.message) == ("failed", "couenne exited with code 1: no slope")


@pytest.mark.parametrize(
    "function", [pyo.atan, pyo.floor, pyo.ceil, lambda x: pyo.Expr_if(x >= 1, x, 2 * x**2)]
)
def test_what_it_cannot_take_is_refused_before_it_runs(replay, tmp_path, function):
    replay(3)
    with pytest.raises(mos.SolverError, match="couenne cannot solve this model: it cannot take"):
        solver_for(one_variable(function, abs), "couenne")
    assert not (tmp_path / "arguments").exists()


def test_shared_parts_are_written_out_unless_that_is_endless(replay, tmp_path):
    def doubled(x, times):
        for _ in range(times):
            x = pyo.sin(x) * pyo.cos(x)
        return x

    replay(421)
    answer(one_variable(lambda x: doubled(x, 3), abs))
    assert "\nV" not in (tmp_path / "model.nl").read_text()
    m = one_variable(abs, abs)
    m.part = pyo.Expression(range(31), rule=lambda m, k: doubled(m.part[k - 1], 1) if k else m.x)
    m.first.expr = m.part[30]
    with pytest.raises(mos.SolverError, match="millions of terms"):
        solver_for(m, "couenne")


def test_the_guard_moves_a_root_by_no_more_than_it_says(replay):
    problem = read_problem(one_variable(lambda x: x**0.8, lambda x: pyo.sqrt(x**0.3), (0, 1)))
    graph, shift = with_guarded_roots(problem, 1e-18)
    points = np.append(0, 10 ** np.random.default_rng(0).uniform(-80, 0, 200))[:, None]
    moved = evaluate(graph, points) - evaluate(problem.graph, points)
    assert (moved[0] > 0).all() and moved.max() <= shift * (1 + 1e-9) < 1e-8
    replay(3)
    with pytest.raises(mos.SolverError, match="too steep"):
        solver_for(one_variable(lambda x: x**0.01, abs, (0, 1)), "couenne")


@pytest.mark.parametrize(
    ("name", "code", "bound"),
    [
        ("optimal", 3, 0.401931),
        ("infeasible", 220, -math.inf),
        ("unbounded", 3, -math.inf),
        ("limit-with-point", 421, -math.inf),
        ("limit-without-point", 410, 0),
    ],
)
def test_recordings_of_the_real_program_are_read(shared_data, name, code, bound):
    folder = shared_data / "couenne" / name
    assert read_sol(folder / "model.sol").solve_code == code
    assert bound - 1e-5 <= _printed_bound((folder / "output.txt").read_text()) <= bound


class TestLive:
    @pytest.fixture(autouse=True)
    def _real(self):
        installed("couenne")

    def test_kur_solves_as_written(self):
        front = mos.solve(mos.catalog.build("kur"), solver="couenne", method="nsm", points=3)
        assert front.finished and {point.optimality for point in front} == {"global"}
        assert front.F[0] == pytest.approx([-20, 0], abs=1e-3)
        assert front.F[-1, 1] == pytest.approx(-11.627, abs=1e-3)

    @pytest.mark.parametrize(
        "falling", [lambda x: -(x**2), lambda x: -pyo.exp(x), lambda x: -pyo.log(x)]
    )
    def test_nonlinear_unbounded_models(self, falling):
        with pytest.raises(mos.UnboundedError):
            mos.solve(one_variable(falling, lambda x: x, (1, None)), solver="couenne")

    def test_a_time_limit_keeps_the_incumbent(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(16), bounds=(-5, 5))
        m.away = pyo.Constraint(expr=sum(m.x.values()) >= 9)  # the start breaks it
        m.waves = pyo.Objective(expr=sum(pyo.sin(m.x[k] * m.x[k - 1]) for k in range(1, 16)))
        m.reach = pyo.Objective(expr=sum(x**2 for x in m.x.values()))
        solver = solver_for(m, "couenne", time_limit=1)
        outcome = solver.solve(weighted(1, 0.05), 100)
        assert outcome.status is Status.LIMIT and outcome.x.sum() >= 9 - 1e-5
        assert outcome.bound < solver.problem.evaluate(outcome.x[None])[0][0] @ [1, 0.05]

    def test_max_and_a_shared_part(self):
        m = one_variable(lambda x: pyo.Expr_if(x >= 2 - x, x, 2 - x), abs)
        m.second.expr = pyo.sin(m.x + 1) * (m.x + 1)
        outcome = solver_for(m, "couenne").solve(weighted(1, 0.1), 60)
        assert outcome.status is Status.OPTIMAL and outcome.x == pytest.approx([1], abs=1e-4)

    def test_the_welded_beam_is_never_called_infeasible(self):
        example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "welded_beam.py"))
        front = mos.solve(example["create_model"](), solver="couenne", points=4)
        assert {solve.status for solve in front.solves} == {"optimal"}
        assert front.F.min(axis=0) == pytest.approx([1.724852, 4.3904e-4], rel=1e-5)
