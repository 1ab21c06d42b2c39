"""Small models with known fronts, and the means to put executables where solvers look."""

import shutil
import sys
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.solvers.choice import choose_solver
from pyomo_mos.solvers.common.locate import find_executable
from pyomo_mos.solvers.common.validation import Validated
from pyomo_mos.subproblems.exchange import Start, Stop, Subproblem
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


def installed(program):
    return find_executable(program) or pytest.skip(f"the {program} executable is not installed")


def idaes_bin(monkeypatch, tmp_path):
    """An empty IDAES folder."""
    folder = tmp_path / "idaes" / "bin"
    folder.mkdir(parents=True, exist_ok=True)
    monkeypatch.setenv("IDAES_DATA", str(folder.parent))
    return folder


def link_pounce(monkeypatch, tmp_path):
    """Stand pounce's native program, not its slow Python launcher, in for IDAES's Ipopt."""
    spec = find_spec("pounce") or pytest.skip("pounce-solver is not installed")
    native = Path(shutil.which("pounce", path=Path(spec.origin).parent / "bin"))
    link = idaes_bin(monkeypatch, tmp_path) / f"ipopt{native.suffix}"
    link.symlink_to(native)
    return link


def hide_executables(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path / "nowhere"))
    return idaes_bin(monkeypatch, tmp_path)


def script(path, body):
    path.write_text(f"#!/bin/sh\nPATH=/bin:/usr/bin\n{body}\n")
    path.chmod(0o755)
    return path


def solver_for(model, wanted, **options):
    return Validated(choose_solver(wanted, read_problem(model), [WEIGHTED_SUM], False, options))


def posed(name, values, start=None, **settings):
    """With each setting put into its group."""
    begin, stop = (
        {key: settings.pop(key) for key in kind.__dataclass_fields__ if key in settings}
        for kind in (Start, Stop)
    )
    return Subproblem(
        scalarization=name,
        values=values,
        start=Start(start, **begin),
        stop=Stop(**stop),
        **settings,
    )


def weighted(*weights, origin=0.0, start=None, **settings):
    values = WEIGHTED_SUM.pack(origin=origin, scale=1.0, weight=weights)
    start = None if start is None else np.array(start, dtype=float)
    return posed(WEIGHTED_SUM.name, values, start, **settings)


def one_variable(first, second, bounds=(-5, 10)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds)
    m.first = pyo.Objective(expr=first(m.x))
    m.second = pyo.Objective(expr=second(m.x))
    return m


def parabolas():
    """Efficient for x in [0, 2]."""
    return one_variable(lambda x: x**2, lambda x: (x - 2) ** 2)


def plan(domain=pyo.NonNegativeReals):
    """The front's corners are (0, 4), (1, 2) and (5, 0)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], domain=domain, bounds=(0, 9))
    m.steep = pyo.Constraint(expr=2 * m.x[0] + m.x[1] >= 4)
    m.flat = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] >= 5)
    m.first = pyo.Objective(expr=m.x[0])
    m.second = pyo.Objective(expr=m.x[1])
    return m


def _plant(units, size, load):
    return 3 * units + 2 * size + units * size, load / (units * size**1.5)


def plant():
    """A small MINLP: the load is continuous, and is best at its least, 12."""
    m = pyo.ConcreteModel()
    m.units = pyo.Var(domain=pyo.Integers, bounds=(1, 3))
    m.width = pyo.Var(domain=pyo.Integers, bounds=(1, 3))
    m.flow = pyo.Var(bounds=(1, 20))
    m.demand = pyo.Constraint(expr=m.flow**2 >= 144)
    cost, stress = _plant(m.units, m.width, m.flow)
    m.cost = pyo.Objective(expr=cost)
    m.stress = pyo.Objective(expr=stress)
    return m


def plant_front():
    every = sorted(_plant(units, size, 12) for units, size in product((1, 2, 3), repeat=2))
    return np.array([p for k, p in enumerate(every) if all(p[1] < q[1] for q in every[:k])])
