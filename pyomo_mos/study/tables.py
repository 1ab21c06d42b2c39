"""The tidy table of runs, and what is derived from it: summary, ranks and profiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyomo_mos.front.wording import listed
from pyomo_mos.study import ranking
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
    return row | normalisation.measure(front) | {"reference": normalisation.kind}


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
    rows = rows.reset_index()
    places = {
        model: ranking.ranks(_samples(own, own.igd_plus), ranking.SAME_QUALITY)
        for model, own in table.groupby("model", sort=False)
    }
    pairs = zip(rows.model, entrants(rows), strict=True)
    rows.insert(len(LABELS), "rank", [places[model][name] for model, name in pairs])
    return rows


def outcome(runs: pd.DataFrame) -> str:
    """Who won or tied on one model, in a sentence."""
    quality = _samples(runs, runs.igd_plus)
    best, *behind = ranking.tied_groups(quality, ranking.SAME_QUALITY)
    if (igd := np.median(quality[best[0]])) == np.inf:
        return "No entrant gave a front on most seeds."
    if len(best) == 1:
        return (
            f"{best[0]} gave {'the best' if behind else 'a'} front, with an IGD+ of {short(igd)}."
        )
    times = _samples(runs, processor_seconds(runs))
    quickest, *slower = ranking.tied_groups({name: times[name] for name in best}, ranking.SAME_TIME)
    text = f"{listed(best)} tie for the best front, with an IGD+ of {short(igd)}"
    if not slower:
        return f"{text}, and in processor time too."
    least, later = (short(np.median(times[group[0]])) for group in (quickest, slower[0]))
    return f"{text}; {listed(quickest)} took the least processor time, {least} s against {later} s."


def processor_seconds(table: pd.DataFrame) -> pd.Series:
    """Where a folder has lost them, the wall time has to do."""
    return table.cpu_seconds.fillna(table.seconds)


def _samples(runs: pd.DataFrame, values: pd.Series) -> dict[str, np.ndarray]:
    groups = values.fillna(np.inf).groupby(entrants(runs), sort=False)
    return {name: own.to_numpy(float) for name, own in groups}


def troubles(table: pd.DataFrame) -> pd.Series:
    """How many runs fell short, by model, entrant, status and reason."""
    rows = table.assign(entrant=entrants(table))[table.status != "finished"]
    return rows.groupby(["model", "entrant", "status", "reason"], sort=False).size()


def time_ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Processor seconds over those of the fastest good run; inf for a run that is not good."""
    best = table.groupby(["model", "seed"]).hypervolume.transform("max")
    is_good = (table.hypervolume >= GOOD_SHARE * best) & (best > 0)
    return _ratios(table, processor_seconds(table).where(is_good))


def quality_ratios(table: pd.DataFrame) -> pd.DataFrame:
    return _ratios(table, table.igd_plus.clip(lower=LEAST_IGD))


def _ratios(table: pd.DataFrame, cost: pd.Series) -> pd.DataFrame:
    """Dolan and Moré's ratios: a row for each model and seed, a column for each entrant."""
    names = entrants(table)
    costs = cost.groupby([table.model, table.seed, names]).min().unstack()[names.unique()]
    return costs.div(costs.min(axis=1), axis=0).fillna(np.inf)
