import pickle
import resource
import signal
from contextlib import contextmanager

import numpy as np
import pyomo.environ as pyo
import pytest
from scripted_solver import Script, assert_same_front, two_targets

import pyomo_mos as mos
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.run.checkpoint.fingerprints import model_fingerprint
from pyomo_mos.run.checkpoint.journal import Journal

CALL = {"method": "ewsm", "solver": "ipopt", "points": 3}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@contextmanager
def disk_full_at(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_cut_at_any_byte_it_resumes_and_repeats_no_recorded_solve(tmp_path, path):
    script = Script(tmp_path)
    whole = script.solve(checkpoint=path, points=5)
    content = path.read_bytes()
    ends = [content.index(b"\n"), len(content) - 1, len(content)]
    for size in [0, 10, *ends, *np.random.default_rng(0).integers(len(content), size=4)]:
        path.write_bytes(content[:size])
        before = len(script.log("begun"))
        assert_same_front(script.solve(checkpoint=path, points=5), whole)
        recorded = max(content[: size + 1].count(b"\n") - 2, 0)
        assert len(script.log("begun")) - before == len(whole.solves) - recorded
        resumed = path.read_bytes()
        script.solve(checkpoint=path, points=5)
        assert path.read_bytes() == resumed


def test_resuming_within_a_chunk_changes_no_digit(path, monkeypatch):
    model = mos.catalog.build("zdt3", n=4)
    # Few SQP steps, so that chunks leave subproblems over for Ipopt.
    monkeypatch.setattr("pyomo_mos.solvers.ipopt.in_process._SQP_STEPS", 5)
    call = {"method": "snsm", "points": 12}
    whole = mos.solve(model, checkpoint=path, **call)
    assert {"SQP" in solve.message for solve in whole.solves} == {True, False}
    lines = path.read_bytes().splitlines(keepends=True)
    for count in (3, len(lines) // 2, len(lines) - 1):
        path.write_bytes(b"".join(lines[:count]))
        assert_same_front(mos.solve(model, checkpoint=path, **call), whole)


def test_a_damaged_record_is_solved_again(tmp_path, path):
    script = Script(tmp_path)
    whole = script.solve(checkpoint=path)
    lines = path.read_bytes().splitlines(keepends=True)
    lines[-3] = lines[-3].replace(b'"float64":"', b'"float64":"AAAA')
    lines[-5] = b"\0" * 50 + b"\n[]\n"
    path.write_bytes(b"".join(lines))
    assert_same_front(script.solve(checkpoint=path), whole)
    assert len(script.log("begun")) == len(whole.solves) + 2


def with_callback(shift):
    model = two_targets()
    model.call = pyo.ExternalFunction(lambda x: x + shift)
    model.limit = pyo.Constraint(expr=model.call(model.x) <= 50)
    return model


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"model": two_targets(far=2.0 + 1e-12)}, "different model"),
        ({"objectives": ["far", "near"]}, "different model"),
        ({"method": "nsm"}, "'ewsm' then, 'nsm' now"),
        ({"method": mos.EWSM(starts=7)}, "method settings"),
        ({"solver": "scip"}, "'ipopt' then, 'scip' now"),
        ({"solver_options": {"max_iter": 50}}, "solver_options"),
        ({"points": 4}, r"points \(3 then, 4 now\)"),
        ({"seed": 1}, "seed"),
    ],
)
def test_another_run_is_refused_and_the_file_left_intact(path, change, named):
    mos.solve(two_targets(), checkpoint=path, **CALL)
    content = path.read_bytes() + b'{"torn'
    path.write_bytes(content)
    with pytest.raises(mos.FileError, match=named):
        mos.solve(**{"model": two_targets(), **CALL, **change}, checkpoint=path)
    assert path.read_bytes() == content
    assert mos.solve(two_targets(), checkpoint=path, time_limit=500, **CALL).finished


def test_an_external_function_is_known_by_its_values():
    first, again, other = (
        model_fingerprint(read_problem(with_callback(s), None)) for s in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"my thesis", "not a checkpoint"),
        (b"\nsecond line", "not a checkpoint"),
        (b'{"format": "pyomo-mos front", "version": 1}\n', "not a checkpoint"),
        (b"[" * 100_000, "not a checkpoint"),
        (pickle.dumps({"run": 1}), "not a checkpoint"),
        (b'{"format": "pyomo-mos checkpoint", "version": 3}\n', "version 3"),
    ],
    ids=range(6),
)
def test_another_file_is_refused_intact(path, content, named):
    path.write_bytes(content)
    with pytest.raises(mos.FileError, match=named):
        mos.solve(two_targets(), checkpoint=path)
    assert path.read_bytes() == content


def test_a_place_that_cannot_be_written_is_refused_before_any_solve(tmp_path, path):
    script = Script(tmp_path)
    for place in (tmp_path, tmp_path / "absent" / "run"):
        with pytest.raises(mos.FileError, match="Cannot open the checkpoint"):
            script.solve(checkpoint=place)
    with disk_full_at(20), pytest.raises(mos.FileError, match="Make room"):
        script.solve(checkpoint=path)
    assert not script.log("begun")


def test_two_runs_of_one_process_cannot_share_a_file(path):
    holder = Journal(path)
    with pytest.raises(mos.FileError, match="in use"):
        mos.solve(two_targets(), checkpoint=path)
    holder.close()
    assert mos.solve(two_targets(), checkpoint=path, **CALL).finished


def test_a_full_disk_costs_neither_the_front_nor_the_records_so_far(path):
    call = {**CALL, "points": 30}
    whole = mos.solve(two_targets(), **call)
    with disk_full_at(4000):
        front = mos.solve(two_targets(), checkpoint=path, **call)
    assert_same_front(front, whole)
    assert "lacks the latest solves" in front.notes[-1]
    kept = path.read_bytes()
    assert_same_front(mos.solve(two_targets(), checkpoint=path, **call), whole)
    assert len(kept) == 4000 and path.read_bytes().startswith(kept)


def test_lines_that_a_full_disk_refused_are_written_once_there_is_room(path):
    journal = Journal(path)
    with disk_full_at(4):
        journal.append(b"first\n")
    assert journal.fault
    journal.append(b"second\n")
    journal.close()
    assert path.read_bytes() == b"first\nsecond\n" and journal.fault is None
