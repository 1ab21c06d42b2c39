"""The tidy table of runs, and what is derived from it: summary, ranks and profiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyomo_mos.study.normalisation import INDICATORS, Normalisation
from pyomo_mos.study.plan import Result, Run

LABELS = ["model", "method", "solver"]
MEASURES = ["points", *INDICATORS, "seconds", "cpu_seconds", "evaluations"]
_COLUMNS = [
    *LABELS,
    *("seed", "status"),
    *MEASURES,
    *("solves", "failed_solves", "solver_used", "reference", "reused", "reason"),
]
_COUNTS = ["points", "evaluations", "solves", "failed_solves"]
GOOD_SHARE = 0.99  # of the best hypervolume, for a run to count as having solved its problem
LEAST_IGD = 1e-4  # a run that makes up the whole reference would otherwise be infinitely ahead


def run_table(
    results: Mapping[Run, Result], normalisations: Mapping[str, Normalisation]
) -> pd.DataFrame:
    rows = [_row(run, result, normalisations) for run, result in results.items()]
    kinds = dict.fromkeys(MEASURES, "float") | dict.fromkeys(_COUNTS, "Int64")
    return pd.DataFrame(rows, columns=_COLUMNS).astype(kinds)


def _row(run: Run, result: Result, normalisations: Mapping[str, Normalisation]) -> dict[str, Any]:
    row: dict[str, Any] = {
        "model": run.case.label,
        "method": run.method,
        "solver": run.solver,
        "seed": run.seed,
        "status": "failed" if result.fault else "skipped",
        "reused": result.reused,
        "reason": " ".join(result.fault.split()) or "The study was interrupted.",
    }
    front = result.front
    if front is None:
        return row
    row |= {
        "status": ("finished" if front.finished else "unfinished") if len(front) else "failed",
        "points": len(front),
        "seconds": front.seconds,
        "cpu_seconds": result.cpu_seconds,
        "evaluations": front.evaluations.total or None,
        "solves": len(front.solves),
        "failed_solves": sum(record.status == "failed" for record in front.solves),
        "solver_used": front.solver,
        "reason": "" if front.finished else " ".join(front.notes),
    }
    if not len(front):
        return row | {"reason": f"No point was found. {row['reason']}".strip()}
    normalisation = normalisations[run.case.label]
    return (
        row
        | normalisation.measure(front)
        | {"reference": "union" if normalisation.is_union else "known"}
    )


def short(value: float) -> str:
    if 1000 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{4 if abs(value) >= 0.1 else 3}g}"


def entrants(table: pd.DataFrame) -> pd.Series:
    """A name for each row's method and solver together."""
    is_plain = table.solver.isin(["", "auto"])
    return table.method.where(is_plain, table.method + " on " + table.solver)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Medians over the seeds that gave a front. For the rank, any other seed counts as worst."""
    has_front = table.igd_plus.notna()
    measures = table[MEASURES].astype(float).where(has_front)
    groups = [table[label] for label in LABELS]
    rows = measures.groupby(groups, sort=False).median()
    rows.insert(0, "runs", has_front.groupby(groups, sort=False).size())
    rows.insert(1, "fronts", has_front.groupby(groups, sort=False).sum())
    score = table.igd_plus.fillna(np.inf).groupby(groups, sort=False).median()
    # Rounded, because a solver's tolerance should not decide a rank.
    rows.insert(0, "rank", score.round(6).groupby(level="model", sort=False).rank())
    return rows.reset_index()


def troubles(table: pd.DataFrame) -> pd.Series:
    """How many runs fell short, by model, entrant, status and reason."""
    rows = table.assign(entrant=entrants(table))[table.status != "finished"]
    return rows.groupby(["model", "entrant", "status", "reason"], sort=False).size()


def time_ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Seconds over those of the fastest good run; inf for a run that is not good."""
    best = table.groupby(["model", "seed"]).hypervolume.transform("max")
    is_good = (table.hypervolume >= GOOD_SHARE * best) & (best > 0)
    return _ratios(table, table.seconds.where(is_good))


def quality_ratios(table: pd.DataFrame) -> pd.DataFrame:
    return _ratios(table, table.igd_plus.clip(lower=LEAST_IGD))


def _ratios(table: pd.DataFrame, cost: pd.Series) -> pd.DataFrame:
    """Dolan and Moré's ratios: a row for each model and seed, a column for each entrant."""
    names = entrants(table)
    costs = cost.groupby([table.model, table.seed, names]).min().unstack()[names.unique()]
    return costs.div(costs.min(axis=1), axis=0).fillna(np.inf)
