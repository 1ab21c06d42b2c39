import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from solver_cases import posix_only

from pyomo_mos.solvers.common.scratch import scratch

pytestmark = posix_only
# Deaf to polite signals, and with a child of its own.
STUBBORN = 'trap "" INT TERM; sleep 300 & echo $$ $! "$PWD" > "$0.part"; mv "$0.part" "$0"; wait'


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_nothing_left(note):
    child, grandchild, folder = note.read_text().strip().split(maxsplit=2)
    eventually(lambda: is_gone(child) and is_gone(grandchild) and not Path(folder).exists())


def test_a_program_runs_in_a_folder_of_its_own_and_is_reaped():
    before = set(psutil.Process().children())
    with scratch() as one, scratch() as other:
        assert one.folder != other.folder
        assert one.run(["sh", "-c", "cat > f; cat f; exit 3"], math.inf, None, "hi") == (3, "hi", 0)
        assert (one.folder / "f").exists()
    assert not one.folder.exists()
    assert set(psutil.Process().children()) <= before


def test_a_late_program_may_hand_in_its_answer():
    with scratch() as place:
        loop = 'trap "echo incumbent; exit 0" INT; while :; do sleep 0.01; done'
        assert place.run(["sh", "-c", loop], 1.0) == (0, "incumbent\n", True)


def test_a_program_that_will_not_stop_is_killed_with_its_children(tmp_path):
    with scratch() as place:
        ended = place.run(["sh", "-c", STUBBORN, str(tmp_path / "note")], 0.7)
    assert ended.late and ended.code == -signal.SIGKILL
    assert_nothing_left(tmp_path / "note")


def test_an_exception_removes_the_folder():
    with pytest.raises(ZeroDivisionError), scratch() as place:
        raise ZeroDivisionError
    assert not place.folder.exists()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_nothing_outlives_the_parent(tmp_path, name):
    program = (
        "import signal, sys; from pyomo_mos.solvers.common.scratch import scratch\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with scratch() as place: place.run(['sh', '-c', *sys.argv[1:]], 60)"
    )
    note = tmp_path / "note"
    command = [sys.executable, "-c", program, STUBBORN, note]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as parent:
        eventually(note.exists)
        os.kill(parent.pid, getattr(signal, name))
    assert_nothing_left(note)
