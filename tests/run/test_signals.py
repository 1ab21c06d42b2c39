import signal
import sys
import time

import pytest
from pyomo.common.dependencies import attempt_import
from solver_cases import posix_only

from pyomo_mos.run.signals import CtrlC, Overdue, interruptible, sparing_imports, within

pytestmark = posix_only


@pytest.fixture
def module(monkeypatch, tmp_path):
    """Writes the module `slow_to_load`."""
    monkeypatch.syspath_prepend(tmp_path)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield (tmp_path / "slow_to_load.py").write_text
    sys.modules.pop("slow_to_load", None)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


@pytest.mark.parametrize("limited", [interruptible, within])
def test_a_time_limit_strikes_only_after_an_import(monkeypatch, module, limited):
    monkeypatch.setattr("pyomo_mos.run.signals._REPEAT_SECONDS", 0.001)
    module("import time\nend = time.monotonic() + 0.2\nwhile time.monotonic() < end: is_whole = 1")
    with pytest.raises(Overdue):
        limited(lambda: (__import__("slow_to_load"), time.sleep(30)), 0.02)
    assert sys.modules["slow_to_load"].is_whole and sys.getprofile() is None


def test_ctrl_c_strikes_only_after_a_lazy_import_of_pyomo(module):
    module(f"import signal; signal.raise_signal({signal.SIGINT:d}); is_whole = True")
    lazy, is_available = attempt_import("slow_to_load", defer_import=True)
    with CtrlC(), pytest.raises(KeyboardInterrupt):
        interruptible(lambda: lazy.is_whole, 30)
    assert is_available and sys.modules["slow_to_load"].is_whole


def test_ctrl_c_outside_a_solve_also_waits_for_an_import(module):
    module(f"import signal; signal.raise_signal({signal.SIGINT:d}); is_whole = True")
    with pytest.raises(KeyboardInterrupt):
        sparing_imports(__import__)("slow_to_load")
    assert sys.modules["slow_to_load"].is_whole


def test_a_run_that_an_import_started_is_still_stopped(module):
    module("import time, pyomo_mos.run.signals as s; s.within(lambda: time.sleep(30), 0.02)")
    with pytest.raises(Overdue):
        __import__("slow_to_load")
