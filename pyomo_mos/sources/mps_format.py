"""MPS files. HiGHS would drop all objectives but the first, so those reach it as rows."""

import re

import numpy as np

from pyomo_mos.errors import FileError
from pyomo_mos.sources.matrices import FileObjective, Matrices, parsed

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf(inity)?)", re.IGNORECASE)
_WITH_VALUES = ("COLUMNS", "RHS", "RANGES", "QUADOBJ", "QMATRIX", "QSECTION")
_READ = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "BOUNDS", "ENDATA", *_WITH_VALUES)
_REFUSED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "QCMATRIX": "a quadratic constraint",
    "CSECTION": "a cone",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear function",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
_BOUNDS_WITH_VALUES = ("UP", "LO", "FX", "LI", "UI")


def read_mps(text: str) -> Matrices:
    lines, section, columns = text.split("\n"), "", set[str]()
    flipped: dict[str, bool] = {}  # by objective: whether its weight is negative
    # PuLP writes the sense only as a comment.
    is_maximised = bool(re.search(r"^\*SENSE:Max", text[:1000], re.MULTILINE | re.IGNORECASE))
    for k, line in enumerate(lines):
        if not (words := line.split()) or words[0].startswith("*"):
            lines[k] = ""
            continue
        first = words[0].upper()
        if first in _REFUSED and (len(words) == 1 or (len(words) == 2 and not line[0].isspace())):
            raise FileError(f"line {k + 1} starts {_REFUSED[first]}, which cannot be read.")
        if section == "ENDATA":
            raise FileError(f"line {k + 1} comes after ENDATA.")
        is_leading = section in ("", "NAME") or not line[0].isspace()
        if first in _READ and (len(words) == 1 or (is_leading and first not in _WITH_VALUES[:3])):
            section, words = first, words[1:]
        elif section in ("", "NAME"):
            raise FileError(f"line {k + 1} is in no section. An MPS file has ROWS, then COLUMNS.")
        elif section == "ROWS" and first == "N":
            has_settings = len(words) == 6 and all(map(_NUMBER.fullmatch, words[2:]))
            name = words[1] if has_settings else line.strip()[1:].strip()
            lines[k] = f" {'G' if flipped else 'N'}  {name}"
            flipped[name] = has_settings and float(words[3]) < 0
        elif section == "BOUNDS" and columns.isdisjoint(words[1:]):
            raise FileError(f"line {k + 1} bounds a variable that COLUMNS does not have.")
        else:
            _require_numbers(section, words, k + 1)
            columns.update(words[:1] if section == "COLUMNS" else ())
        if section in ("OBJSENSE", "OBJNAME"):
            lines[k] = ""
            if words and section == "OBJSENSE":
                is_maximised = _is_maximised(words[0], k + 1)
    if section != "ENDATA":
        raise FileError("it does not end with ENDATA, so it may have been cut short.")
    model = parsed("\n".join(lines) + "\n", ".mps", next(iter(flipped), ""))
    extra = np.flatnonzero(np.isin(model.rows, list(flipped)[1:])).tolist()
    # An objective's right-hand side is minus its constant.
    others = [
        FileObjective(model.rows[k], False, model.factors(k), -float(model.limits[0, k]))
        for k in extra
    ]
    model.aims = model.aims[: len(flipped)] + others
    model.limits[:, extra] = [[-np.inf], [np.inf]]
    for aim in model.aims:
        aim.maximised = is_maximised != flipped[aim.name]
    return model


def _is_maximised(word: str, line: int) -> bool:
    if not re.fullmatch("(MIN|MAX)(IMI[SZ]E)?", word.upper()):
        raise FileError(f"line {line} gives the sense {word!r}. Write MIN or MAX.")
    return word.upper().startswith("MAX")


def _require_numbers(section: str, words: list[str], line: int) -> None:
    """HiGHS would read 1,5 as 1, and a word as 0."""
    if section == "BOUNDS":
        places = [-1] * (words[0].upper() in _BOUNDS_WITH_VALUES)
    elif section in _WITH_VALUES and "'MARKER'" not in words:
        places = [-1, -3] if len(words) == 5 else [-1]
    else:
        return
    for place in places:
        if not _NUMBER.fullmatch(words[place]):
            raise FileError(
                f"line {line} has {words[place]!r} where a number belongs, with a decimal point."
            )
