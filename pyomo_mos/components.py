"""The parts of a model, alike for Pyomo's two modelling layers, `environ` and `kernel`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core.base.block import Block, BlockData
from pyomo.core.base.param import Param
from pyomo.core.base.var import Var
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.parameter import IParameter

from pyomo_mos.errors import UsageError


def is_model(item: Any) -> bool:
    return isinstance(item, BlockData | IBlock)


def is_kernel(item: Any) -> bool:
    return isinstance(item, ICategorizedObject)


def is_abstract(model: Any) -> bool:
    return not is_kernel(model) and not model.parent_component().is_constructed()


def is_container(item: Any) -> bool:
    """Whether it is an indexed component, or a dict, list or tuple of the kernel."""
    return item._is_container if is_kernel(item) else getattr(item, "is_indexed", bool)()


def members(item: Any) -> list[Any]:
    """Those of a container, or else the item itself."""
    if not is_container(item):
        return [item]
    return list(item.components(active=None) if is_kernel(item) else item.values())


def parent_of(item: Any) -> Any:
    """None for a model, and for what belongs to none."""
    return item.parent if is_kernel(item) else getattr(item, "parent_block", lambda: None)()


def root_of(item: Any) -> Any:
    while (parent := parent_of(item)) is not None:
        item = parent
    return item


def child_named(model: Any, name: str) -> Any:
    if is_kernel(model):
        return next((child for child in model.children() if child.storage_key == name), None)
    return model.component(name)


def all_of(model: Any, kind: type, active: bool | None = None) -> Iterator[Any]:
    """The members of this `environ` type, also inside disjuncts."""
    if is_kernel(model):
        import pyomo.kernel  # noqa: F401  (matches the two layers' types)

        return model.components(ctype=kind, active=active)
    from pyomo.gdp import Disjunct

    return model.component_data_objects(kind, active, descend_into=(Block, Disjunct))


def is_datum(item: Any) -> bool:
    """Whether it is one mutable Param or one fixed Var, whose value the user may change."""
    if not getattr(item, "is_numeric_type", bool)() or parent_of(item) is None:
        return False
    if item.is_variable_type():
        return item.fixed
    return item.ctype in (Param, IParameter) and not item.is_constant()


def data_by_name(model: Any) -> dict[str, Any]:
    found = (item for kind in (Param, Var) for item in all_of(model, kind))
    return {item.name: item for item in found if is_datum(item)}


def set_datum(datum: Any, value: float) -> None:
    if datum.is_variable_type():
        datum.set_value(value, skip_validation=True)
        return
    try:
        datum.value = int(value) if value.is_integer() and abs(value) < 2**53 else value
    except ValueError as error:
        cause = " ".join(str(error).split())
        raise UsageError(f"{datum.name} cannot take the value {value:g}. {cause}") from None


@contextmanager
def value_kept(datum: Any) -> Iterator[None]:
    """Afterwards it has its present value again, even if that is none or would fail its checks."""
    value, is_stale = datum._value, getattr(datum, "stale", None)
    try:
        yield
    finally:
        if is_stale is None:
            datum._value = value
        else:
            datum.set_value(value, skip_validation=True)
            datum.stale = is_stale
