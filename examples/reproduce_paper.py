"""Repeat section 6 of Long, Jiang and Li's paper, with `adaptive` beside each experiment.

    python reproduce_paper.py --out paper

It prints the tables and saves three figures. Each study has a folder with its fronts, results.csv
and report.html, and the same command resumes. The baselines need `pyomo-mos[baselines]`.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pyomo_mos as mos

TWO_OBJECTIVES = ["sch", "fon", "kur", "zdt1", "zdt2", "zdt3", "zdt4", "zdt6"]
THREE_OBJECTIVES = ["dtlz1", "dtlz2"]
CEC_EVALUATIONS = 300_000
# From the paper's Table 2: the IGD of its SNSM, and of the best entrant of CEC 2009.
PUBLISHED = {
    "uf1": (0.00381, 0.00435),
    "uf2": (0.0072, 0.00615),
    "uf3": (0.00380, 0.00742),
    "uf4": (0.01833, 0.02356),
    "uf5": (0.7032, 0.01489),
    "uf6": (0.00976, 0.00587),
    "uf7": (0.01063, 0.00444),
    "uf8": (0.1707, 0.0584),
    "uf9": (0.0339, 0.04896),
    "uf10": (0.2382, 0.15306),
}
COLOURS = {"adaptive": "tab:blue", "nsga2": "tab:green", "moead": "tab:purple"}
PAPER_COLOUR = "tab:red"


def run_study(options, name, models, methods, seeds, references=None, max_evaluations=None):
    """Its table, with each run's front and reference, and how far the one lags behind the other."""
    study = mos.compare(
        models,
        methods,
        seeds=1 if options.quick else seeds,
        points=4 if options.quick else None,
        max_evaluations=300 if options.quick else max_evaluations,
        references=references,
        out=options.out / name,
        workers=options.workers,
    )
    if not study.finished:
        raise SystemExit("Interrupted. The same command resumes.")
    for run in study.table[study.table.status == "failed"].itertuples():
        print(f"{run.method} failed on {run.model}: {run.reason}")
    runs = study.table[study.table.status != "failed"].copy()
    known = references or {model: mos.catalog.reference_front(model) for model in set(runs.model)}
    fronts = [study.front(run.model, run.method, seed=run.seed) for run in runs.itertuples()]
    lags = [lag(front, known[model]) for front, model in zip(fronts, runs.model, strict=True)]
    return runs.assign(
        drawing=list(zip(fronts, runs.model.map(known.get), strict=True)),
        lag=[values.mean() for values in lags],
        dominated=[(values > 1e-4).sum() for values in lags],
    )


def lag(front, reference):
    """For each point, the share of every objective's range by which the true front beats it."""
    shares = (front.F[:, None] - reference) / np.ptp(reference, axis=0)
    return shares.min(axis=2).max(axis=1).clip(0)


def illustrative_examples(options):
    """Section 6.1, Figures 6 to 10."""
    on_sch = {"ewsm lattice": mos.EWSM(), "ewsm random": mos.EWSM(weights="random")}
    on_fon = {}
    for placement in ("faces", "simplex"):
        on_fon[f"nsm {placement}"] = mos.NSM(placement=placement, alpha=1)
        on_fon[f"snsm {placement} unsorted"] = mos.SNSM(placement=placement, alpha=1, sort=False)
        on_fon[f"snsm {placement}"] = mos.SNSM(placement=placement, alpha=1)
    # The paper's Table 1 prints sin³(x), where its source has sin(x³).
    forms = {"kur": {}} if options.quick else {"kur": {}, "kur sin³": {"sine_cubed": True}}
    kur = {label: mos.catalog.build("kur", **form) for label, form in forms.items()}
    kur_fronts = {label: mos.catalog.reference_front("kur", **forms[label]) for label in forms}
    adaptive = {"adaptive": "adaptive"}
    runs = pd.concat(
        [
            run_study(options, "sch", "sch", on_sch | adaptive, options.seeds),
            run_study(options, "fon", "fon", on_fon | adaptive, options.seeds),
            run_study(options, "kur", kur, ["nsm", "snsm", "adaptive"], options.seeds, kur_fronts),
        ],
        ignore_index=True,
    )
    show("Section 6.1", medians(runs, ["points", "dominated", "igd_unscaled", "spacing"]))
    panels = [[run] for run in typical(runs).itertuples()]
    draw(panels, options.out / "paper-examples.png", with_parameters=True)


def against_baselines(options):
    """Section 6.2, Figures 11 to 13. The populations are the defaults, 100 and 150."""
    tables = []
    for objectives, models, generations in ((2, TWO_OBJECTIVES, 50), (3, THREE_OBJECTIVES, 100)):
        if options.quick:
            models, generations = models[:1], 2
        baselines = [mos.NSGA2(generations=generations), mos.MOEAD(generations=generations)]
        methods = [*baselines, "snsm", "adaptive"]
        tables.append(
            run_study(options, f"{objectives}-objectives", models, methods, options.seeds)
        )
    runs = pd.concat(tables, ignore_index=True)
    columns = ["points", "igd_unscaled", "lag", "spacing", "evaluations", "cpu_seconds"]
    show("Section 6.2", medians(runs, columns))
    curves, surfaces = map(typical, tables)
    panels = by_model(curves) + [[run] for run in surfaces.itertuples()]
    draw(panels, options.out / "paper-baselines.png")


def cec_2009(options):
    """Section 6.3, Table 2."""
    models = ["uf1"] if options.quick else list(PUBLISHED)
    methods = ["snsm", "adaptive"]
    runs = run_study(options, "cec-2009", models, methods, options.cec_seeds, None, CEC_EVALUATIONS)
    published = pd.DataFrame(PUBLISHED, index=["paper's snsm", "best entrant"]).T.loc[models]
    ours = medians(runs, ["igd_unscaled", "points", "evaluations", "cpu_seconds"]).unstack()
    show("Table 2: IGD", published.join(ours["igd_unscaled"]))
    show("Table 2: work", ours.drop(columns="igd_unscaled").loc[models])
    draw(by_model(typical(runs)), options.out / "paper-cec-2009.png")


def medians(runs, columns):
    return runs.groupby(["model", "method"], sort=False)[columns].median().astype(float)


def typical(runs):
    """For each model and method, the seed of median IGD."""
    groups = runs.groupby(["model", "method"], sort=False).igd
    return runs.loc[[igd.sort_values().index[len(igd) // 2] for _, igd in groups]]


def by_model(runs):
    return [list(own.itertuples()) for _, own in runs.groupby("model", sort=False)]


def show(title, table):
    def number(value):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    print(f"\n{title}\n{table.to_string(float_format=number)}", flush=True)


def draw(panels, path, with_parameters=False):
    """A panel for each list of runs, over the true front in grey."""
    rows = -(-len(panels) // 4)
    figure = Figure(figsize=(11, 2.6 * rows))
    figure.subplots_adjust(0.04, 0.12 / rows, 0.98, 1 - 0.12 / rows, wspace=0.2, hspace=0.3)
    for place, runs in enumerate(panels, 1):
        reference = runs[0].drawing[1]
        is_surface = reference.shape[1] == 3
        ax = figure.add_subplot(rows, 4, place, projection="3d" if is_surface else None)
        ax.plot(*reference[:: 7 if is_surface else 1].T, ".", color="0.75", markersize=2)
        for run in runs:
            front, colour = run.drawing[0], COLOURS.get(run.method, PAPER_COLOUR)
            size = 1.5 if run.method == "adaptive" and len(runs) > 1 else 3.5
            look = {"color": colour, "markersize": size, "fillstyle": "none", "label": run.method}
            ax.plot(*front.F.T, "o", markeredgewidth=0.7, **look)
            if with_parameters and run.method != "adaptive":
                parameters = np.array([row for row in front.parameters if row]).reshape(-1, 2)
                ax.plot(*parameters.T, ".", color="black", markersize=1.5)
        alone = len(runs) == 1
        ax.set_title(runs[0].model.upper() + f": {runs[0].method}" * alone, size=10)
        ax.tick_params(labelsize=7, pad=0 if is_surface else 2)
        if is_surface:
            ax.view_init(elev=24, azim=40)
        if place == 1 and not alone:
            ax.legend(fontsize=8)
    figure.savefig(path, dpi=100)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--out", type=Path, default=Path("paper"), help="the folder to write")
    parser.add_argument("--seeds", type=int, default=3, help="for sections 6.1 and 6.2")
    parser.add_argument("--cec-seeds", type=int, default=1, help="for Table 2")
    parser.add_argument("--workers", type=int, default=1, help="runs side by side")
    parser.add_argument("--quick", action="store_true", help="a token size, to check that it runs")
    options = parser.parse_args(arguments)
    illustrative_examples(options)
    against_baselines(options)
    cec_2009(options)


if __name__ == "__main__":
    main()
