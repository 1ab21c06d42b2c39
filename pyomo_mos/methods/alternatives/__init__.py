"""Near-optimal alternatives: modelling to generate alternatives (Brill, Chang and Hopkins, 1982).

The problem's objectives are the model's own, then each quantity, then each quantity negated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.methods.alternatives.listing import MOST_DESIGNS, list_all
from pyomo_mos.methods.alternatives.ranges import find_ranges
from pyomo_mos.methods.alternatives.region import NearRegion
from pyomo_mos.methods.alternatives.unlike import find_unlike
from pyomo_mos.methods.base import Method
from pyomo_mos.problem.problem import Problem
from pyomo_mos.search.starts import draw_sample
from pyomo_mos.search.task import Task, most_listed
from pyomo_mos.subproblems.exchange import Search
from pyomo_mos.subproblems.scalarizations import WEIGHTED_SUM, Scalarization

Count = int | Literal["all"] | None


@dataclass(frozen=True, kw_only=True)
class Alternatives(Method):
    """The method that explores each of the `regions`, and leaves what it finds in them."""

    name = "alternatives"
    regions: Sequence[NearRegion]
    count: Count

    def scalarizations(self, problem: Problem) -> tuple[Scalarization, ...]:
        return (WEIGHTED_SUM,)

    def search(self, task: Task) -> Search[None]:
        task.evidence.admits_known = False
        sample, basis = draw_sample(task), b""
        room = min(MOST_DESIGNS, most_listed(task.problem))
        if self.count is None:
            task.effort.planned_solves = sum(2 * len(region.ends) for region in self.regions)
        for region in self.regions:
            region.prepare(task, sample)
            if self.count != "all":
                basis = yield from find_ranges(task, region, sample, basis)
                if self.count:
                    yield from find_unlike(task, region, self.count, basis)
            elif not (yield from list_all(task, region, room)):
                task.evidence.note(
                    Unfinished.MANY_DESIGNS(count=sum(len(r.result) for r in self.regions))
                )
                return
            room -= len(region.result)
