"""Complete knapsack fronts on HiGHS with one worker: pyomo_mos beside pyaugmecon 2.

    python benchmarks/knapsack.py DATA [--peer-python PYTHON] [--peer-results FILE]

DATA is a folder of JSON files with `profits`, `weights`, `capacities` and the exact `front`.
PYTHON is an interpreter that has pyaugmecon and highspy (Python 3.12 or later). Each run gets a
process of its own. Times are CPU seconds of the solve, without imports and model building.
Exits 1 if a front of pyomo_mos is not the exact one.
"""

import argparse
import json
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import highspy  # noqa: F401  (loaded before either clock starts)
import pyomo.environ as pyo

MOST_SECONDS = 900


def build(data: dict[str, Any]) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(data["profits"][0])), within=pyo.Binary)
    model.fits = pyo.ConstraintList()
    for weights, capacity in zip(data["weights"], data["capacities"], strict=True):
        model.fits.add(sum(w * model.x[j] for j, w in enumerate(weights)) <= capacity)
    model.obj_list = pyo.ObjectiveList()
    for profits in data["profits"]:
        model.obj_list.add(sum(p * model.x[j] for j, p in enumerate(profits)), sense=pyo.maximize)
    return model


def measure(side: str, instance: Path) -> dict[str, Any]:
    data = json.loads(instance.read_text())
    model = build(data)
    if side == "pyomo_mos":
        from pyomo_mos import solve

        started = time.process_time()
        points = solve(model, points="all", solver="highs", progress=False).F
    else:
        from pyaugmecon import PyAugmecon

        quiet = {"write_csv": False, "progress_bar": False, "log_to_console": False}
        started = time.process_time()
        points = PyAugmecon(model, {"workers": 1, "solver_name": "highs", **quiet}).solve().points
    seconds = time.process_time() - started
    found = sorted([round(value) for value in point] for point in points)
    return {"seconds": seconds, "points": len(found), "exact": found == sorted(data["front"])}


def in_own_process(python: str, side: str, instance: Path) -> dict[str, Any]:
    command = [python, str(Path(__file__).resolve()), str(instance.resolve()), "--side", side]
    with tempfile.TemporaryDirectory() as folder:  # pyaugmecon writes logs where it runs
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True)
    if done.returncode == -signal.SIGXCPU:
        return {"seconds": MOST_SECONDS, "points": None, "exact": False}
    done.check_returncode()
    return json.loads(done.stdout.splitlines()[-1])


def cells(result: dict[str, Any]) -> str:
    if result["points"] is None:
        return f"over {result['seconds']} | stopped"
    return f"{result['seconds']:.1f} | {result['points']}, {'' if result['exact'] else 'not '}exact"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--peer-python", help="an interpreter that has pyaugmecon")
    parser.add_argument("--peer-results", type=Path, help="keeps pyaugmecon's runs, for reuse")
    parser.add_argument("--side", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.side:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS + 5))
        print(json.dumps(measure(arguments.side, arguments.data)))
        return 0

    instances = sorted(arguments.data.glob("*.json"))
    if not instances:
        parser.error(f"{arguments.data} holds no JSON file")
    kept = arguments.peer_results
    peer = json.loads(kept.read_text()) if kept and kept.exists() else {}
    own = {}
    print("| instance | pyomo_mos, s | points | pyaugmecon, s | points | ratio |")
    print("| --- " * 6 + "|")
    for instance in instances:
        name = instance.stem
        own[name] = in_own_process(sys.executable, "pyomo_mos", instance)
        if arguments.peer_python and name not in peer:
            peer[name] = in_own_process(arguments.peer_python, "pyaugmecon", instance)
            if kept:
                kept.write_text(json.dumps(peer))
        beside = "| |"
        if name in peer:
            beside = f"{cells(peer[name])} | {peer[name]['seconds'] / own[name]['seconds']:.1f}"
        print(f"| {name} | {cells(own[name])} | {beside} |", flush=True)
    if own.keys() <= peer.keys():
        ours, theirs = (sum(side[name]["seconds"] for name in own) for side in (own, peer))
        print(f"| all | {ours:.1f} | | {theirs:.1f} | | {theirs / ours:.1f} |")
    return 0 if all(result["exact"] for result in own.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
