"""Rewords the library's errors and notes for the command line, with flags in place of keywords."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyomo_mos.front import Front

_FLAGS = {
    **{name: f"--{name}" for name in ("solver", "method", "points", "gap", "seed", "seeds")},
    **{name: f"--{name}" for name in ("workers", "checkpoint", "decimal", "order", "slack")},
    **{
        name: f"--{name}"
        for name in ("near", "vary", "count", "scenarios", "design", "risk", "calls")
    },
    "time_limit": "--time-limit",
    "max_evaluations": "--max-evaluations",
    "solver_options": "--solver-option",
    "objectives": "--objective",
    "limits": "--limit",
    "targets": "--target",
    "weights": "--weight",
}
_KEYWORD = "|".join(_FLAGS)


def _options(match: re.Match[str]) -> str:
    pairs = re.findall(r"""['"]([^'"]+)['"]: ['"]?([^,'"]*)""", match[1])
    return " ".join(f"--solver-option {name}={value}" for name, value in pairs) or "its options"


_REWORDINGS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"solver_options=\{([^}]*)\}", _options),
    (
        r"(\w+)\(max_evaluations=([\d_]+)\)",
        lambda m: f"--method {m[1].lower()} --max-evaluations {int(m[2])}",
    ),
    (r"Surrogate\(calls=(\d+)\) as the method", r"--method surrogate --calls \1"),
    (r"read_model\(path, objectives=\['(.*?)', '(.*?)'\]\)", r"--objective \1 --objective \2"),
    (r"Epsilon\(levels=\.\.\.\)", "--levels NAME=A,B"),
    (r"objectives=\[\.\.\.\] with .*?expressions", "--objective NAME for each"),
    (r"see front\.solves", "-vv lists each solve"),
    (r"front\.gap", "The gap"),
    (r"order, targets (and|or) weights", r"--order, --target \1 --weight"),
    (rf'\b({_KEYWORD})="([^"]*)"', lambda m: f"{_FLAGS[m[1]]} {m[2]}"),
    (rf"(?<![\w'.-])({_KEYWORD})=([\d.e-]*\d)?", lambda m: f"{_FLAGS[m[1]]} {m[2] or ''}".strip()),
    (rf"^({_KEYWORD})(?= (must|goes|needs|is|names|takes)\b)", lambda m: _FLAGS[m[1]]),
    (r"(?<![\w'-])(time_limit|max_evaluations|solver_options)\b", lambda m: _FLAGS[m[1]]),
]


def with_flags(text: object) -> str:
    worded = str(text)
    for pattern, replacement in _REWORDINGS:
        worded = re.sub(pattern, replacement, worded)
    return worded


def summary(front: "Front") -> str:
    """Only the notes are reworded, since the rest holds the user's own names."""
    return str(front._with(notes=[with_flags(note) for note in front.notes]))
