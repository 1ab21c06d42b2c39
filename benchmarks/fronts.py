"""What a change does to the fronts and solve counts of 45 varied models.

    python benchmarks/fronts.py --save before.json       # before the change
    python benchmarks/fronts.py --against before.json    # after it

A front that differs is given with its hypervolume, as a share of the earlier one's. Exits 1 if
one has lost over 0.1% of that, a proof, or its finish.
"""

import argparse
import json
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import moocore
import numpy as np
from integer_models import batch_plant, discs, random_model
from linear_models import random_lp
from planning_models import plants_in_millions, projects, simulated, unserved

import pyomo_mos as mos

_LOSS = 1e-3


def listed(name: str, **sizes: Any) -> Callable[[], Any]:
    return partial(mos.catalog.build, name, **sizes)


def linear(seed: int, objectives: int) -> Callable[[], Any]:
    return lambda: random_lp(seed, objectives).model()


RUNS: dict[str, tuple[Callable[[], Any], dict[str, Any]]] = {
    "sch": (listed("sch"), {}),
    "sch, gap": (listed("sch"), {"gap": 0.01}),
    "sch, gap by Ipopt": (listed("sch"), {"gap": 0.01, "solver": "ipopt"}),
    "fon, gap": (listed("fon"), {"gap": 0.1}),
    "kur": (listed("kur"), {"points": 40}),
    "zdt1": (listed("zdt1"), {}),
    "zdt2, limits": (listed("zdt2"), {"points": 20, "limits": {"f1": (0.2, 0.6)}}),
    "zdt3": (listed("zdt3"), {"points": 50}),
    "dtlz2": (listed("dtlz2"), {"points": 60}),
    "dtlz7": (listed("dtlz7"), {"points": 60}),
    "uf1": (listed("uf1"), {"points": 40}),
    "cf2": (listed("cf2"), {"points": 30}),
    "mw3": (listed("mw3"), {"points": 30}),
    "truss": (listed("four_bar_truss"), {}),
    "beam": (listed("welded_beam"), {"points": 40}),
    "brake": (listed("disc_brake"), {"points": 12}),
    "car": (listed("car_side_impact"), {"points": 40}),
    "energy": (listed("energy_system"), {"points": 30}),
    "energy, gap": (listed("energy_system"), {"gap": 0.01}),
    "commitment": (listed("unit_commitment"), {"points": 8}),
    **{
        name: (listed("zdt1"), {"points": 15, "method": name})
        for name in ("ewsm", "nsm", "snsm", "epsilon", "tchebycheff", "nbi")
    },
    "snsm by SCIP": (listed("sch"), {"points": 8, "method": "snsm", "solver": "scip"}),
    "epsilon, LP": (linear(1, 2), {"points": 10, "method": "epsilon"}),
    **{f"LP corners, {count}": (linear(count, count), {"points": "all"}) for count in (2, 3, 4)},
    "LP gap, 3": (linear(4, 3), {"gap": 0.05}),
    "no conflict": (linear(5, 3), {"gap": 0.05}),
    "binaries, 2": (partial(random_model, 1, 2, size=12), {"points": "all"}),
    "binaries, 3": (partial(random_model, 2, 3), {"points": "all"}),
    "integers, 2": (partial(random_model, 3, 2, most=3, size=5), {"points": 6}),
    "integers, curved": (partial(random_model, 4, 2, curved=True), {"points": "all"}),
    "batch plant": (batch_plant, {"points": 10}),
    "discs": (partial(discs, 3), {"points": 20}),
    "discs, gap": (partial(discs, 2), {"gap": 0.05}),
    "plants": (plants_in_millions, {"gap": 0.02}),
    "projects": (projects, {"points": "all"}),
    "unserved": (unserved, {"points": 20}),
    "unserved, curved": (partial(unserved, curved=True), {"points": 20}),
    "simulator": (simulated, {"points": 10}),
}


def measure(name: str) -> dict[str, Any]:
    build, arguments = RUNS[name]
    model = build()
    model, began = model[0] if isinstance(model, tuple) else model, time.process_time()
    front = mos.solve(model, **arguments)
    return {
        "F": (front.F * front.signs).tolist(),
        "global": front.optimality.count("global"),
        "gap": front.gap,
        "finished": front.finished,
        "solves": len(front.solves),
        "notes": list(front.notes),
        "seconds": time.process_time() - began,
    }


def changes(then: dict[str, Any], now: dict[str, Any]) -> tuple[list[str], bool]:
    """In words, and whether any is for the worse."""
    keys = ("global", "gap", "finished", "solves", "notes")
    found = [f"{key} {then[key]} -> {now[key]}" for key in keys if then[key] != now[key]]
    is_worse = then["finished"] > now["finished"] or (now["gap"] is None) > (then["gap"] is None)
    is_worse |= now["global"] / len(now["F"]) < then["global"] / len(then["F"])
    if then["F"] != now["F"]:
        low, span = np.min(then["F"], axis=0), np.ptp(then["F"], axis=0)
        old, new = (
            moocore.hypervolume((run["F"] - low) / np.where(span > 0, span, 1), ref=1.1)
            for run in (then, now)
        )
        found.append(f"points {len(then['F'])} -> {len(now['F'])}, hypervolume {new / old:.5f}")
        is_worse |= new < (1 - _LOSS) * old
    return found, is_worse


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(RUNS))
    parser.add_argument("--save", type=Path)
    parser.add_argument("--against", type=Path)
    given, results, worse = parser.parse_args(), {}, 0
    earlier = json.loads(given.against.read_text()) if given.against else {}
    for name in given.names:
        results[name] = now = measure(name)
        found, is_worse = changes(earlier[name], now) if name in earlier else ([], False)
        worse += is_worse
        sizes = f"{len(now['F']):4} points {now['solves']:5} solves {now['seconds']:5.1f} s"
        print(f"{name:18} {sizes}", "WORSE" * is_worse, "; ".join(found), flush=True)
    if given.save:
        given.save.write_text(json.dumps(results))
    return int(worse > 0)


if __name__ == "__main__":
    sys.exit(main())
