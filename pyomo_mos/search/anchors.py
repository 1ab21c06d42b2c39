"""The anchors: each objective's own best design, which every scalarization method finds first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import UnboundedError
from pyomo_mos.methods.base import Task
from pyomo_mos.problem.transforms.extremes import range_doubt
from pyomo_mos.search.line_scan import LineScanner
from pyomo_mos.search.payoff import PayoffTable, sampled_range
from pyomo_mos.search.starts import Sample, draw_sample
from pyomo_mos.search.tail_search import find_tails
from pyomo_mos.subproblems.design import Design
from pyomo_mos.subproblems.exchange import Search


@dataclass(frozen=True)
class Anchors:
    """The rows of the pay-off table, and what finding them has shown about the problem.

    `span` is each objective's range from the utopia point to the table's estimate of the nadir
    point, or a stand-in where the rows do not differ. `others` are the feasible designs met on
    the way. There is a `scanner` if starts disagreed.
    """

    designs: list[Design]
    utopia: Floats
    span: Floats
    conflict: bool
    others: list[Design]
    sample: Sample
    scanner: LineScanner | None
    unbounded: UnboundedError | None = None  # why there are no rows, if so

    @cached_property
    def proven(self) -> bool:
        return all(design.optimality == "global" for design in self.designs)

    @cached_property
    def objectives(self) -> Floats:
        return np.array([design.objectives for design in self.designs])


def find_anchors(task: Task, starts: int) -> Search[Anchors]:
    """Find the anchors, and leave them in `task.designs`: one design if nothing conflicts."""
    table = PayoffTable(task, draw_sample(task))
    yield from table.minimise_each(starts)
    return (yield from anchors_of(table))


def anchors_of(table: PayoffTable) -> Search[Anchors]:
    """From a table whose rows each minimise their own objective."""
    task, sample = table.task, table.sample
    has_range = yield from table.settle()
    # "No conflict" ends the search. Where it would be a proof, it needs a second look.
    is_provable = task.solver_proves or (task.problem.is_convex and not task.problem.has_integers)
    if has_range.sum() < 2 and is_provable and (yield from table.look_again()):
        has_range = yield from table.settle()
    if conflict := bool(has_range.sum() > 1):
        task.tails = yield from find_tails(table, has_range)

    designs = list(table.rows)
    best = min(designs, key=lambda design: float((design.objectives / table.unit).sum()))
    task.designs = list(designs) if conflict else [best]
    _note_shortcomings(task, designs, conflict)
    span = np.where(has_range, table.span(), sampled_range(sample.objectives))
    utopia = table.values().min(axis=0)
    return Anchors(designs, utopia, span, conflict, table.found, sample, table.scanner)


def _note_shortcomings(task: Task, designs: list[Design], conflict: bool) -> None:
    pairs = zip(task.problem.objectives.names, designs, strict=True)
    if unreached := [name for name, design in pairs if not design.is_as_asked]:
        task.undone.append(f"The solver did not reach the best value of {', '.join(unreached)}.")
    elif not conflict:
        is_proven = not task.doubt and all(design.optimality == "global" for design in designs)
        is_proven &= not (task.solver_proves and range_doubt(task.problem, [designs[0].x]))
        task.notes.append(
            "The objectives do not conflict: one design is best in all of them."
            if is_proven
            else "The objectives do not conflict, as far as the solver can tell without a proof: "
            "one design is the best found in all of them."
        )
