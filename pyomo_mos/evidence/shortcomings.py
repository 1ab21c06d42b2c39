"""The ways in which a run can fall short of what was asked, and the words for each."""

from collections.abc import Mapping
from enum import Enum
from typing import Any, NamedTuple

_SOLVES = "; see front.solves."
_INCOMPLETE = "The proof is incomplete: "
_ARBITRARY = "The front's end in {name} is arbitrary, for its best value is never reached: "
_LIMITED = (
    "The solver could not close this model's subproblems quickly, so each got a limited search. "
    "The points are feasible, and proven efficient only where labelled global. "
)


class Kind(Enum):
    """A kind of shortcoming. Its value is a sentence with a place for each detail."""

    def __call__(self, **details: Any) -> "Shortcoming":
        return Shortcoming(self, details)


class Shortcoming(NamedTuple):
    """One that a run has met. It is put into words only for the user."""

    kind: Kind
    details: Mapping[str, Any]

    def __str__(self) -> str:
        return self.kind.value.format(**self.details)


class Stopped(Kind):
    """Why the run was cut short. That explains whatever else the method left undone."""

    OUT_OF_TIME = "The time limit ended the run."
    INTERRUPTED = "An interrupt ended the run."
    FAULT = "A fault ended the run. {error}"
    RUNNING = "The run was still going."


class Unfinished(Kind):
    """Work that was asked for and is missing."""

    EVALUATION_CAP = "The cap of {cap:,} evaluations ended the run."
    FEW_GENERATIONS = "max_evaluations left room for {count} generations."
    END_MISSED = "The solver did not reach the best value of {names}."
    RUNAWAY_END = (
        _ARBITRARY + "it keeps improving as {variable} runs off to infinity. Bound {variable}."
    )
    INFINITE_END = _ARBITRARY + "{other} is infinite there. Tighten the bounds of {variables}."
    UNSOLVED = "{count} of {total} subproblems were not solved" + _SOLVES
    UNEXPLORED = (
        "The front is unexplored for {region}. No solve converged there{others}, so points may be "
        "missing" + _SOLVES
    )
    UNCONVERGED = (
        "No solve converged at {count} of the {total} points, so better designs may lie beside them"
        + _SOLVES
    )
    UNSEARCHED = "{count} regions were not searched" + _SOLVES
    STAGE_OPEN = "The solver stopped before it had shown this design to be the best."
    HARD_SOLVE = "The solver could not close a subproblem quickly."
    FEW_POINTS = _INCOMPLETE + "points={points} is too few; {cure}."
    OPEN_REGIONS = _INCOMPLETE + "the solver settled nothing in {count} regions" + _SOLVES
    OPEN_FACETS = _INCOMPLETE + "some facets stayed open" + _SOLVES
    FEW_PLANES = _INCOMPLETE + "too few solves were proven" + _SOLVES
    UNPROVEN_POINTS = "Points not proven efficient: {count}" + _SOLVES
    TOO_LARGE = (
        "The front is too large to list, so these are only some of its corners. Pass gap=0.01, or "
        "confine it with limits=."
    )
    RANGE_OPEN = "A solve for the end of a range did not converge, so it may be wider" + _SOLVES
    LISTING_OPEN = "It is not proven that these are all the designs" + _SOLVES
    MANY_DESIGNS = (
        "The listing stopped at its limit of {count:,} designs, and there are more. Give less "
        "slack, or vary fewer quantities."
    )
    CUT_SOLVES = "Solves cut short at their share of the time limit: {count}."
    THINNED = "The time limit left room to check {count:,} of {total:,} points."
    FAILED_CHECK = "{count} designs failed the last check against the model, and were left out."


class Doubt(Kind):
    """Why no proof may be claimed."""

    NUMERICAL = "{cause}"
    EMPTY_UNCONFIRMED = "A second look did not confirm {count} empty regions."
    REFUTED = (
        "A check on the model as written found a design that the search had ruled out, and no "
        "safer search could be confirmed. Rescale the model, or try another solver."
    )


class Remark(Kind):
    """What the user should know of a front that may be finished all the same."""

    REPEATED = (
        "A check on the model as written found a design that a first search had ruled out. This "
        "front is from a second one, by {solver} and without our presolve."
    )
    HARD_MODEL = (
        _LIMITED + "front.gap bounds how much better any design can be; pass a smaller gap= to "
        "tighten it."
    )
    HARD_WITHOUT_BOUND = (
        _LIMITED + "For a bound on how much better a design can be, pass gap= with a global solver."
    )
    BASINS_UNSETTLED = (
        "The search for better basins and further pieces spent its {spent:,.0f} evaluations before "
        "it had settled. To search longer, give the method a cap, as in "
        "Adaptive(max_evaluations={cap:_.0f})."
    )
    LEVELS_UNMET = "No design was found for {count} of the levels ({levels}).{reach}"
    WIDE_GAP = (
        "gap={gap:g} asks for next to nothing. It is a share of each objective's range, so 5% is "
        "written 0.05."
    )
    END_OPEN = (
        "The solve for the best value of {names} stopped at its limit of work, so a longer one may "
        "find a better end."
    )
    SLOW_CALLS = (
        "The model's Python functions took {seconds:,.1f} s in {count:,} calls. For a front from "
        "far fewer, use Surrogate(calls=100) as the method."
    )
    OWN_BUDGET = (
        "A model with integers and a Python function gets the surrogate method, with a budget of "
        "{count} calls. To go further, use Surrogate(calls={more}) as the method."
    )
    TIED = (
        "The equation {names} must hold for every scenario's data with the same values of its "
        "variables. Name in design= only those that are chosen beforehand, and the rest will adapt."
    )
    LOOSE_RECOURSE = (
        "At {count} of the points, a scenario that does not decide the risk may have poorer values "
        "than the design allows. For the best ones, call evaluate."
    )
    NOT_REPLAYED = (
        "The checkpoint '{path}' could not be replayed exactly, as after an upgrade, a change of "
        "initial values or a solve that a time limit cut short. Of its {total:,} designs, "
        "{count:,} passed the check against the model and were reused; its bounds and statuses "
        "were not."
    )
    NOT_RECORDED = (
        "The checkpoint '{path}' lacks the latest solves: {fault}. This front has them all, so "
        "save it where there is room."
    )
