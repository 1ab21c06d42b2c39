"""LP files. What HiGHS does not take is rewritten first, with every line kept in its place."""

import re

import numpy as np

from pyomo_mos.errors import FileError
from pyomo_mos.sources.matrices import Matrices, parsed

_FLAGS = re.IGNORECASE | re.MULTILINE
_NUMBER = r"[-+]?[ \t]*(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)"
_SENSE = r"^[ \t]*(?P<sense>min|max)(?:imi[sz]e|imum)?(?:[ \t]+multi-objectives)?(?=\s|$)"
_LABEL = r"(?P<name>[^\s:]+)[ \t]*:(?P<settings>(?:\s+(?:priority|weight|abstol|reltol)=\S+)*)"
_ROWS = r"^[ \t]*(?:subject[ \t]+to|such[ \t]+that|s\.t\.|st\.?)(?=\s|$)"
_AFTER_ROWS = r"^[ \t]*(?:bounds?|generals?|gen|integers?|binary|binaries|bin|end)[ \t]*$"
_RANGE = (
    rf"^[ \t]*(?:([^\s:]+)[ \t]*:)?[ \t]*({_NUMBER})[ \t]*([<>])=?"
    rf"([^<>=\n]+)\3=?[ \t]*({_NUMBER})[ \t]*$"
)
_REFUSED = {
    r"^[ \t]*sos[12]?[ \t]*$": "special ordered sets",
    r"^[ \t]*general constraints[ \t]*$": "general constraints",
    r"^[ \t]*pwl(obj)?[ \t]*$": "a piecewise linear function",
    r"=[ \t]*[01][ \t]*<?->": "an indicator constraint",
    r";[ \t]*$": "lp_solve's notation, with semicolons",
}
# Gurobi writes a name such as x[1], whose brackets HiGHS would take for a quadratic term.
_OPENING, _CLOSING = "~{~", "~}~"


def read_lp(text: str) -> Matrices:
    text = re.sub(r"\\.*", "", re.sub(r"\\\*.*?\*\\", _blank, text, flags=re.DOTALL))
    for pattern, what in _REFUSED.items():
        if found := re.search(pattern, text, _FLAGS):
            raise FileError(f"line {_line_of(found)} has {what}, which cannot be read.")
    text = re.sub(r"(?<=\w)(?:\[[^\s\[\]]*\])+", _shielded, text)
    text = re.sub(r"^[ \t]*(lazy constraints|user cuts)[ \t]*$", "", text, flags=_FLAGS)
    try:
        model = _read(text)
    except FileError as error:
        raise FileError(_restored(str(error))) from None
    if _OPENING in text:
        model.variables, model.rows = (
            [*map(_restored, own)] for own in (model.variables, model.rows)
        )
        for aim in model.aims:
            aim.name = _restored(aim.name)
            aim.factors = {_restored(name): factor for name, factor in aim.factors.items()}
            aim.squares = [(q, _restored(one), _restored(other)) for q, one, other in aim.squares]
    return model


def _read(text: str) -> Matrices:
    """Each objective is parsed as a file of its own, and the rest as one without any."""
    rows = re.search(f"{_ROWS}|{_AFTER_ROWS}", text, _FLAGS)
    if not (rows and re.match(r"\s*" + _SENSE, text, _FLAGS)):
        raise FileError('it must start with "minimize" or "maximize", and go on to "subject to".')
    head, rest = text[: rows.start()], text[rows.start() :]
    cut = found.start() if (found := re.search(_AFTER_ROWS, rest, _FLAGS)) else len(rest)
    uppers: dict[str, float] = {}

    def one_sided(row: re.Match[str]) -> str:
        name, first, side, body, last = row.groups()
        name, (low, high) = (
            name or f"range_{len(uppers) + 1}",
            (first, last)[:: 1 if side == "<" else -1],
        )
        uppers[name] = float(high.replace(" ", ""))
        return f"{name}: {body} >= {low}"

    rest = re.sub(_RANGE, one_sided, rest[:cut], flags=_FLAGS) + rest[cut:]
    model = parsed("min" + "\n" * head.count("\n") + rest, ".lp", "")
    for k in np.flatnonzero(np.isin(model.rows, [*uppers])) if uppers else ():
        model.limits[1, k] = uppers[model.rows[k]]
    marks = list(re.finditer(f"{_SENSE}|{_LABEL}", head, _FLAGS))
    model.aims, is_maximised = [], False
    for mark, end in zip(marks, [*(m.start() for m in marks[1:]), len(head)], strict=True):
        is_maximised = mark["sense"].lower() == "max" if mark["sense"] else is_maximised
        if (body := head[mark.end() : end]).strip() or mark["name"]:
            lines = "\n" * head.count("\n", 0, mark.end())
            name = mark["name"] or f"objective_{len(model.aims) + 1}"
            [aim] = parsed(f"min {lines} {body}\nst\nend\n", ".lp", name).aims
            aim.maximised = is_maximised != ("weight=-" in (mark["settings"] or "").lower())
            model.aims.append(aim)
    return model


def _line_of(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.end()) + 1


def _blank(found: re.Match[str]) -> str:
    return "\n" * found[0].count("\n")


def _shielded(found: re.Match[str]) -> str:
    return found[0].replace("[", _OPENING).replace("]", _CLOSING)


def _restored(text: str) -> str:
    return text.replace(_OPENING, "[").replace(_CLOSING, "]")
