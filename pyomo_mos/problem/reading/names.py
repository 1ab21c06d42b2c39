"""Pyomo's names of many components, without working out each shared part again."""

from typing import Any

from pyomo.core.base.component import ComponentData
from pyomo.core.base.component_namer import name_repr

from pyomo_mos.components import is_kernel

_USUAL = ComponentData.getname


class Names:
    """A function from a variable or constraint to its `name`, in a third of the time."""

    def __init__(self) -> None:
        self._prefixes: dict[int, str] = {}
        # By type too, since 1, 1.0 and True are equal and print differently.
        self._parts: dict[tuple[type, Any], str] = {}

    def __call__(self, member: Any) -> str:
        component = None if is_kernel(member) else member.parent_component()
        if component is None or component is member or type(member).getname is not _USUAL:
            return member.name
        index = member.index()
        if index.__class__ is tuple and len(index) < 2:
            return member.name
        if (prefix := self._prefixes.get(id(component))) is None:
            prefix = self._prefixes[id(component)] = component.name
        parts = map(self._part, index) if index.__class__ is tuple else [self._part(index)]
        return f"{prefix}[{','.join(parts)}]"

    def _part(self, value: Any) -> str:
        if (text := self._parts.get((value.__class__, value))) is None:
            text = self._parts[value.__class__, value] = name_repr(value)
        return text
