"""The scenarios that a front was computed for."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UsageError
from pyomo_mos.front.wording import counted, some_of


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The data of each scenario, and how one design was chosen for them all.

    Attributes:
        names: those of the scenarios.
        probabilities: one for each scenario.
        parameters: the names of the Params and fixed Vars that they set.
        values: a row for each scenario, and a column for each parameter.
        design: the names of the shared variables. Any other `x` is `x[dry]` in the scenario dry.
        risks: for each objective, the worst share of the scenarios whose mean it is. So 1 is the
            plain mean, and 0 the worst case.
    """

    names: tuple[str, ...]
    probabilities: Floats
    parameters: tuple[str, ...]
    values: Floats
    design: tuple[str, ...]
    risks: dict[str, float]

    def __post_init__(self) -> None:
        shape = len(self.names), len(self.parameters)
        if (self.values.shape, self.probabilities.shape) != (shape, shape[:1]):
            raise ValueError("The scenarios' values do not fit their names.")

    def __str__(self) -> str:
        words = {1.0: "mean", 0.0: "worst case"}
        risks = [
            f"{name}: {words.get(share) or f'mean of the worst {100 * share:.4g}%'}"
            for name, share in self.risks.items()
        ]
        return "; ".join([counted(len(self.names), "scenario"), *risks])

    def _data(self, scenario: str) -> dict[str, float]:
        if scenario not in self.names:
            raise UsageError(f"There is no scenario {scenario!r}, only {some_of(self.names)}.")
        row = self.values[self.names.index(scenario)]
        return dict(zip(self.parameters, row.tolist(), strict=True))

    def _is_like(self, other: "Scenarios | None") -> bool:
        return (
            other is not None
            and (self.names, self.parameters, self.design)
            == (other.names, other.parameters, other.design)
            and bool((self.values == other.values).all())
        )


def in_scenario(
    values: Mapping[str, float], shared: Container[str], scenario: str | None
) -> dict[str, float]:
    """The `shared` values and those of the scenario, under the model's own names."""
    ending = f"[{scenario}]"
    return {
        name if name in shared else name.removesuffix(ending): value
        for name, value in values.items()
        if name in shared or (scenario is not None and name.endswith(ending))
    }
