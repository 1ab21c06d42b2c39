"""The anchors: each objective's own best design, which every scalarization method finds first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UnboundedError
from pyomo_mos.evidence.shortcomings import Unfinished
from pyomo_mos.search.line_scan import LineScanner
from pyomo_mos.search.payoff import PayoffTable, sampled_range
from pyomo_mos.search.starts import Sample, draw_sample
from pyomo_mos.search.tail_search import find_tails
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of
from pyomo_mos.subproblems.exchange import Search


@dataclass(frozen=True)
class Anchors:
    """The rows of the pay-off table, and what finding them has shown about the problem.

    `span` is each objective's range from the utopia point to the table's estimate of the nadir
    point, or a stand-in where the rows do not differ. There is a `scanner` if starts disagreed.
    """

    designs: list[Design]
    utopia: Floats
    span: Floats
    conflict: bool
    sample: Sample
    scanner: LineScanner | None
    unbounded: UnboundedError | None = None  # why there are no rows, if so

    @cached_property
    def proven(self) -> bool:
        return all(design.proof for design in self.designs)

    @cached_property
    def objectives(self) -> Floats:
        return objectives_of(self.designs)

    def report(self, task: Task) -> None:
        """Record what they show. A method calls it once nothing later can better them."""
        if not (self.report_missed(task) or self.conflict):
            task.evidence.agreeing_ends = self.designs

    def report_missed(self, task: Task) -> bool:
        pairs = zip(task.problem.objectives.names, self.designs, strict=False)
        if missed := [name for name, design in pairs if not design.is_as_asked]:
            task.evidence.note(Unfinished.END_MISSED(names=", ".join(missed)))
        return bool(missed)


def find_anchors(task: Task, starts: int) -> Search[Anchors]:
    """Find the anchors, and nominate them: one design if nothing conflicts."""
    table = PayoffTable(task, draw_sample(task))
    yield from table.minimise_each(starts)
    return (yield from anchors_of(table))


def anchors_of(table: PayoffTable) -> Search[Anchors]:
    """From a table whose rows each minimise their own objective."""
    task, sample = table.task, table.sample
    has_range = yield from table.settle()
    if conflict := bool(has_range.sum() > 1):
        task.evidence.tails = yield from find_tails(table, has_range)

    designs = list(table.rows)
    best = min(designs, key=lambda design: float((design.objectives / table.unit).sum()))
    task.nominate(designs if conflict else [best])
    span = np.where(has_range, table.span(), sampled_range(sample.objectives))
    utopia = table.values().min(axis=0)
    return Anchors(designs, utopia, span, conflict, sample, table.scanner)
