"""One design of a front."""

import math
from dataclasses import dataclass, field
from typing import Any

from pyomo_mos.errors import ModelError, UsageError
from pyomo_mos.front.scenarios import Scenarios, in_scenario
from pyomo_mos.front.wording import PROOF, assignments, html_summary, some_of, value_rows


@dataclass(frozen=True, repr=False)
class Point:
    """A design with its objective values, both keyed by Pyomo name.

    Attributes:
        objectives: the objectives' values, in your signs and units.
        variables: the variables' values.
        parameter: the λ, θ or ε of the subproblem that produced it, or None.
        optimality: "global" (proven efficient), "local" (no nearby design is better) or "feasible".
        active: the names of the inequality constraints and variable bounds that hold it back.
        duals: the constraints' duals, if the model had a `dual` suffix when it was solved, and
            otherwise None. Empty where they are not known.
        outputs: the recorded expressions' values.
        scenarios: None, or the `Scenarios` that it was computed for.
    """

    objectives: dict[str, float]
    variables: dict[str, float]
    parameter: tuple[float, ...] | None = None
    optimality: str = "feasible"
    active: tuple[str, ...] = ()
    duals: dict[str, float] | None = field(default=None, compare=False)
    outputs: dict[str, float] = field(default_factory=dict, compare=False)
    scenarios: Scenarios | None = field(default=None, compare=False)

    def load(self, model: Any, scenario: Any = None) -> None:
        """Put this design into the variables of `model`, matched by name.

        Fixed variables keep their values. If a name is missing, nothing is changed. If the point
        has `duals`, they replace the content of the model's `dual` suffix.

        Of a point for several scenarios, only the design is loaded. With the name of a `scenario`,
        so are its data and its own variables.
        """
        from pyomo.core import BooleanVar, Constraint, Var

        from pyomo_mos.components import all_of, data_by_name, is_abstract, is_model, set_datum

        if not is_model(model):
            raise UsageError(f"load() takes a Pyomo model, not {type(model).__name__}.")
        if is_abstract(model):
            raise ModelError("The model is abstract. Load into model.create_instance(...).")
        if not self.variables:
            raise UsageError(
                "This point holds objective values only, so it has no design to load. "
                "Open the front from its .json file."
            )
        values, data, duals = self._in_scenario(scenario)
        booleans = list(all_of(model, BooleanVar))
        found = {variable.name: variable for variable in (*all_of(model, Var), *booleans)}
        settable = data_by_name(model) if data else {}
        if missing := [name for name in data if name not in settable]:
            raise ModelError(
                f"The model has no mutable Param or fixed Var {some_of(missing)}, so nothing was "
                "loaded. Pass the model that this front was computed from."
            )
        if missing := [name for name in values if name not in found]:
            raise ModelError(
                f"The model has no variable {some_of(missing)}, so nothing was loaded. "
                "Pass the model that this front was computed from, built with the same data."
            )
        for name, value in data.items():
            set_datum(settable[name], value)
        for boolean in booleans:
            if (binary := boolean.get_associated_binary()) is not None and binary.name in values:
                values.setdefault(boolean.name, values[binary.name])
        for name, value in values.items():
            variable = found[name]
            if not variable.fixed and not math.isnan(value):
                typed = value > 0.5 if variable.is_logical_type() else value
                # A solver's value can lie a rounding error outside the domain or the bounds.
                variable.set_value(typed, skip_validation=True)
        if self.duals is not None and (suffix := dual_suffix(model)) is not None:
            suffix.clear()
            # A constraint without a free variable or a limit never reaches a solver.
            for constraint in all_of(model, Constraint, active=True) if duals else ():
                suffix[constraint] = duals.get(constraint.name, 0.0)

    def _in_scenario(self, scenario: Any) -> tuple[dict[str, float], ...]:
        """The variables, the data and the duals to load."""
        duals = self.duals or {}
        if self.scenarios is None:
            if scenario is not None:
                raise UsageError("This point was not computed for scenarios. Leave out scenario=.")
            return dict(self.variables), {}, duals
        name = None if scenario is None else str(scenario)
        data = {} if name is None else self.scenarios._data(name)
        values = in_scenario(self.variables, set(self.scenarios.design), name)
        return values, data, in_scenario(duals, (), name) | duals

    def __repr__(self) -> str:
        return f"<Point {assignments(self.objectives)} ({self.optimality})>"

    def __str__(self) -> str:
        parts = {
            "objectives": assignments(self.objectives),
            "outputs": assignments(self.outputs),
            "variables": assignments(self.variables),
            "active": some_of(self.active, 12),
            "optimality": self.optimality,
        }
        return "\n".join(f"{label:<11} {text}" for label, text in parts.items() if text)

    def _repr_html_(self) -> str:
        groups = {"objective": self.objectives, "output": self.outputs, "variable": self.variables}
        tables = [
            [[kind, "value"], *value_rows(values)] for kind, values in groups.items() if values
        ]
        active = [f"Active: {some_of(self.active, 12)}"] * bool(self.active)
        return html_summary(f"Point: {PROOF[self.optimality]}", active, tables)


def dual_suffix(model: Any) -> Any:
    """The suffix in which a model asks for its constraints' duals, or None."""
    from pyomo.core import Suffix

    from pyomo_mos.components import child_named

    suffix = child_named(model, "dual")
    return suffix if getattr(suffix, "direction", 0) & Suffix.IMPORT else None
