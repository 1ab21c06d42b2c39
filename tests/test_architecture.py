import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pyomo_mos"
BASE = {"errors", "arrays"}
EXCHANGE = BASE | {"problem", "forms", "scalarizations", "subproblems"}
MAY_IMPORT = {
    "problem": BASE,
    "front": BASE,
    "solvers": EXCHANGE,
    "methods": EXCHANGE | {"front.dominance"},
    "run": EXCHANGE | {"solvers", "front", "methods.base", "methods.metering"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way(part):
    allowed = tuple(f"pyomo_mos.{name}." for name in MAY_IMPORT[part] | {part})
    strays = [
        f"{path.name} imports {name}"
        for path in (PACKAGE / part).rglob("*.py")
        for name in imported(path)
        if name.startswith("pyomo_mos") and not f"{name}.".startswith(allowed)
    ]
    assert not strays
