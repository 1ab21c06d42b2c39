"""The command line with a spy in place of `solve`; test_end_to_end.py runs the real one."""

import socket
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import pytest
from click.testing import CliRunner
from sample_fronts import assert_same_front, detailed_front, sphere_front

import pyomo_mos as mos
from pyomo_mos.cli import COMMANDS, main


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(main, line, catch_exceptions=False)


@pytest.fixture
def spy(monkeypatch):
    def solve(model, objectives, **keywords):
        solve.calls.append({"objectives": objectives, **keywords})
        return solve.result()

    solve.calls, solve.result = [], detailed_front
    monkeypatch.setitem(vars(mos), "solve", solve)
    return solve


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pyomo_mos", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "click" in imported and not imported & {"numpy", "pyomo", "matplotlib", "pandas"}
    assert all(name in result.stdout for name in COMMANDS)


def test_problems_lists_the_catalog(run):
    assert [
        line.split()[0] for line in run("problems").stdout.splitlines()[1:]
    ] == mos.catalog.names()


def test_each_flag_reaches_solve(run, spy):
    result = run(
        "solve sch --objective a --objective b --method nsm --solver scip --points all --gap 0.1 "
        "--seed 3 --time-limit 9 --workers 2 --checkpoint run.log --no-progress "
        "--solver-option tol=1e-7 --solver-option limits/nodes=5 --solver-option mode=a=b"
    )
    assert result.exit_code == 0 and "4 points" in result.stdout
    assert spy.calls == [
        {
            "objectives": ["a", "b"],
            "method": "nsm",
            "solver": "scip",
            "points": "all",
            "gap": 0.1,
            "seed": 3,
            "time_limit": 9,
            "workers": 2,
            "checkpoint": "run.log",
            "progress": False,
            "solver_options": {"tol": 1e-7, "limits/nodes": 5, "mode": "a=b"},
            "limits": None,
            "start": None,
            "outputs": None,
            "tee": False,
        }
    ]
    assert not list(Path().iterdir())


def test_solve_writes_every_file_asked_for(run, spy):
    assert run("solve sch --out a.json --out a.csv --plot a.svg --html a.html").exit_code == 0
    assert {path.name for path in Path().iterdir()} == {"a.json", "a.csv", "a.svg", "a.html"}
    assert_same_front(mos.Front.open("a.json"), detailed_front())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sch --out absent/a.json", "no folder"),
        ("sch --out a.ods", ".json, .csv"),
        ("sch --plot a.json", ".png"),
        ("sch --html a.png", ".html"),
        ("sch --out a.json --checkpoint a.json", "also an input"),
        ("sch --points many", "whole number"),
        ("sch --solver-option tol", "KEY=VALUE"),
        ("sch --workers 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("ztd1", "Did you mean 'zdt1'"),
        ("absent.py", "no model file"),
    ],
)
def test_bad_usage_is_reported_before_solving(arguments, message, run, spy):
    result = run(f"solve {arguments}")
    assert (result.exit_code, spy.calls) == (2, [])
    assert message in result.stderr


@pytest.mark.parametrize("error", [mos.InfeasibleError("no design"), KeyError("no design")])
def test_an_error_is_a_message_unless_a_traceback_is_asked_for(error, run, spy):
    def fail():
        raise error

    spy.result = fail
    result = run("solve sch")
    assert result.exit_code == 1 and "no design" in result.stderr
    with pytest.raises(type(error)):
        run("--traceback solve sch")


def test_an_empty_front_fails_and_overwrites_nothing(run, spy):
    spy.result = lambda: detailed_front()[:0]
    Path("a.json").write_text("earlier")
    assert run("solve sch --out a.json").exit_code == 1
    assert Path("a.json").read_text() == "earlier"


def test_a_front_that_cannot_be_saved_is_rescued(run, spy, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Path("results").mkdir()
    spy.result = lambda: Path("results").rmdir() or detailed_front()
    result = run("solve sch --out results/a.json --out b.csv")
    (spare,) = tmp_path.glob("pyomo-mos-*/front.json")
    assert result.exit_code == 1 and str(spare) in result.stderr and Path("b.csv").exists()
    assert_same_front(mos.Front.open(spare), detailed_front())


def test_a_scheduler_becomes_a_dask_client(run, spy):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        assert run(f"solve sch --scheduler {cluster.scheduler_address}").exit_code == 0
    assert isinstance(spy.calls[0]["workers"], distributed.Client)
    assert spy.calls[0]["workers"].status == "closed"


def test_a_scheduler_that_does_not_answer(run, spy, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(import_module("pyomo_mos.cli.options"), "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        result = run(f"solve sch --scheduler tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert result.exit_code == 1 and "No Dask scheduler answers" in result.stderr


def test_show_prints_a_sample_or_every_point(run):
    sphere_front(3).save("a.json")
    assert "15 of 60 points" in run("show a.json").stdout
    assert run("show a.json --all").stdout.count("  feasible") == 60


def test_show_prints_one_design(run):
    detailed_front().save("a.json")
    assert "buys 0.25 of output" in run("show a.json --point 2").stdout
    assert "x[0] at its lower bound" in run("show a.json --point knee").stdout
    assert run("show a.json --point 4").exit_code == 2


def test_show_converts_a_table(run):
    Path("a.txt").write_text("x;a;b\n1;2,5;3\n")
    options = "--objective a --objective b --sense min --sense max"
    assert run(f"show a.txt {options} --out a.json --html a.html").exit_code == 0
    front = mos.Front.open("a.json")
    assert (front.F.tolist(), front.senses) == ([[2.5, 3]], ("min", "max"))
    assert Path("a.html").read_text("utf-8").startswith("<!DOCTYPE html>")


def test_show_explains_a_damaged_file(run):
    Path("a.json").write_text('{"format": ')
    result = run("show a.json")
    assert result.exit_code == 1 and "damaged" in result.stderr
