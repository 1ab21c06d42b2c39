"""From a Pyomo model to its Pareto front, and the questions that follow."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pyomo_mos.calls.alternatives import AlternativesCall
from pyomo_mos.calls.call import Call
from pyomo_mos.calls.preference import anchors_within, preferred
from pyomo_mos.calls.zoom import Zoom
from pyomo_mos.front import Front, Point
from pyomo_mos.front.selection import Limit
from pyomo_mos.methods.alternatives import Count
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.registry import named_method
from pyomo_mos.run.arguments import Arguments, check_points
from pyomo_mos.run.signals import sparing_imports
from pyomo_mos.search.task import Points

if TYPE_CHECKING:
    import pandas as pd

Risk = str | float | Mapping[str, str | float]


@sparing_imports
def solve(
    model: Any,
    objectives: Any = None,
    *,
    method: str | Method = "auto",
    solver: Any = "auto",
    points: Points | None = None,
    gap: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
    workers: Any = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    limits: Mapping[str, Limit] | None = None,
    start: Front | None = None,
    outputs: Any = None,
    callback: Callable[[Front], Any] | None = None,
    tee: bool = False,
    scenarios: Any = None,
    design: Any = None,
    risk: Risk = "mean",
) -> Front:
    """The Pareto front of a Pyomo model. The model is never changed.

    Args:
        model: a ConcreteModel, a block of one, or a `pyomo.kernel` block.
        objectives: Objectives, their names, or expressions (minimised); or a dict such as
            `{"cost": expression, "output": (expression, "max")}`. By default the active Objectives
            if two or more are active, otherwise all of them.
        method: "auto" chooses among "sandwich" (linear and convex models), "boxes" (integer
            models and proofs) and "adaptive" (the rest). The others are "ewsm", "nsm", "snsm",
            "epsilon", "tchebycheff", "nbi", "nsga2", "moead" and, for costly simulators,
            "surrogate". For settings, pass an object such as `Surrogate(calls=100)`.
        solver: "auto"; the local "ipopt", "ipopt-exe" or "bonmin"; the global "highs", "scip" or
            "couenne"; or any other Pyomo solver, by name or as an object.
        points: at most this many; 100 for two objectives, else 150; "all" for a finite front,
            for the corners and faces of a linear model, or for the segments of a
            mixed-integer one in two objectives.
        gap: add points until no design can beat them by more than this share of each objective's
            range, as in 0.01. It takes a global solver or a convex model.
        seed: the same seed gives the same front.
        time_limit: wall seconds for the whole call. Like Ctrl-C, it returns the front so far.
        solver_options: passed to the solver under its own names.
        workers: a count of local processes, a `concurrent.futures.Executor` or a Dask client.
        checkpoint: a file that records each solve, and from which the same call resumes.
        progress: show a bar; by default only in a terminal or notebook.
        limits: such as `{"cost": 12, "co2": (100, 500)}`, where one number means "no worse than".
            All points go to that part of the front.
        start: an earlier front. Its designs are checked against this model, and the search goes
            on from them.
        outputs: Expressions, Vars, their names, or `{"name": expression}`, to record at each point.
        callback: called with the front so far, whenever it has grown. To end the run and keep
            that front, it raises `KeyboardInterrupt`.
        tee: show the solver's log. It changes no result.
        scenarios: values of mutable Params or fixed Vars, such as `{"dry": {"price": 90}}`; or a
            DataFrame or CSV file with a row each. Without a `probability` they are equally likely.
            Every design then keeps the constraints in all of them, and each scenario's objectives
            are outputs such as `cost[dry]`.
        design: the Vars that are chosen before the scenario is known; by default all. The others
            adapt in each scenario.
        risk: "mean", "worst", or a share such as 0.1 for the mean of the worst tenth of the
            scenarios. One for all objectives, or a dict by name.

    Returns:
        The front. If it is not `finished`, its `notes` say why.

    Raises:
        MosError: or a subclass, saying what is wrong and what to do.
    """
    check_points(points, gap)
    arguments = Arguments.among(locals())
    chosen = named_method(method)
    return Zoom(Call(model, objectives, arguments), limits).front(chosen, points, gap)


@sparing_imports
def solve_point(
    model: Any,
    objectives: Any = None,
    *,
    order: Sequence[str] | None = None,
    slack: Mapping[str, float] | float | None = None,
    targets: Mapping[str, float] | None = None,
    weights: Mapping[str, float] | None = None,
    limits: Mapping[str, Limit] | None = None,
    solver: Any = "auto",
    solver_options: Mapping[str, Any] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: Any = 1,
    progress: bool | None = None,
    start: Front | None = None,
    outputs: Any = None,
    tee: bool = False,
    scenarios: Any = None,
    design: Any = None,
    risk: Risk = "mean",
) -> Point:
    """The one efficient design that meets a preference: `order`, `targets` or `weights`.

    If the search is cut short, it warns and returns the best design so far.

    Args:
        order: the objectives to optimise in turn. Any that are not named follow.
        slack: with `order`, what an earlier objective may give up: a dict in its own units, or
            one share of each named objective's best value.
        targets: aspiration levels, attainable or not. The design meets them most evenly, in shares
            of each range. Objectives without one are as good as the targets allow.
        weights: the factors of a weighted sum, in your units. None is negative: a maximised
            objective counts as a gain. One that is not named has the weight 0.

    The other arguments are those of `solve`.
    """
    call = Call(model, objectives, Arguments.among(locals()))
    front = preferred(call, limits, order, slack, targets, weights)
    for note in front.notes:
        warnings.warn(note, stacklevel=3)
    return front[0]


@sparing_imports
def alternatives(
    model: Any,
    near: Point | Front,
    vary: Any,
    *,
    objectives: Any = None,
    slack: Mapping[str, float] | float = 0.05,
    count: Count = None,
    solver: Any = "auto",
    solver_options: Mapping[str, Any] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: Any = 1,
    progress: bool | None = None,
    outputs: Any = None,
    tee: bool = False,
) -> Front:
    """Designs that are almost as good as a point, and differ from it in chosen quantities.

    Args:
        near: a point of the model; or a front, for each of its points. The output named `near`
            then has the position of the point that each design is near.
        vary: the Vars or Expressions that should differ, their names, or a dict such as
            `{"wind": sum(m.size[:, "wind"])}`. At most 500; they become outputs.
        slack: how much worse than `near` each objective may be: one share of its value, or a dict
            in its own units, with 0 for any that is not named.
        count: None for the designs with the least and the most of each quantity; a number up to
            200, for so many that are as unlike as can be found; or "all", for one design with each
            distinct value of whole-numbered quantities, up to 10,000.

    The other arguments are those of `solve`.

    Returns:
        The designs, dominated ones too, with no gap. `ranges` and `near` have the quantities'
        ranges, and printing it says which are needed, unused or free.
    """
    arguments = Arguments.among(locals())
    return AlternativesCall(model, objectives, near, vary, slack, arguments).explore(count)


@sparing_imports
def payoff_table(
    model: Any,
    objectives: Any = None,
    *,
    limits: Mapping[str, Limit] | None = None,
    solver: Any = "auto",
    solver_options: Mapping[str, Any] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: Any = 1,
    progress: bool | None = None,
    start: Front | None = None,
    outputs: Any = None,
    tee: bool = False,
    scenarios: Any = None,
    design: Any = None,
    risk: Risk = "mean",
) -> Front:
    """Each objective's lexicographically best design. The arguments are those of `solve`."""
    return anchors_within(Call(model, objectives, Arguments.among(locals())), limits)


@sparing_imports
def evaluate(
    model: Any,
    front: Front | Point,
    scenarios: Any = None,
    *,
    objectives: Any = None,
    design: Any = None,
    solver: Any = "auto",
    solver_options: Mapping[str, Any] | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: Any = 1,
    progress: bool | None = None,
    tee: bool = False,
) -> "pd.DataFrame":
    """How a front's designs fare on other data.

    Args:
        scenarios: as for `solve`. Without any, the model is taken as it is now.
        design: the Vars that keep their values. By default all do, or those that the front's own
            scenarios shared. The others are solved for, with the point's objectives as `targets`.

    The other arguments are those of `solve`.

    Returns:
        A row for each point and scenario: `point`, `scenario`, `feasible`, the names that are
        `violated`, and the objectives. Where a solver fails, `feasible` is NA, with a warning.
    """
    from pyomo_mos.uncertainty.evaluation import Evaluation

    return Evaluation(model, front, objectives, Arguments.among(locals())).table()


@sparing_imports
def sensitivity(
    model: Any, point: Point, parameters: Any = None, *, objectives: Any = None
) -> "pd.Series":
    """The change in a point's first objective for each unit of each parameter.

    The design may adapt, with the other objectives held and the integers fixed. Where a kink makes
    an effect differ up and down, a warning and `attrs["one_sided"]` name the parameter.

    Args:
        parameters: mutable Params and fixed Vars, or their names; by default all.
        objectives: those that the point was computed with.
    """
    from pyomo_mos.uncertainty.sensitivity import sensitivities

    return sensitivities(model, point, parameters, objectives)
