"""Names and numbers as they appear in messages and summaries."""

import math
from collections.abc import Collection, Mapping, Sequence
from html import escape
from itertools import islice

PROOF = {"global": "proven globally optimal", "local": "locally optimal", "feasible": "feasible"}
# What prints as 0: any value below the first, and one below this share of its column's largest.
_NOISE, _NOISE_SHARE = 1e-20, 1e-13


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def some_of(names: Sequence[str], most: int = 5) -> str:
    return _with_remainder(names[:most], len(names))


def assignments(values: Mapping[str, float], most: int = 12) -> str:
    shown = [f"{name} = {number(value)}" for name, value in islice(values.items(), most)]
    return _with_remainder(shown, len(values))


def number(value: float, digits: int = 6) -> str:
    return f"{0.0 if abs(value) < _NOISE else value:.{digits}g}"


def value_rows(values: Mapping[str, float], most: int = 20) -> list[list[str]]:
    rows = [[name, number(value)] for name, value in islice(values.items(), most)]
    return rows + [[f"and {len(values) - most:,} more", ""]] * (len(values) > most)


def html_summary(title: str, lines: Sequence[str], tables: Sequence[list[list[str]]] = ()) -> str:
    """For a notebook. Each table's first row is its heading."""

    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    text = "<br>".join([f"<b>{escape(title)}</b>", *map(escape, lines)])
    rest = "".join(
        f"<table><thead>{row('th', head)}</thead>"
        f"<tbody>{''.join(row('td', cells) for cells in body)}</tbody></table>"
        for head, *body in tables
    )
    # These classes keep a notebook's MathJax from typesetting names that hold a dollar sign.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{text}</p>{rest}</div>'


def told_apart(values: Collection[float]) -> list[str]:
    """Six digits each, or as many more as it takes to see values differ beside a large constant."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    size, spread = max(map(abs, finite)), max(finite) - min(finite)
    least = max(_NOISE_SHARE * size, _NOISE)
    values = [0.0 if abs(value) < least else value for value in values]
    digits = 6 if spread == 0 else min(15, max(6, 3 + math.ceil(math.log10(size / spread))))
    # Writing out a whole number of moderate length reads better than an exponent.
    return [
        f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"
        for value in values
    ]


def _with_remainder(shown: Sequence[str], total: int) -> str:
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")
