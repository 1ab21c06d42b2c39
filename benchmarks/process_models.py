"""The default call on five process models of GDPlib, each with a second objective.

    python benchmarks/process_models.py [NAME ...]

GDPlib (github.com/SECQUOIA/gdplib) must be importable, and `mod_hens` needs an `ipopt` program
on PATH to be built. Times are wall seconds, and start from a built model.
"""

import argparse
import importlib
import logging
from collections import Counter
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct

import pyomo_mos as mos


def methanol(m: Any) -> list[Any]:
    """Profit against the compressors' electricity."""
    variables = m.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))
    return [m.objective, sum(v for v in variables if v.local_name == "electricity_requirement")]


def mod_hens(m: Any) -> list[Any]:
    """Capital cost against the cost of utilities."""
    utilities = sum(m.utility_cost.values())
    return [m.total_cost.expr - utilities, utilities]


def cstr(m: Any) -> list[Any]:
    """The reactors' volume against the recycled flow."""
    return [m.obj, m.QR]


def water_network(m: Any) -> list[Any]:
    """The cost of treatment against the contaminants discharged."""
    return [m.obj, sum(limit.body for limit in m.outlet_contaminant_limit.values())]


def gdp_col(m: Any) -> list[Any]:
    """The duty of reboiler and condenser against the number of trays."""
    return [m.Qb + m.Qc, 1 + sum(m.tray[t].binary_indicator_var for t in m.conditional_trays)]


OBJECTIVES = {rule.__name__: rule for rule in (methanol, mod_hens, cstr, water_network, gdp_col)}


def build(name: str) -> tuple[Any, list[Any]]:
    model = importlib.import_module(f"gdplib.{name}").build_model()
    return model, OBJECTIVES[name](model)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=list(OBJECTIVES))
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    print("| model | variables | points | labels | seconds | gap | best values |")
    for name in parser.parse_args().names:
        front = mos.solve(*build(name), progress=False)
        labels = dict(Counter(point.optimality for point in front))
        print(
            f"| {name} | {len(front.variable_names)} | {len(front)} | {labels} "
            f"| {front.seconds:.0f} | {front.gap} | {front.F.min(axis=0)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
