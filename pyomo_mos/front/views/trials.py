"""Short tables of what `evaluate` and `sensitivity` return."""

from collections import Counter
from typing import TYPE_CHECKING

from pyomo_mos.front.wording import number, some_of

if TYPE_CHECKING:
    import pandas as pd

STEP = 0.1  # of each parameter's value, so that effects in unlike units can be compared


def rows_by_point(table: "pd.DataFrame") -> list[list[str]]:
    """A heading, and for each point how often it holds, its objectives there, and what breaks."""
    names = list(table.columns[4:])
    rows = [["point", "feasible in", *names, "breaks"]]
    for point, own in table.groupby("point"):
        held = own[own.feasible.fillna(False)]
        ends = [
            dict.fromkeys(map(number, held[name].agg(["min", "max"]).dropna())) for name in names
        ]
        broken = Counter(name for violated in own.violated for name in violated)
        worst = some_of([name for name, _ in broken.most_common()], 3)
        rows.append([str(point), f"{len(held)} of {len(own)}", *map(" to ".join, ends), worst])
    return rows


def effects_table(effects: "pd.Series") -> "pd.DataFrame":
    """With the largest effect of a `STEP` first."""
    import pandas as pd

    values = effects.index.map(effects.attrs["values"]).to_numpy(float)
    step = f"change at +{STEP:.0%}"
    table = pd.DataFrame(
        {
            "parameter": effects.index,
            "value": values,
            f"{effects.name} for each unit": effects.to_numpy(),
            step: STEP * abs(values) * effects.to_numpy(),
            "one-sided": effects.index.isin(effects.attrs["one_sided"]),
        }
    )
    return table.sort_values(step, key=abs, ascending=False, kind="stable")
