"""Ipopt with mishaps on cue, and a log that all processes share."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo

import pyomo_mos as mos
from pyomo_mos.run.checkpoint.serialisation import fingerprint
from pyomo_mos.solvers.ipopt.in_process import Ipopt
from pyomo_mos.subproblems.exchange import Outcome, Status

MIDWAY = 7  # solves, in the default call of `Script.solve`


def two_targets(far=2.0):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-5, 10))
    model.near = pyo.Objective(rule=lambda m: m.x**2)
    model.far = pyo.Objective(rule=lambda m: (m.x - far) ** 2)
    return model


@dataclass
class Script:
    """`once` and `always` map the count of a solve, from 0, to its mishap.

    A mishap in `always` recurs whenever that subproblem does.
    """

    folder: Path
    once: dict = field(default_factory=dict)
    always: dict = field(default_factory=dict)
    otherwise: str = "none"
    pause: float = 0.0

    def solve(self, **keywords):
        def choose(wanted, problem, *_):
            return ScriptedIpopt(problem, self)

        with patch("pyomo_mos.calls.call.choose_solver", choose):
            return mos.solve(two_targets(), **{"method": "ewsm", "points": 12, **keywords})

    def start(self, **keywords):
        """Solve in a script that has no __main__ guard, in a process group of its own."""
        program = self.folder / "program.py"
        program.write_text(
            "from pathlib import PosixPath\n"
            "from scripted_solver import Script\n"
            f"{self!r}.solve(**{keywords!r}).save({str(self.folder / 'front.json')!r})\n"
        )
        return subprocess.Popen(
            [sys.executable, program],
            env={**os.environ, "PYTHONPATH": str(Path(__file__).parent)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def log(self, event):
        """(process id, detail) of each such event."""
        path = self.folder / event
        return (
            [tuple(row.split()) for row in path.read_text().splitlines()] if path.exists() else []
        )

    def note(self, event, detail="-"):
        with (self.folder / event).open("a") as stream:
            stream.write(f"{os.getpid()} {detail}\n")

    def wait_for(self, event, count=1):
        wait_until(lambda: len(self.log(event)) >= count)

    def per_process(self, event):
        return Counter(pid for pid, _ in self.log(event))


class ScriptedIpopt(Ipopt):
    chunk_size = 1

    def __init__(self, problem, script):
        super().__init__(problem, {})
        self.script = script

    def __setstate__(self, state):
        vars(self).update(state)
        self.script.note("received")

    def advance(self, subproblems, seconds):
        script, name = self.script, fingerprint(subproblems[0].label.parameter or subproblems[0])
        script.note("begun", name)
        begun = script.log("begun")
        count = max(k for k, row in enumerate(begun) if row == (str(os.getpid()), name))
        recurring = [m for k, m in script.always.items() if k <= count and begun[k][1] == name]
        mishap = script.once.get(count, recurring[0] if recurring else script.otherwise)
        time.sleep(script.pause)
        answers = self._suffer(mishap, seconds) or super().advance(subproblems, seconds)
        script.note("ended", name)
        return answers

    def _suffer(self, mishap, seconds):
        if mishap == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        elif mishap == "raise":
            raise ZeroDivisionError("on cue")
        elif mishap == "refuse":
            raise mos.ModelError("Refused on cue.")
        elif mishap == "use its time":
            time.sleep(seconds)
            return [Outcome(Status.LIMIT, message="time limit")]
        elif mishap == "hang":
            self.script.note("hanging")
            time.sleep(600)
        elif mishap == "hang with a child":
            child = subprocess.Popen(["sleep", "600"])
            self.script.note("hanging", child.pid)
            time.sleep(600)
        elif mishap == "hang in C":
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGURG])
            ctypes.PyDLL(None).sleep(600)
        elif mishap in ("Ctrl-C", "Ctrl-C twice"):
            self._interrupt(twice=mishap.endswith("twice"))
        return None

    def _interrupt(self, twice):
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            if twice:
                signal.raise_signal(signal.SIGINT)


def wait_until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


def assert_same_front(front, other):
    np.testing.assert_array_equal(front.X, other.X)
    np.testing.assert_array_equal(front.F, other.F)
    assert [(s.parameter, s.status) for s in front.solves] == [
        (s.parameter, s.status) for s in other.solves
    ]
    assert front.evaluations == other.evaluations
    assert front.finished and other.finished
