"""The quality of a front against the calls of a simulator, for us and for black-box tools.

    python benchmarks/simulator.py [NAME...] [--calls 50 100] [--tools surrogate loop nsga2 optuna]

Quality is the scaled IGD+ of all designs tried, against a front from 40,000 calls; the median of
three seeds. Only we see the algebra round the simulator. Optuna needs `pip install optuna`.
"""

import argparse
from functools import cache
from typing import Any

import moocore
import numpy as np
import pyomo.environ as pyo
from scipy.interpolate import RBFInterpolator
from scipy.stats import qmc
from simulator_cases import CASES, Case

import pyomo_mos as mos

SEEDS = range(3)


def efficient(case: Case, answers: np.ndarray) -> np.ndarray:
    count = answers.shape[1] - case.limits
    rows = np.flatnonzero((answers[:, count:] <= 0).all(axis=1))
    return rows[moocore.is_nondominated(answers[rows, :count])] if len(rows) else rows


def front(case: Case, answers: np.ndarray) -> np.ndarray:
    return answers[efficient(case, answers), : answers.shape[1] - case.limits]


def reference(case: Case) -> np.ndarray:
    rng = np.random.default_rng(0)
    shares = rng.random((4000, len(case.bounds)))
    answers = case.answers(case.at(shares))
    for step in np.geomspace(0.2, 0.003, 72):
        shares, answers = (table[efficient(case, answers)] for table in (shares, answers))
        new = rng.normal(rng.choice(shares, 500), step).clip(0, 1)
        shares, answers = np.vstack([shares, new]), np.vstack([answers, case.answers(case.at(new))])
    return front(case, answers)


def surrogate(case: Case, calls: int, seed: int) -> np.ndarray:
    m, simulate = pyo.ConcreteModel(), cache(case.simulate)
    m.x = pyo.Var(range(len(case.bounds)), bounds=lambda _, j: case.bounds[j])
    for j in case.integers:
        m.x[j].domain = pyo.Integers
    results = []
    for k in range(len(case.simulate(*np.mean(case.bounds, axis=1)))):
        m.add_component(f"y{k}", own := pyo.ExternalFunction(lambda *x, k=k: simulate(*x)[k]))
        results.append(own(*m.x.values()))
    rows = case.algebra(m.x, results)
    count = len(rows) - case.limits
    m.limits = pyo.Constraint(range(count, len(rows)), rule=lambda _, k: rows[k] <= 0)
    return mos.solve(m, rows[:count], method=mos.Surrogate(calls=calls), seed=seed).F


def loop(case: Case, calls: int, seed: int) -> np.ndarray:
    """Cubic radial basis functions; then the five candidates that add the most, and so on."""
    rng, width = np.random.default_rng(seed), len(case.bounds)
    low, high = np.array(case.bounds, dtype=float).T
    tried = (case.at(qmc.LatinHypercube(width, seed=seed).random(20)) - low) / (high - low)
    answers = case.answers(case.at(tried))
    while len(tried) < calls:
        best = tried[rows] if len(rows := efficient(case, answers)) else tried
        drawn = np.vstack([rng.random((1000, width)), rng.normal(rng.choice(best, 3000), 0.12)])
        drawn = (case.at(drawn.clip(0, 1)) - low) / (high - low)
        guess = RBFInterpolator(tried, answers, kernel="cubic", smoothing=1e-9)(drawn)
        drawn, guess, known = (
            drawn[efficient(case, guess)],
            front(case, guess),
            front(case, answers),
        )
        for _ in range(5):
            gains = (known[None] - guess[:, None]) / (np.ptp(guess, axis=0) + 1e-12)
            k = gains.max(axis=2).min(axis=1, initial=np.inf).argmax()
            known, tried = np.vstack([known, guess[k]]), np.vstack([tried, drawn[k]])
            answers = np.vstack([answers, case.answers(case.at(drawn[[k]]))])
    return front(case, answers)


def nsga2(case: Case, calls: int, seed: int) -> np.ndarray:
    """pymoo's, with a population of ten."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    tried, width = [], len(case.bounds)
    count = case.answers(case.at(np.full((1, width), 0.5))).shape[1] - case.limits

    class Hidden(Problem):
        def _evaluate(self, shares: np.ndarray, out: dict[str, Any], **_: Any) -> None:
            tried.append(case.answers(case.at(shares)))
            out["F"], out["G"] = np.hsplit(tried[-1], [count])

    problem = Hidden(n_var=width, n_obj=count, n_ieq_constr=case.limits, xl=0, xu=1)
    minimize(problem, NSGA2(10), ("n_eval", calls), seed=seed)
    return front(case, np.vstack(tried)[:calls])


def optuna(case: Case, calls: int, seed: int) -> np.ndarray:
    """Its tree-structured Parzen estimator."""
    import optuna as library

    library.logging.set_verbosity(library.logging.ERROR)
    tried, width = [], len(case.bounds)
    count = case.answers(case.at(np.full((1, width), 0.5))).shape[1] - case.limits

    def objectives(trial: Any) -> list[float]:
        shares = [trial.suggest_float(f"x{j}", 0, 1) for j in range(width)]
        tried.extend(case.answers(case.at(np.array([shares]))))
        return tried[-1][:count].tolist()

    limits = (lambda trial: tried[trial.number][count:]) if case.limits else None
    sampler = library.samplers.TPESampler(seed=seed, constraints_func=limits)
    library.create_study(directions=["minimize"] * count, sampler=sampler).optimize(
        objectives, calls
    )
    return front(case, np.array(tried))


TOOLS = {tool.__name__: tool for tool in (surrogate, loop, nsga2, optuna)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--calls", type=int, nargs="+", default=[50, 100])
    parser.add_argument("--tools", choices=TOOLS, nargs="+", default=list(TOOLS))
    given = parser.parse_args()
    print("| simulator | calls |", " | ".join(given.tools), "|")
    for name in given.names:
        true = reference(case := CASES[name])
        span = np.ptp(true, axis=0)
        for calls in given.calls:
            cells = [
                np.median(
                    [
                        moocore.igd_plus(TOOLS[tool](case, calls, s) / span, true / span)
                        for s in SEEDS
                    ]
                )
                for tool in given.tools
            ]
            print(f"| `{name}` | {calls} |", " | ".join(f"{c:.4f}" for c in cells), "|", flush=True)


if __name__ == "__main__":
    main()
