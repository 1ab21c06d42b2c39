"""Limits, interrupts and faults in one process."""

import io
import itertools
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from scripted_solver import MIDWAY, Script, assert_same_front, two_targets
from threadpoolctl import threadpool_info

import pyomo_mos as mos
from pyomo_mos.methods.base import Method
from pyomo_mos.run.jobs import Job
from pyomo_mos.solvers.common.nlp import Nlp
from pyomo_mos.solvers.ipopt.in_process import Ipopt


@pytest.fixture
def ctrl_c():
    """A job in the background of a shell starts with SIGINT ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def test_a_limit_returns_a_spread_front_and_a_longer_one_resumes(tmp_path):
    call = {"points": 60, "checkpoint": tmp_path / "run"}
    script = Script(tmp_path)
    whole = script.solve(points=60)
    slow = {len(whole.solves) + k: "use its time" for k in range(25, 500)}
    front = Script(tmp_path, once=slow).solve(time_limit=2, **call)
    assert not front.finished and 4 < len(front) < 60
    assert np.diff(np.r_[0, np.sort(front.X[:, 0]), 2]).max() < 0.7
    assert_same_front(script.solve(**call), whole)


@pytest.mark.parametrize("mishap", ["hang", "use its time"])
def test_time_that_is_left_goes_to_the_point_that_a_stubborn_subproblem_cost(tmp_path, mishap):
    front = Script(tmp_path, once={MIDWAY: mishap}).solve(time_limit=3)
    assert [solve.status for solve in front.solves].count("limit") == 1
    assert len(front) == 12 and front.finished and not front.notes


@pytest.mark.parametrize("mishap", ["hang", "use its time"])
def test_with_nothing_found_a_limit_gives_an_empty_front(tmp_path, mishap):
    front = Script(tmp_path, otherwise=mishap).solve(time_limit=0.4)
    assert len(front) == 0 and not front.finished
    assert "time limit" in front.notes[0]


def test_a_limit_that_does_not_strike_changes_nothing():
    model = mos.catalog.build("welded_beam")
    call = {"method": "snsm", "points": 8}
    assert_same_front(mos.solve(model, time_limit=1e12, **call), mos.solve(model, **call))


def test_a_search_without_subproblems_is_stopped_too():
    @dataclass(frozen=True)
    class Endless(Method):
        name = "endless"

        def scalarizations(self, problem):
            return ()

        def search(self, task):
            while True:
                assert (yield []) == []

    assert not mos.solve(two_targets(), method=Endless(), time_limit=0.1).finished


def test_ctrl_c_keeps_the_points_and_the_run_resumes(tmp_path, ctrl_c):
    script = Script(tmp_path, once={MIDWAY: "Ctrl-C"})
    front = script.solve(checkpoint=tmp_path / "run")
    assert not front.finished and len(front) > 2 and len(front.solves) == MIDWAY
    assert "interrupt" in front.notes[0]
    assert_same_front(script.solve(checkpoint=tmp_path / "run"), script.solve())


def test_a_second_ctrl_c_aborts(tmp_path, ctrl_c):
    with pytest.raises(KeyboardInterrupt):
        Script(tmp_path, once={MIDWAY: "Ctrl-C twice"}).solve()


def test_ctrl_c_inside_ipopt_is_neither_swallowed_nor_printed(monkeypatch, capfd, ctrl_c):
    run = Nlp.run
    timer = threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT])

    def run_endlessly(*arguments):
        if timer.ident is None:
            timer.start()
        while True:
            found = run(*arguments)
            if "Exception" in arguments[1].stats()["return_status"]:
                return found

    monkeypatch.setattr(Nlp, "run", run_endlessly)
    front = mos.solve(mos.catalog.build("uf1"), method="ewsm", solver_options={"tol": 1e-9})
    assert not front.finished and not front.solves
    assert capfd.readouterr() == ("", "")


def test_a_solver_that_raises_costs_one_solve(tmp_path):
    front = Script(tmp_path, once={MIDWAY: "raise"}).solve()
    assert [s.message for s in front.solves if s.status == "failed"] == [
        "ZeroDivisionError: on cue"
    ]
    assert len(front) == 12


def test_an_error_that_ends_the_run_is_raised_only_if_nothing_would_be_lost(tmp_path):
    with pytest.raises(mos.ModelError, match="Refused on cue"):
        Script(tmp_path, once={0: "refuse"}).solve()
    front = Script(tmp_path, once={MIDWAY: "refuse"}).solve()
    assert len(front) > 2 and not front.finished and "Refused on cue" in front.notes[0]


def test_solve_may_be_called_from_another_thread():
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(mos.solve, two_targets(), points=3, time_limit=500).result().finished


def test_progress_shows_only_when_wanted(capsys):
    mos.solve(two_targets(), method="ewsm", points=3)
    assert capsys.readouterr() == ("", "")
    mos.solve(two_targets(), method="ewsm", points=3, progress=True)
    assert "ewsm" in capsys.readouterr().err


def test_a_plain_run_imports_nothing_for_workers():
    code = (
        "import sys, pyomo_mos as mos; mos.solve(mos.catalog.build('zdt1'), points=3);"
        "print({'loky', 'dask', 'distributed', 'tqdm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        *(("workers", value) for value in (0, -1, 1.5, True, "2", None, 10**6)),
        *(("checkpoint", value) for value in ("", 3, True)),
        *(("time_limit", value) for value in (0, float("nan"), "1")),
        ("progress", "yes"),
    ],
)
def test_a_senseless_argument_is_named(keyword, value):
    with pytest.raises(mos.UsageError, match=f"{keyword} must be"):
        mos.solve(two_targets(), **{keyword: value})


def test_a_thread_pool_is_refused():
    with ThreadPoolExecutor(2) as pool, pytest.raises(mos.UsageError, match="thread"):
        mos.solve(two_targets(), workers=pool)


def test_linear_algebra_keeps_to_one_thread_only_during_the_run(monkeypatch):
    def threads():
        return {
            library["num_threads"]
            for library in threadpool_info()
            if "numpy" in library["filepath"]
        }

    seen, advance = set(), Ipopt.advance
    monkeypatch.setattr(Ipopt, "advance", lambda *a: seen.update(threads()) or advance(*a))
    before = threads()
    mos.solve(two_targets(), points=3)
    assert seen <= {1} and threads() == before


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_ctrl_c_reaches_a_search_that_would_take_hours(solver, monkeypatch, ctrl_c):
    # A market split: easy to satisfy with slack, and very hard to prove optimal.
    sizes = np.random.default_rng(0).integers(100, size=(6, 50))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), within=pyo.Binary)
    model.slack = pyo.Var(range(6), bounds=(0, 3000))
    model.splits = pyo.ConstraintList()
    for row, slack in zip(sizes.tolist(), model.slack.values(), strict=True):
        excess = pyo.sum_product(row, model.x, index=range(50)) - sum(row) // 2
        model.splits.add(excess <= slack)
        model.splits.add(-excess <= slack)

    timer, run = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]), Job.run
    monkeypatch.setattr(Job, "run", lambda *a: timer.start() or run(*a))
    front = mos.solve(model, [sum(model.slack.values()), model.x[0]], solver=solver)
    assert not front.finished and "interrupt" in front.notes[0]


@pytest.mark.parametrize("ending", [None, RuntimeError, KeyboardInterrupt])
def test_a_solver_leaves_streams_signals_and_the_directory_alone(
    monkeypatch, tmp_path, capfd, ctrl_c, ending
):
    def untidy(self, *given):
        sys.stdout = sys.stderr = io.StringIO()
        sys.stdout.close()
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        os.chdir(tmp_path)
        if ending and next(calls) == 1:
            raise ending
        return advance(self, *given)

    advance, calls = Ipopt.advance, itertools.count()
    before = sys.stdout, sys.stderr, os.getcwd()
    monkeypatch.setattr(Ipopt, "advance", untidy)
    mos.solve(mos.catalog.build("sch"), points=4, method="ewsm")
    assert (sys.stdout, sys.stderr, os.getcwd()) == before
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    os.write(1, b"still open")
    assert capfd.readouterr().out == "still open"


def test_print_works_after_bonmin_met_a_time_limit():
    code = (
        "import pyomo_mos as mos\n"
        "from integer_models import discs\n"
        "print(mos.solve(discs(), points=5, solver='bonmin', time_limit=2).finished)"
    )
    tests = Path(__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tests)
    assert (done.returncode, done.stdout) == (0, "False\n")
