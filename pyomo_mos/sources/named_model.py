"""A Pyomo model whose variables, rows and objectives keep the names that a file gave them.

Such names need not be Python's, and a component for each would take minutes on a large model. So
they are the indices of three components, whose members answer to them.
"""

from typing import Any

from pyomo.core import ConcreteModel
from pyomo.core.base.constraint import ConstraintData, IndexedConstraint
from pyomo.core.base.objective import IndexedObjective, ObjectiveData
from pyomo.core.base.var import IndexedVar, VarData

_HOLDERS = ("file_objectives", "file_variables", "file_rows")


def _own_name(member: Any, *_: Any, **__: Any) -> str:
    return member.index()


class _NamedVariable(VarData):
    """A variable whose name is its index."""

    __slots__ = ()
    getname = _own_name


class _NamedRow(ConstraintData):
    """A constraint whose name is its index."""

    __slots__ = ()
    getname = _own_name


class _NamedObjective(ObjectiveData):
    """An objective whose name is its index."""

    __slots__ = ()
    getname = _own_name


class FileVariables(IndexedVar):
    """The holder of the variables."""

    _ComponentDataClass = _NamedVariable


class FileRows(IndexedConstraint):
    """The holder of the constraints."""

    _ComponentDataClass = _NamedRow


class FileObjectives(IndexedObjective):
    """The holder of the objectives."""

    _ComponentDataClass = _NamedObjective


class FileModel(ConcreteModel):
    """`m.cost` and `m.component("flow(1,2)")` find what the file called so."""

    def component(self, name_or_object: Any) -> Any:
        found = super().component(name_or_object)
        return self._from_file(name_or_object) if found is None else found

    def find_component(self, label_or_component: Any) -> Any:
        found = self._from_file(label_or_component)
        return super().find_component(label_or_component) if found is None else found

    def __getattr__(self, name: str) -> Any:
        found = None if name.startswith("__") else self._from_file(name)
        return super().__getattr__(name) if found is None else found

    def _from_file(self, name: Any) -> Any:
        holders = [vars(self)[own] for own in _HOLDERS if own in vars(self)]
        return next((own[name] for own in holders if isinstance(name, str) and name in own), None)
