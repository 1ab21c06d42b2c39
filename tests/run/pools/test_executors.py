"""A user's executor, and a real Dask cluster on loopback."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest
from click.testing import CliRunner
from scripted_solver import MIDWAY, Script, assert_same_front

import pyomo_mos as mos
from pyomo_mos.cli import main


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_process_pool_is_borrowed_and_its_death_loses_nothing(tmp_path):
    for name in "abc":
        (tmp_path / name).mkdir()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        script = Script(tmp_path / "a")
        assert_same_front(script.solve(workers=pool), script.solve())
        assert set(script.per_process("received").values()) == {1}

        with pytest.raises(mos.ModelError, match="Refused on cue"):
            Script(tmp_path / "b", otherwise="refuse").solve(workers=pool)
        assert pool.submit(abs, -1).result() == 1

        front = Script(tmp_path / "c", once={MIDWAY: "die"}).solve(workers=pool)
        assert len(front) > 2 and not front.finished and "takes no more work" in front.notes[0]
    with pytest.raises(mos.SolverError, match="takes no more work"):
        script.solve(workers=pool)


def test_dask_gives_the_same_front_also_from_the_command_line(client, tmp_path):
    model = mos.catalog.build("uf1")
    call = {"method": "snsm", "points": 12}
    serial = mos.solve(model, **call)
    assert_same_front(mos.solve(model, workers=client, **call), serial)

    out = tmp_path / "front.json"
    line = f"solve uf1 --method snsm --points 12 --scheduler {client.scheduler.address} --out {out}"
    assert CliRunner().invoke(main, line, catch_exceptions=False).exit_code == 0
    assert_same_front(mos.Front.open(out), serial)


def test_an_error_on_a_dask_worker_is_raised_as_such(client):
    with pytest.raises(mos.SolverError, match="rejected solver_options"):
        mos.solve(mos.catalog.build("zdt1"), workers=client, solver_options={"no_such": 1})
    assert client.submit(abs, -1).result() == 1


def test_a_killed_dask_worker_costs_nothing(client, tmp_path):
    script = Script(tmp_path, once={MIDWAY: "die"})
    front = script.solve(workers=client)
    assert set(script.per_process("received").values()) == {1}
    assert_same_front(front, script.solve())


def test_a_hanging_dask_worker_is_left_behind(client, tmp_path, monkeypatch):
    client.wait_for_workers(2)
    script = Script(tmp_path, once={MIDWAY: "hang"})
    client.run(exec, "import scripted_solver")  # so that no first solve is late
    monkeypatch.setattr("pyomo_mos.run.budget.Budget.patience", lambda *_: 1.5)
    front = script.solve(workers=client, time_limit=500)
    assert [solve.status for solve in front.solves].count("limit") == 1
    assert len(front) == 12
