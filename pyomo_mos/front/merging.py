"""The union of several fronts."""

import warnings
from collections.abc import Sequence

import numpy as np

from pyomo_mos.errors import UsageError
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.front.front import Front
from pyomo_mos.front.records import Evaluations
from pyomo_mos.front.table import by_name, matching_columns
from pyomo_mos.front.wording import counted

_SAME = 1e-9  # of a range: two runs reach one point only to within their solvers' digits
_BY_PROOF = ("global", "local", "feasible")
_OTHER_DATA = (
    "The fronts come from different models or data, so a design from one may break the constraints "
    "of another, and a label holds only for its own model. To check them, pass the union as start=."
)


def merge(*fronts: Front) -> Front:
    """The non-dominated union of fronts with the same objectives. Columns are matched by name.

    A variable or an output that a front lacks is NaN at its points. No gap is claimed.
    """
    if len(fronts) == 1 and isinstance(fronts[0], list | tuple):
        fronts = tuple(fronts[0])
    if not fronts or not all(isinstance(front, Front) for front in fronts):
        raise UsageError("merge takes one or more fronts, as in merge(a, b).")
    notes = [
        f"The union of {counted(len(fronts), 'front')}, with "
        f"{counted(sum(map(len, fronts)), 'point')}.",
        *dict.fromkeys(note for front in fronts if not front.finished for note in front.notes),
    ]
    merged = union(fronts)
    # A fingerprint starts with the model's own, and goes on with that of any limits.
    models = {front.fingerprint.partition("+")[0] for front in fronts}
    if len(models - {""}) > 1 or any(_OTHER_DATA in front.notes for front in fronts):
        notes.append(_OTHER_DATA)
        warnings.warn(_OTHER_DATA, stacklevel=2)
    return merged._with(notes=notes, fingerprint=models.pop() if len(models) == 1 else "")


def union(fronts: Sequence[Front]) -> Front:
    """`merge`, without notes or a fingerprint."""
    first = fronts[0]
    orders = [matching_columns(first, front) for front in fronts]
    F = np.vstack([front.F[:, order] for front, order in zip(fronts, orders, strict=True)])
    labels = [label for front in fronts for label in front.optimality]
    # Of equal points the earliest stays, so the best proven go first.
    ranked = np.argsort([_BY_PROOF.index(label) for label in labels], kind="stable")
    kept = ranked[nondominated((F * first.signs)[ranked], _SAME)] if len(F) else ranked

    variables, X = by_name([(front.variable_names, front.X) for front in fronts])
    outputs, values = by_name([(front.output_names, front.outputs) for front in fronts])
    constraints, duals = by_name(
        [
            (f.constraint_names, np.empty((len(f), 0)) if f.duals is None else f.duals)
            for f in fronts
        ]
    )
    normals = [
        np.full(front.F.shape, np.nan) if front.normals is None else front.normals[:, order]
        for front, order in zip(fronts, orders, strict=True)
    ]
    parameters = [
        parameter if order == orders[0] else None
        for front, order in zip(fronts, orders, strict=True)
        for parameter in front.parameters
    ]
    shared = first.scenarios and all(first.scenarios._is_like(f.scenarios) for f in fronts)
    active = [names for front in fronts for names in front.active]
    return Front(
        F[kept],
        X[kept],
        objective_names=first.objective_names,
        variable_names=variables,
        senses=first.senses,
        parameters=[parameters[k] for k in kept],
        optimality=[labels[k] for k in kept],
        normals=np.vstack(normals)[kept],
        active=[active[k] for k in kept],
        finished=all(front.finished for front in fronts),
        solves=[solve for front in fronts for solve in front.solves],
        evaluations=sum((front.evaluations for front in fronts), Evaluations()),
        method="merge",
        solver=", ".join(dict.fromkeys(front.solver for front in fronts if front.solver)),
        seconds=sum(front.seconds for front in fronts),
        constraint_names=constraints,
        duals=duals[kept] if constraints else None,
        outputs=values[kept],
        output_names=outputs,
        scenarios=first.scenarios if shared else None,
        units={name: unit for front in fronts for name, unit in front.units.items()},
    )
