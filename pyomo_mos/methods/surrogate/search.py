"""The loop of the surrogate method: fit, choose, simulate."""

from collections.abc import Hashable

import numpy as np

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import SolverError
from pyomo_mos.front.dominance import nondominated
from pyomo_mos.geometry.point_sets import squared_distances
from pyomo_mos.methods.surrogate.cheap import CheapModel
from pyomo_mos.methods.surrogate.choice import chosen
from pyomo_mos.methods.surrogate.evolution import evolved
from pyomo_mos.methods.surrogate.fits import Fits
from pyomo_mos.methods.surrogate.kriging import Settings
from pyomo_mos.problem.graph.nodes import Node
from pyomo_mos.problem.sampling import sample
from pyomo_mos.search.task import Task
from pyomo_mos.subproblems.exchange import Search

_FEWEST_FIRST = 12  # designs before the first fit, if they are at most a third of the budget
_POOL, _POOL_GENERATIONS = 600, 40  # for designs that keep the algebraic constraints
_FREE_CHILDREN, _FREE_GENERATIONS, _FREE_KEPT = 150, 25, 10  # for the variables beside the inputs


class SurrogateSearch:
    """Each step depends only on the seed and the designs so far, so a run can go on from any."""

    def __init__(self, task: Task, batch: int) -> None:
        assert task.simulations is not None
        self._task, self._batch, self._simulations = task, batch, task.simulations
        self._model, self._seed = CheapModel(task.problem), int(task.rng.integers(2**62))
        self._tunings: dict[Hashable, Settings] = {}

    def run(self) -> Search[None]:
        simulations = self._simulations
        waiting = simulations.unfinished()
        if not simulations.designs:
            waiting = self._first_designs()
        while True:
            waiting = simulations.run(waiting)
            for x in waiting:
                simulations.log(self._with_best_algebra(x))
            self._task.nominate(simulations.efficient())
            yield []
            if not (count := min(self._batch, simulations.affordable)):
                break
            if not len(waiting := self._next_designs(count)):
                break
        if not self._task.nominees:
            failures = simulations.table.failure_notes()
            raise SolverError(
                f"No design met the constraints in {len(simulations.table.inputs):,} calls, which "
                "does not prove that there is none. Allow more calls, narrow the bounds, or give "
                f"feasible initial values. {' '.join(failures)}".rstrip()
            )

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self._seed, len(self._simulations.table.inputs)])

    def _next_designs(self, count: int) -> Floats:
        designs = np.array(self._simulations.designs)
        fits = Fits(self._model, designs, self._tunings)
        found = designs[:0]
        if fits.is_ready:
            found = chosen(self._model, fits, designs, count, self._rng())
        return found if len(found) else self._spread(designs, count)

    def _first_designs(self) -> Floats:
        """The user's own, and a Latin hypercube as far as the algebraic constraints allow."""
        task, model, room = self._task, self._model, self._simulations.affordable
        problem, width = task.problem, int(model.is_input.sum())
        count = min(max(2 * width + 2, _FEWEST_FIRST), max(width + 1, room // 3), room)
        given = [*(() if task.stale is None else task.stale), *(d.x for d in task.evidence.known)]
        given = given[:: 2 * len(given) // max(room, 1) + 1]
        given += [problem.start] * bool(
            np.isfinite(problem.variables.initial[model.is_input]).all()
        )
        x = np.vstack(
            [*given, sample(problem, self._rng(), max(count - len(given), count // 2, 1))]
        )
        x, _, violation = self._by_algebra(x)
        x = np.vstack(
            [x[violation == 0], self._spread(x[violation == 0], int((violation > 0).sum()))]
        )
        if not len(x):
            raise SolverError(
                "No design was found that keeps the model's algebraic constraints, so no call was "
                "made. Give feasible initial values, or narrow the bounds."
            )
        return x

    def _by_algebra(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """A `Judge` that needs no function's value. No design dominates another."""
        model = self._model

        def unknown(_: Node, inputs: Floats) -> Floats:
            return np.full(len(inputs), np.nan)

        x = model.repaired(x, unknown, np.zeros(x.shape[1], dtype=bool))
        mark = x @ np.sqrt(np.arange(2, x.shape[1] + 2) / np.maximum(model.span, 1e-9) ** 2)
        return x, np.c_[mark, -mark], model.predicted(x, unknown, model.is_algebraic).violation

    def _spread(self, designs: Floats, count: int) -> Floats:
        """At most so many new designs, as far as can be from these and from each other."""
        model, rng, size = self._model, self._rng(), min(_POOL, self._model.most_at_once)
        if not count:
            return designs[:0]
        x, _, violation = self._by_algebra(np.vstack([designs, sample(model.problem, rng, size)]))
        if (violation == 0).sum() < len(designs) + size // 10:
            x, _, violation = evolved(
                x, self._by_algebra, model.span, rng, size=size, generations=_POOL_GENERATIONS
            )
        x = np.vstack([designs, x[violation == 0]])
        z = (x / np.where(model.span > 0, model.span, 1.0))[:, model.is_input]
        room = squared_distances(z, z[: len(designs)]).min(axis=1, initial=np.inf)
        rows: list[int] = []
        while len(rows) < count and room.max(initial=0.0) > 1e-10:
            rows.append(int(room.argmax()))
            room = np.minimum(room, ((z - z[rows[-1]]) ** 2).sum(axis=1))
        return x[rows]

    def _with_best_algebra(self, x: Floats) -> Floats:
        """Designs with the inputs of x, and so with no further call, whose other variables suit."""
        model = self._model
        span = np.where(model.is_input, 0.0, model.span)
        if not span.any():
            return np.empty((0, len(x)))
        real = model.values(x[None], None)[:, 0]

        def stand_in(node: Node, inputs: Floats) -> Floats:
            return np.full(len(inputs), real[node.data.place])

        def judge(designs: Floats) -> tuple[Floats, Floats, Floats]:
            designs = model.repaired(np.where(model.is_input, x, designs), stand_in, model.is_input)
            return designs, *model.predicted(designs, stand_in)[:2]

        size = min(_FREE_CHILDREN, model.most_at_once)
        found, objectives, violation = evolved(
            x[None], judge, span, self._rng(), size=size, generations=_FREE_GENERATIONS
        )
        found, objectives = found[violation == 0], objectives[violation == 0]
        known = [design.objectives for design in self._task.nominees]
        rows = nondominated(np.vstack([*known, objectives]), 0.0) - len(known)
        return found[rows[rows >= 0][:: len(rows[rows >= 0]) // _FREE_KEPT + 1]]
