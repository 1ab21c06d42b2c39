"""The `sandwich` method, which "auto" uses for linear models and for proofs on convex ones."""

from dataclasses import dataclass

from pyomo_mos.errors import UsageError
from pyomo_mos.methods.base import Method
from pyomo_mos.methods.sandwich.cold import points_by_caps
from pyomo_mos.methods.sandwich.corners import list_corners
from pyomo_mos.methods.sandwich.search import SandwichSearch
from pyomo_mos.methods.sandwich.start import first_vertices
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.tail_search import tails_of_corners
from pyomo_mos.search.task import Points, Task
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM, Scalarization

_MOST_UPPER_BOUNDS = 100_000
_POINTS_FOR_CORNERS = 200  # a walk this fine leaves few pivots to be made twice


@dataclass(frozen=True, kw_only=True)
class Sandwich(Method):
    """A method that encloses a convex front between the known designs and supporting planes.

    Each weighted sum is normal to a facet of the designs' hull. It finds a vertex beyond the
    facet, or proves it part of the front (Aneja and Nair, 1979; Rennen, van Dam and den Hertog,
    2011; Ehrgott, Löhne and Shao, 2012). Blends of a proven facet's designs are efficient, and need
    no solve. For continuous models that are linear or proven convex.
    """

    name = "sandwich"
    uses_duality = True

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (WEIGHTED_SUM,)

    def needs_proof(self, points: Points, gap: float | None) -> bool:
        return points == "all" or gap is not None

    def gives_gap(self, task: Task) -> bool:
        # Of some corners: n points in k objectives have up to n^(k/2) local upper bounds.
        count = len(task.nominees) ** (task.problem.objective_count / 2)
        return bool(task.gap) or task.points != "all" or count <= _MOST_UPPER_BOUNDS

    def check(self, problem: Problem, points: Points, gap: float | None) -> None:
        if problem.has_integers or not problem.is_convex:
            raise UsageError(
                "sandwich needs a continuous model that is linear or proven convex. "
                'Use method="auto".'
            )
        if self.needs_proof(points, gap) and not gap and not problem.is_linear:
            raise UsageError("Only a linear model's front has corners. Pass gap=0.01 instead.")

    def search(self, task: Task) -> Search[None]:
        wants_corners = not task.gap and self.needs_proof(task.points, task.gap)
        if task.gap:
            count = 2 + round(task.gap**-0.5)  # the planes' error falls with the square
        else:
            count = _POINTS_FOR_CORNERS if wants_corners else task.point_count
        solves = yield from first_vertices(task, count)
        if solves is None:
            if wants_corners and task.evidence.is_whole:
                task.evidence.faces = [tuple(task.nominees)]
            return
        task.evidence.tolerance = 0.0  # the approximation has told ties from trades already
        search, is_curve = SandwichSearch(solves), task.problem.objective_count == 2
        if wants_corners and not is_curve:
            yield from list_corners(solves)
        elif wants_corners:
            yield from search.corners()
        elif task.gap:
            yield from search.within(task.gap)
        elif not (solves.are_cold and is_curve and (yield from points_by_caps(solves, count))):
            yield from search.points(count)
        if solves.known.is_exact:
            task.evidence.tails = tails_of_corners(
                task.problem, [v.design for v in solves.known.vertices]
            )
