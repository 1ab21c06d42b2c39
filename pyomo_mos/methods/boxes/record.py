"""What a box search knows, kept current in the evidence."""

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.evidence import proofs
from pyomo_mos.methods.boxes.incumbents import Incumbents
from pyomo_mos.methods.boxes.region import Region
from pyomo_mos.methods.boxes.subproblems import Grid
from pyomo_mos.problem import tolerances
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.design import Design, objectives_of

_SHRUNK = 20  # times the range, a span no longer fits the front
_NOISE = 1e-6  # of an objective's values


class BoxRecord:
    """The state of a box search. `designs` are the region's points, in the same order."""

    def __init__(self, task: Task, grid: Grid, exact: bool) -> None:
        self.region = Region(len(grid.span), grid.slack, exact)
        self.incumbents = Incumbents(task)
        self.designs: list[Design] = []
        self._task, self._grid = task, grid
        self._least, self._greatest = (
            np.full(len(grid.span), np.inf),
            np.full(len(grid.span), -np.inf),
        )

    @property
    def scale(self) -> Floats:
        """Each objective's range over the points, or a stand-in where they agree."""
        extent = self.region.range * self._grid.unit
        return np.where(extent > 0, extent, self._grid.span)

    def revised_span(self) -> Floats | None:
        """The span to go on with, if an anchor that set it has proved dominated, and by far."""
        if not self.designs:
            return None
        table, span = objectives_of(self.designs), self._grid.span
        extent = table.max(axis=0) - self._least
        is_real = extent > np.maximum(_NOISE * np.abs(table).max(axis=0), _NOISE**2 * span)
        shrunk = (
            (self._grid.steps == 0) & is_real & (_SHRUNK * extent < self._greatest - self._least)
        )
        shrunk &= _SHRUNK * extent < span
        return np.where(shrunk, extent, span) if shrunk.any() else None

    def is_new(self, design: Design) -> bool:
        return self.region.admits(self._point(design))

    def is_missing(self, design: Design) -> bool:
        """Whether it is new by more than the tolerance."""
        point = self._point(design)
        return self.region.admits(point + self._grid.margin(point))

    def ties_with_any(self, design: Design, objective: int) -> bool:
        """Whether it dominates a known point that is as good in this objective."""
        point, known = self._point(design), self.region.points
        return bool(((point <= known).all(axis=1) & (point == known)[:, objective]).any())

    def add_design(self, design: Design) -> None:
        """Keep a design unless one as good is known. Of two equals, keep the better proven."""
        point = self._point(design)
        if self.region.admits(point):
            self._least = np.minimum(self._least, design.objectives)
            self._greatest = np.maximum(self._greatest, design.objectives)
            stays = self.region.add_point(point)
            self.designs = [d for d, kept in zip(self.designs, stays, strict=True) if kept]
            self.designs.append(design)
            self.incumbents.add(design)
        elif design.proof:
            for k in np.flatnonzero((self.region.points == point).all(axis=1)):
                self.designs[k] = proofs.by_twin(self.designs[k], design)

    def add_lower_bound(self, lower_bound: Floats | None) -> None:
        if lower_bound is not None and self._task.solver_proves:
            self.region.add_lower_bound(lower_bound)

    def publish(self) -> None:
        region = self.region
        rows = [k for k, design in enumerate(self.designs) if not design.proof]
        doubtful, open_uppers = [self.designs[k] for k in rows], region.uppers[region.width > 0]
        for k, design in zip(
            rows, proofs.by_boxes(doubtful, region.points[rows], open_uppers), strict=True
        ):
            self.designs[k] = design
        self._task.nominate(self.designs)
        if self._task.solver_proves:
            self._task.evidence.enclosure = self._bounds()

    def _point(self, design: Design) -> Floats:
        """A design is not levelled with a proven best value that it clearly misses."""
        grid, known = self._grid, self.region.points
        point, exact = (
            grid.point(design.objectives, known),
            grid.point(design.objectives, known[:0]),
        )
        is_behind = exact - point > tolerances.DISTINCT_END / grid.tolerance * grid.slack(exact)
        for k in np.flatnonzero(is_behind & (point == known.min(axis=0, initial=np.inf))):
            end = int(known[:, k].argmin())
            is_twin = (point == known[end]).all()
            if self.designs[end].proof and not is_twin:
                point[k] = exact[k]
        return point

    def _bounds(self) -> Floats:
        region, grid = self.region, self._grid
        table = objectives_of(self.designs)
        if not region.width.any():
            return table
        lower = region.lower_bounds
        # Against a range of zero, the least rounding error would be an infinite gap.
        level = (region.range == 0) & (lower + grid.slack(region.points[0]) >= region.points[0])
        return np.where(level, np.maximum(lower * grid.unit, table.max(axis=0)), lower * grid.unit)
