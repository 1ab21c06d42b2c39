"""Local workers, and processes that are really killed."""

import os
import signal
import tempfile
import threading

import psutil
import pytest
from scripted_solver import MIDWAY, Script, assert_same_front, wait_until

import pyomo_mos as mos


def children(pid=None):
    """All but Python's own resource trackers, which end with the interpreter."""
    return [
        child
        for child in psutil.Process(pid).children(recursive=True)
        if "resource_tracker" not in " ".join(child.cmdline())
    ]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    before = children()
    yield
    assert not set(children()) - set(before)
    assert not list(folder.iterdir())


def test_two_workers_give_the_same_front():
    model = mos.catalog.build("uf1")
    call = {"method": "snsm", "points": 12, "seed": 3}
    assert_same_front(mos.solve(model, workers=2, **call), mos.solve(model, **call))


def test_a_killed_worker_is_replaced_and_its_solve_retried(tmp_path, capfd):
    script = Script(tmp_path, once={MIDWAY: "die"})
    front = script.solve(workers=2)
    assert len(script.log("begun")) == len(front.solves) + 1
    assert set(script.per_process("received").values()) == {1}
    assert_same_front(front, script.solve())
    assert capfd.readouterr() == ("", "")


def test_a_subproblem_that_always_kills_is_recorded_as_failed(tmp_path, monkeypatch):
    monkeypatch.setattr("pyomo_mos.run.dispatch._TRIES", 1)
    front = Script(tmp_path, always={MIDWAY: "die"}).solve(workers=2)
    failed = [solve for solve in front.solves if solve.status == "failed"]
    assert len({solve.parameter for solve in failed}) == 1 and "worker died" in failed[0].message
    assert len(front) == 11 and not front.finished


def test_a_worker_that_hangs_in_compiled_code_is_killed(tmp_path, monkeypatch):
    # A short patience under a long limit: how fast workers start then does not matter.
    monkeypatch.setattr("pyomo_mos.run.budget.Budget.patience", lambda *_: 2.0)
    front = Script(tmp_path, once={MIDWAY: "hang in C"}).solve(workers=2, time_limit=500)
    assert any("overran" in solve.message for solve in front.solves)
    assert len(front) == 12


def test_a_solver_that_cannot_travel_is_refused(tmp_path):
    with pytest.raises(mos.SolverError, match="cannot be sent to workers"):
        Script(tmp_path, once={-1: threading.Lock()}).solve(workers=2)


@pytest.mark.parametrize("workers", [1, 2])
def test_after_kill_9_the_same_call_resumes(tmp_path, workers):
    checkpoint = str(tmp_path / "run")
    script = Script(tmp_path, once={MIDWAY: "hang" if workers == 1 else "hang with a child"})
    with script.start(checkpoint=checkpoint, workers=workers) as program:
        try:
            script.wait_for("hanging")
            family = children(program.pid)
            with pytest.raises(mos.FileError, match="in use"):
                script.solve(checkpoint=checkpoint)
        finally:
            program.kill()
    wait_until(lambda: all(map(is_gone, family)))

    recorded = (tmp_path / "run").read_text().count("\n") - 2
    begun = len(script.log("begun"))
    front = script.solve(checkpoint=checkpoint)
    assert recorded >= MIDWAY - 1
    assert len(script.log("begun")) - begun == len(front.solves) - recorded
    assert_same_front(front, script.solve())


def test_ctrl_c_from_a_terminal_keeps_the_points_and_ends_every_process(tmp_path):
    script = Script(tmp_path, once={MIDWAY: "hang with a child"})
    with script.start(workers=2) as program:
        try:
            script.wait_for("hanging")
            family = children(program.pid)
            os.killpg(program.pid, signal.SIGINT)
            output, _ = program.communicate(timeout=120)
        finally:
            program.kill()
    assert (program.returncode, output) == (0, b"")
    assert len(family) == 3 and all(map(is_gone, family))
    front = mos.Front.open(tmp_path / "front.json")
    assert len(front) > 2 and not front.finished
