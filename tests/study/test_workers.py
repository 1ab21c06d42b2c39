import os
import threading
from concurrent.futures import Executor, Future

import psutil
from study_parts import Line, segment

import pyomo_mos as mos
from pyomo_mos.study import workers
from pyomo_mos.study.cases import read_cases
from pyomo_mos.study.plan import RunBudget, plan_runs


def test_processes_give_the_same_figures_and_a_death_costs_one_run():
    stay_at_home = segment()
    stay_at_home.lock = threading.Lock()
    methods = {"dies": Line(mishap="death"), "lives": Line(noise=0.2)}
    study = mos.compare(segment(), methods, workers=2)
    assert study.table.status.tolist() == ["failed", "finished"]
    assert "worker was lost" in study.table.reason[0]
    worker = int(study.front(method="lives").notes[0].split()[-1].rstrip("."))
    assert worker != os.getpid() and not psutil.pid_exists(worker)

    home = mos.compare(stay_at_home, methods["lives"], seeds=2, workers=2).front()
    assert home.notes[0].endswith(f"process {os.getpid()}.")
    assert (home.F == study.front(method="lives").F).all()


def test_every_kind_of_model_travels(tmp_path):
    (tmp_path / "neighbour.py").write_text("def rule(m, k):\n    return (m.x - k) ** 2")
    (tmp_path / "own.py").write_text(
        "import pyomo.environ as pyo, neighbour\nm = pyo.ConcreteModel()\n"
        "m.x = pyo.Var(bounds=(0, 1))\nm.f = pyo.Objective([0, 1], rule=neighbour.rule)"
    )
    cases = read_cases([tmp_path / "own.py", "uf1", "welded_beam"], None)
    runs = plan_runs(cases, Line(), "auto", 1, RunBudget(None, None, None))
    parcels = workers._parcels(runs)
    assert len(parcels) == 3
    assert all(workers._unpack_and_attempt(*parcel) is not None for parcel in parcels.values())


def test_an_executor_gets_the_runs_and_its_refusal_is_a_row():
    class TakesTwo(Executor):
        taken = 0

        def submit(self, call, *arguments):
            if self.taken == 2:
                raise RuntimeError("closed")
            self.taken += 1
            future = Future()
            future.set_result(call(*arguments))
            return future

    table = mos.compare(segment(), Line(), seeds=3, workers=TakesTwo()).table
    assert table.status.tolist() == ["finished", "finished", "failed"]
    assert "closed" in table.reason[2]
