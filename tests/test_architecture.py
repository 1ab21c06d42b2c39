import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

from pyomo_mos.methods.registry import METHODS
from pyomo_mos.solvers.registry import SOLVERS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pyomo_mos"
BASE = {"errors", "arrays", "components"}
EXCHANGE = BASE | {"problem", "subproblems"}
MAY_IMPORT = {
    "problem": BASE,
    "text": BASE,
    "data": BASE | {"text"},
    "front": BASE | {"text"},
    "subproblems": BASE | {"problem"},
    "solvers": EXCHANGE,
    "geometry": EXCHANGE,
    "evidence": EXCHANGE | {"geometry", "front.dominance", "front.records"},
    "search": EXCHANGE | {"geometry", "front.dominance", "evidence"},
    "methods": EXCHANGE | {"geometry", "front.dominance", "evidence", "search"},
    "run": EXCHANGE | {"geometry", "evidence", "search", "solvers", "front", "methods.base"},
}


def imported(nodes, package):
    """The full name of everything that these statements import, relative imports too."""
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def strays(root, part):
    allowed = tuple(f"pyomo_mos.{name}." for name in MAY_IMPORT[part] | {part})
    paths = list((root / "pyomo_mos" / part).rglob("*.py"))
    assert paths
    return [
        f"{path.name} imports {name}"
        for path in paths
        for name in imported(ast.walk(parsed(path)), ".".join(path.relative_to(root).parts[:-1]))
        if name.startswith("pyomo_mos") and not f"{name}.".startswith(allowed)
    ]


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way(part):
    assert strays(ROOT, part) == []


@pytest.mark.parametrize(
    "line",
    [
        "from ..solvers.base import Solver",
        "from .. import solvers",
        "from pyomo_mos import solvers",
        "import pyomo_mos.solvers.base",
        "def late():\n    from ..solvers import base",
    ],
)
def test_an_import_across_layers_is_caught_in_every_form(tmp_path, line):
    folder = tmp_path / "pyomo_mos" / "methods"
    folder.mkdir(parents=True)
    (folder / "stray.py").write_text(f"from .base import Task\n{line}\n")
    assert len(strays(tmp_path, "methods")) == 1


def test_no_imports_form_a_circle():
    paths = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}
    modules = {name.removesuffix(".__init__"): name for name in paths}
    needs = {}
    for module, name in modules.items():
        names = imported(ast.walk(parsed(paths[name])), name.rpartition(".")[0])
        needs[module] = {n if n in modules else n.rpartition(".")[0] for n in names} - {module}
    assert set(TopologicalSorter(needs).static_order()) >= set(modules)


@pytest.mark.parametrize(
    ("pattern", "owners"),
    [
        (r"\bProof\.|\bproof=(?!None)", {"evidence/proofs.py"}),
        (r'return "global"|optimality="global"', {"evidence/verdict.py"}),
        (r"BOUND_ERROR \* \(1 \+ abs\(outcome.bound", {"geometry/planes.py"}),
        (
            r"\.send\(",
            {"subproblems/exchange.py", "run/runner.py", "solvers/ipopt/trust_region.py"},
        ),
        (r"\.(message|purpose) (==|!=|in) |(message|note)\.startswith", {"front/views/display.py"}),
    ],
)
def test_each_job_has_one_owner(pattern, owners):
    found = (p for p in PACKAGE.rglob("*.py") if re.search(pattern, p.read_text(encoding="utf-8")))
    assert {path.relative_to(PACKAGE).as_posix() for path in found} == owners


@pytest.mark.parametrize(
    ("part", "names"),
    [
        ("methods", {*METHODS, "preferences", "alternatives"}),
        ("solvers", {name.partition("-")[0] for name in SOLVERS} | {"other", "common", "choice"}),
    ],
)
def test_a_folder_lists_what_users_can_name(part, names):
    listed = {path.stem for path in (PACKAGE / part).iterdir() if not path.name.startswith("_")}
    assert listed == names | {"base", "registry"}


def test_every_class_has_a_docstring_and_a_name_of_its_own():
    classes = [
        node
        for path in PACKAGE.rglob("*.py")
        for node in parsed(path).body
        if isinstance(node, ast.ClassDef)
    ]
    assert [node.name for node in classes if not ast.get_docstring(node)] == []
    assert [name for name, uses in Counter(node.name for node in classes).items() if uses > 1] == []
