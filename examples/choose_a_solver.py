"""One model through a local and a global solver, and what each can promise.

Run `python choose_a_solver.py`. Solvers that are not installed say how to get them.
"""

import pyomo.environ as pyo

import pyomo_mos as mos


def create_model() -> pyo.ConcreteModel:
    """A pump's speed against its vibration, which peaks again and again as the speed rises."""
    m = pyo.ConcreteModel("pump")
    m.speed = pyo.Var(bounds=(1, 4))
    m.flow = pyo.Objective(expr=10 * m.speed, sense=pyo.maximize)
    m.vibration = pyo.Objective(expr=1 + m.speed + pyo.sin(5 * m.speed))
    return m


def describe(front: mos.Front) -> str:
    labels = ", ".join(sorted({point.optimality for point in front}))
    return f"{len(front)} points by {front.solver}, labelled {labels}"


def main() -> None:
    model = create_model()
    for solver in ("auto", "ipopt-exe", "scip", "couenne"):
        try:
            print(f"{solver}: {describe(mos.solve(model, solver=solver, points=6))}")
        except mos.SolverError as error:
            print(f"{solver}: {error}")

    # A gearbox with whole steps: "auto" turns to a solver that keeps them whole.
    model.speed.domain = pyo.Integers
    print(f"auto, with integers: {describe(mos.solve(model))}")


if __name__ == "__main__":
    main()
