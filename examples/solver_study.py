"""A local solver against global ones, on four engineering designs, with equal time for each.

    python solver_study.py --out solver-study

Couenne takes part where it is installed. Elsewhere its rows say that it is missing.
"""

import argparse
from pathlib import Path

import pyomo_mos as mos

DESIGNS = ["four_bar_truss", "welded_beam", "disc_brake", "car_side_impact"]
SOLVERS = ["ipopt", "scip", "couenne"]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("designs", nargs="*", default=DESIGNS, help="catalog names or model files")
    parser.add_argument(
        "--out", type=Path, default=Path("solver-study"), help="the folder to write"
    )
    parser.add_argument("--points", type=int, default=30, help="in each front")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each run")
    options = parser.parse_args(arguments)

    study = mos.compare(
        options.designs,
        "adaptive",
        SOLVERS,
        points=options.points,
        time_limit=options.time_limit,
        out=options.out,
    )
    print(study)

    print("\nPoints proven globally optimal:")
    for run in study.table[study.table.points > 0].itertuples():
        front = study.front(run.model, solver=run.solver)
        print(f"  {run.model} on {run.solver}: {front.optimality.count('global')} of {len(front)}")
    print(f"\nThe report is {options.out / 'report.html'}")


if __name__ == "__main__":
    main()
