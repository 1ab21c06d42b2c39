"""A front's data, which files, pictures and selections read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from pyomo_mos.errors import UsageError
from pyomo_mos.front import checks
from pyomo_mos.front.near import NearRanges
from pyomo_mos.front.point import Point
from pyomo_mos.front.records import Evaluations, SolveRecord
from pyomo_mos.front.scenarios import Scenarios

Table = TypeVar("Table", bound="PointTable")
_NO_EVALUATIONS = Evaluations()


class PointTable:
    """The points of a `Front` and what is known of them, with the attributes described there."""

    def __init__(
        self,
        F: ArrayLike,
        X: ArrayLike | None = None,
        *,
        objective_names: Sequence[str] | None = None,
        variable_names: Sequence[str] = (),
        senses: Sequence[str] | None = None,
        parameters: Sequence[Iterable[float] | None] | None = None,
        optimality: Sequence[str] | None = None,
        normals: ArrayLike | None = None,
        active: Sequence[Iterable[str]] | None = None,
        finished: bool = True,
        gap: float | None = None,
        frontier_bounds: ArrayLike | None = None,
        solves: Iterable[SolveRecord] = (),
        evaluations: Evaluations = _NO_EVALUATIONS,
        method: str = "",
        solver: str = "",
        seconds: float = 0.0,
        notes: Iterable[str] = (),
        faces: Iterable[Iterable[int]] = (),
        constraint_names: Sequence[str] = (),
        duals: ArrayLike | None = None,
        outputs: ArrayLike | None = None,
        output_names: Sequence[str] = (),
        units: Mapping[str, str] | None = None,
        fingerprint: str = "",
        planes: ArrayLike | None = None,
        near: NearRanges | None = None,
        scenarios: Scenarios | None = None,
    ) -> None:
        described = objective_names if objective_names is not None else senses
        F = checks.objective_table("F", F, None if described is None else len(described))
        count, width = F.shape
        order = np.lexsort(F.T[::-1]) if count else np.empty(0, dtype=np.intp)

        def in_order(label: str, given: Sequence[Any] | None, default: Any) -> list[Any]:
            items = checks.one_each(label, given, count, "point", default)
            return [items[row] for row in order]

        def rows_in_order(label: str, given: ArrayLike, columns: int | None) -> np.ndarray:
            return checks.frozen(checks.table(label, given, columns, count)[order])

        self.F = checks.frozen(F[order])
        self.X = rows_in_order("X", [] if X is None else X, len(variable_names) or None)
        self.objective_names = checks.names("objective", objective_names, width, "f")
        self.variable_names = checks.names("variable", variable_names, self.X.shape[1], "x")
        self.outputs = rows_in_order(
            "outputs", [] if outputs is None else outputs, len(output_names) or None
        )
        self.output_names = checks.names("output", output_names, self.outputs.shape[1], "output_")
        self.units, self.fingerprint = dict(units or {}), str(fingerprint)
        self.senses = checks.among(
            "senses", checks.one_each("senses", senses, width, "objective", "min"), ("min", "max")
        )
        self.parameters = tuple(
            None if parameter is None else tuple(map(float, parameter))
            for parameter in in_order("parameters", parameters, None)
        )
        self.optimality = checks.among(
            "optimality",
            in_order("optimality", optimality, "feasible"),
            ("global", "local", "feasible"),
        )
        self.active = tuple(map(checks.texts, in_order("active", active, ())))
        self.normals = None if normals is None else rows_in_order("normals", normals, width)
        self.frontier_bounds = (
            None
            if frontier_bounds is None
            else checks.frozen(checks.table("frontier_bounds", frontier_bounds, width))
        )
        self.planes = (
            None if planes is None else checks.frozen(checks.table("planes", planes, width + 1))
        )
        self.faces = checks.faces(faces, order)
        self.constraint_names = tuple(map(str, constraint_names))
        self.duals = None if duals is None else rows_in_order("duals", duals, len(constraint_names))
        self.near, self.scenarios = near, scenarios
        self.finished = bool(finished)
        self.gap = None if gap is None else float(gap)
        self.solves = tuple(solves)
        self.evaluations = evaluations
        self.method = str(method)
        self.solver = str(solver)
        self.seconds = float(seconds)
        self.notes = tuple(map(str, notes))

    @property
    def signs(self) -> np.ndarray:
        """1 for each minimised objective and -1 for each maximised: `F * signs` is minimised."""
        return np.array([1.0 if sense == "min" else -1.0 for sense in self.senses])

    @property
    def utopia(self) -> np.ndarray:
        """Each objective's best value over the front, in the order of the columns of `F`."""
        return self._extremes(self.signs)

    @property
    def nadir(self) -> np.ndarray:
        """Each objective's worst value over the front, in the order of the columns of `F`."""
        return self._extremes(-self.signs)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Each objective's and output's least and most value over the points.

        For a varied quantity that has no limit, that end is infinite.
        """
        names, table = self.objective_names + self.output_names, np.hstack([self.F, self.outputs])
        ends = np.array([f.reduce(table, axis=0, initial=np.nan) for f in (np.fmin, np.fmax)]).T
        for k, name in enumerate(self.near.names if self.near else ()):
            assert self.near is not None
            is_open = np.isinf(self.near.ends[:, k]).any(axis=0)
            row = len(self.objective_names) + self.output_names.index(name)
            ends[row, is_open] = np.array([-np.inf, np.inf])[is_open]
        return {
            name: (least, most) for name, (least, most) in zip(names, ends.tolist(), strict=True)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A front pickled by an earlier release lacks the later fields."""
        vars(self).update(vars(type(self)(**state)))

    def __len__(self) -> int:
        return len(self.F)

    def __iter__(self) -> Iterator[Point]:
        return (self[row] for row in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | np.ndarray) -> Self: ...
    def __getitem__(self, index: Any) -> Point | Self:
        """A Point by position, or a smaller Front by slice, list of positions or boolean mask."""
        if isinstance(index, str):
            raise UsageError(f"A front is indexed by position. Try front.to_frame()[{index!r}].")
        if isinstance(index, slice) or np.ndim(index):
            return self._subset(np.unique(np.arange(len(self))[index]))
        if not -len(self) <= index < len(self):
            raise IndexError(f"There is no point {index} in a front of {len(self)}.")
        return Point(
            dict(zip(self.objective_names, self.F[index].tolist(), strict=True)),
            dict(zip(self.variable_names, self.X[index].tolist(), strict=True)),
            self.parameters[index],
            self.optimality[index],
            self.active[index],
            None if self.duals is None else self._duals_at(self.duals[index]),
            dict(zip(self.output_names, self.outputs[index].tolist(), strict=True)),
            self.scenarios,
        )

    def _extremes(self, signs: np.ndarray) -> np.ndarray:
        return signs * (self.F * signs).min(axis=0) if len(self) else signs * np.nan

    def _with(self, **changes: Any) -> Self:
        return type(self)(**(vars(self) | changes))

    def _duals_at(self, row: np.ndarray) -> dict[str, float]:
        is_known = not np.isnan(row).any()
        return dict(zip(self.constraint_names, row.tolist(), strict=True)) if is_known else {}

    def _subset(self, rows: np.ndarray) -> Self:
        fields = dict(vars(self))
        for name in ("F", "X", "outputs", "normals", "duals"):
            fields[name] = None if fields[name] is None else fields[name][rows]
        for name in ("parameters", "optimality", "active"):
            fields[name] = [fields[name][row] for row in rows]
        if len(rows) < len(self):
            place = {row: k for k, row in enumerate(rows.tolist())}
            parts = [[place[row] for row in face if row in place] for face in self.faces]
            fields["faces"] = [part for part in parts if len(part) > 1]
            # The gap was proven with the points now left out. The bounds still hold, but the
            # space between them and a few points says nothing of where the front lies.
            note = f"A selection of {len(rows)} out of {len(self)} points."
            fields.update(near=None, gap=None, frontier_bounds=None, notes=(*self.notes, note))
        return type(self)(**fields)


def matching_columns(first: PointTable, other: PointTable) -> list[int]:
    """The columns of `other` that hold the objectives of `first`."""
    names = first.objective_names
    if set(names) != set(other.objective_names):
        raise UsageError(
            f"One front has the objectives {', '.join(names)}, and another "
            f"{', '.join(other.objective_names)}. They need the same names."
        )
    order = [other.objective_names.index(name) for name in names]
    for name, sense, k in zip(names, first.senses, order, strict=True):
        if sense != other.senses[k]:
            raise UsageError(f"{name} is minimised in one front and maximised in another.")
        if len({front.units[name] for front in (first, other) if name in front.units}) > 1:
            raise UsageError(f"{name} is in {first.units[name]} and in {other.units[name]}.")
    return order


def by_name(tables: Sequence[tuple[Sequence[str], np.ndarray]]) -> tuple[list[str], np.ndarray]:
    """The tables' rows, one below the other, under all their names."""
    names = list(dict.fromkeys(name for own, _ in tables for name in own))
    place, parts = {name: k for k, name in enumerate(names)}, []
    for own, values in tables:
        parts.append(np.full((len(values), len(names)), np.nan))
        parts[-1][:, [place[name] for name in own]] = values
    return names, np.vstack(parts)
