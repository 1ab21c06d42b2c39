"""Evidence, designs and verdicts made by hand, for the tests of what decides claims."""

import numpy as np
import pyomo.environ as pyo

from pyomo_mos.evidence.record import Evidence
from pyomo_mos.evidence.verdict import Brief, verdict
from pyomo_mos.problem.reading.model import read_problem
from pyomo_mos.subproblems.design import Design, Proof


def triangle(domain=pyo.Reals):
    """Minimise x and y in [0, 10] with x + y ≥ 4, so a design is its own objective values."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], within=domain, bounds=(0, 10))
    m.enough = pyo.Constraint(expr=m.x[0] + m.x[1] >= 4)
    m.f = pyo.Objective([0, 1], rule=lambda m, k: m.x[k])
    return m


def at(*values, **known):
    return Design(np.array(values, dtype=float), np.array(values, dtype=float), **known)


def proven(*values):
    return at(*values, converged=True, proof=Proof.OPTIMUM)


def evidence_of(model=None, **fields):
    evidence = Evidence(read_problem(model or triangle()))
    vars(evidence).update(fields)
    return evidence


def brief(**changes):
    return Brief(**{"solver_proves": True, "needs_proof": False, "gives_gap": True} | changes)


def judged(evidence, points, further=(), **changes):
    return verdict(evidence, brief(**changes), points, further)
