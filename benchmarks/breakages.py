"""Whether the tests notice when the code that decides claims is broken, one place at a time.

    python benchmarks/breakages.py

It works on a copy of the package. Exits 1 if a breakage passes the tests.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# By source file and its tests: the code as it is, and broken.
BREAKAGES: dict[tuple[str, str], list[tuple[str, str]]] = {
    ("solvers/common/claims.py", "solvers/common/test_claims.py"): [
        ("return score < bound -", "return False and score < bound -"),
        ("left <= max(mip_gap,", "left <= max(0.1,"),
    ],
    ("problem/feasibility.py", "run/test_assemble.py"): [("= usual /", "= 100 * usual /")],
    ("methods/boxes/subproblems.py", "methods/boxes/test_subproblems.py"): [
        ("np.ceil(safe - _STEP_ERROR)", "np.ceil(safe - _STEP_ERROR) + 1"),
        ("outcome.bound - 0.5 -", "outcome.bound + 0.5 -"),
        ("min(least, lower_bound[lead]) if self.strict else least", "least"),
        ("or (self.augmented and", "or (False and"),
    ],
    ("methods/boxes/__init__.py", "solvers/common/test_validation.py"): [
        ("if search.unconfirmed:", "if False:")
    ],
    ("methods/boxes/segments/__init__.py", "methods/boxes/test_segments.py"): [
        ("outcome.bound >= -_MAGNIFIED * depth:", "outcome.bound > -np.inf:"),
        ("before.edge.y <= top < math.inf", "top < math.inf"),
    ],
    ("methods/boxes/segments/tracing.py", "methods/boxes/test_segments.py"): [
        ("is_above([left, apex, right])", "is_above([left, right])")
    ],
    ("run/assemble.py", "run/test_assemble.py"): [
        ("fits = found.feasible", "fits = found.violation >= 0"),
        ("len(designs) - len(points.x)", "0"),
    ],
    ("geometry/planes.py", "geometry/test_planes.py"): [
        (") - outcome.residual", ") + outcome.residual"),
        ("outcome.bound - margin", "outcome.bound + margin"),
        ("design and design.is_optimum and", "design and"),
        ("values - gap * span", "values"),
    ],
    ("evidence/proofs.py", "evidence/test_proofs.py"): [
        ("subproblem.weight.all()", "subproblem.weight.any()"),
        ("design.is_optimum and SCALARIZATIONS", "design.converged and SCALARIZATIONS"),
        ("all(a.proof for", "any(a.proof for"),
        ("all(are_optima)", "any(are_optima)"),
        ("points.shape[1])) > 0", "points.shape[1])) >= 0"),
        ("axis=0).all())", "axis=0).any())"),
        (" and is_same_problem", ""),
    ],
    ("evidence/verdict.py", "evidence/test_verdict.py"): [
        ("design.proof and not is_doubted", "design.proof"),
        ("design.proof and not", "design.is_optimum and not"),
        ("is_whole and not undone", "is_whole"),
        ("found.confirmed and not doubt", "found.confirmed"),
        ("points]) if brief.solver_proves", "points]) if False"),
        ("-values, np.ptp(values, axis=0)).max()", "-values, np.ptp(values, axis=0)).min()"),
        ("all(end.proof for", "any(end.proof for"),
        ("brief.needs_proof or is_refuted", "is_refuted"),
    ],
    ("evidence/record.py", "evidence/test_record.py"): [(">= p.offset).all()", "< np.inf).all()")],
    ("evidence/audit/claims.py", "evidence/test_claims.py"): [
        ("(verdict.gap or 0.0) * span", "2 * (verdict.gap or 0.0) * span"),
        ("steps / 2", "steps * 2"),
        ("[tolerances.DOMINANCE]]", "[1.0]]"),
        ("<= _WELL_WITHIN or self", "<= 1 or self"),
    ],
    ("evidence/audit/duality.py", "evidence/test_audit.py -k large"): [
        ("and not _holds(presolved, d)", "and False")
    ],
    ("calls/call.py", "evidence/test_audit.py -k withdraws"): [
        ("if not len(second.refuting):", "if True:")
    ],
    ("calls/attempt.py", "evidence/test_audit.py -k false_infeasible"): [
        ("(empty or self.verdict.has_claims)", "self.verdict.has_claims")
    ],
}


def is_caught(copy: Path, source: str, tests: str, right: str, wrong: str) -> bool:
    file = copy / "pyomo_mos" / source
    text = file.read_text(encoding="utf-8")
    if text.count(right) != 1:
        raise SystemExit(f"{source} does not hold {right!r} once. Update the table.")
    file.write_text(text.replace(right, wrong), encoding="utf-8")
    command = [sys.executable, "-B", "-m", "pytest", "-xq", *f"tests/{tests}".split()]
    ended = subprocess.run(command, cwd=copy, capture_output=True)
    file.write_text(text, encoding="utf-8")
    return ended.returncode == 1  # tests ran, and one failed


def main() -> int:
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        for part in ("pyomo_mos", "models", "tests"):
            shutil.copytree(ROOT / part, Path(folder, part), ignore=lambda *_: ["__pycache__"])
        shutil.copy(ROOT / "pyproject.toml", folder)
        for (source, tests), changes in BREAKAGES.items():
            for right, wrong in changes:
                caught = is_caught(Path(folder), source, tests, right, wrong)
                missed += not caught
                print("caught" if caught else "MISSED", source, "|", right, "->", wrong, flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
