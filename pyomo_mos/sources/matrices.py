"""Has HiGHS parse the text of an LP or MPS file."""

import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_mos.arrays import Floats
from pyomo_mos.errors import FileError

# Nothing is dropped for its size. What no solver can take is found when the model is solved.
_OPTIONS = {"log_to_console": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e300}
_HARMLESS = re.compile(r"less than or equal to 1e-12|inconsistent bounds|fixed format|no objective")
_MOST_SAID = 6  # lines of a complaint


@dataclass
class FileObjective:
    """An objective: constant + Σ factors·variables + Σ squares·variable·variable, by name."""

    name: str
    maximised: bool
    factors: dict[str, float]
    constant: float = 0.0
    squares: list[tuple[float, str, str]] = field(default_factory=list)


@dataclass
class Matrices:
    """A model as in its file. `bounds` and `limits` have the rows lower and upper."""

    aims: list[FileObjective]
    variables: list[str]
    bounds: Floats
    kinds: list[str]
    rows: list[str]
    limits: Floats
    matrix: Any

    def factors(self, row: int) -> dict[str, float]:
        own = self.matrix[[row]]
        return {self.variables[k]: a for k, a in zip(own.indices, own.data.tolist(), strict=True)}


def parsed(text: str, suffix: str, objective: str) -> Matrices:
    """A warning counts as an error, since HiGHS then leaves something out."""
    import highspy

    with tempfile.TemporaryDirectory(prefix="pyomo-mos-", ignore_cleanup_errors=True) as folder:
        file, log, highs = Path(folder, f"model{suffix}"), Path(folder, "log"), highspy.Highs()
        file.write_text(text, "utf-8")
        for name, value in (_OPTIONS | {"log_file": str(log)}).items():
            highs.setOptionValue(name, value)
        status = highs.readModel(str(file))
        highs.setOptionValue("log_file", "")
        said = (
            log.read_text("utf-8", "replace").replace(f"{file}:", "line ").replace(str(file), "it")
        )
    complaints = re.findall(r"^(?:WARNING|ERROR): *(.*(?:\n .*)*)", said, re.MULTILINE)
    complaints = [one for one in complaints if not _HARMLESS.search(one.lower())]
    if complaints or status == highspy.HighsStatus.kError:
        lines = next(iter(complaints), "it does not follow the format.").splitlines()
        raise FileError("\n".join([line[:200] for line in lines if line.strip(" |")][:_MOST_SAID]))
    model = highs.getModel()
    lp, hessian = model.lp_, model.hessian_
    variables, entries = lp.col_names_, lp.a_matrix_
    shape = lp.num_row_, lp.num_col_
    if len(variables) != shape[1] or len(lp.row_names_) != shape[0]:
        raise FileError("two variables or two rows have one name.")
    costs = zip(variables, np.asarray(lp.col_cost_).tolist(), strict=True)
    is_maximised = lp.sense_ == highspy.ObjSense.kMaximize
    aim = FileObjective(
        objective, is_maximised, {name: cost for name, cost in costs if cost}, lp.offset_
    )
    if hessian.dim_:  # the lower triangle of Q, in x'Qx / 2
        half = sparse.csc_array((hessian.value_, hessian.index_, hessian.start_)).tocoo()
        terms = zip(half.data.tolist(), half.row, half.col, strict=True)
        aim.squares = [(q / (1 + (i == j)), variables[i], variables[j]) for q, i, j in terms if q]
    return Matrices(
        [aim],
        variables,
        np.array([lp.col_lower_, lp.col_upper_]),
        [kind.name for kind in lp.integrality_] or ["kContinuous"] * shape[1],
        lp.row_names_,
        np.array([lp.row_lower_, lp.row_upper_]),
        sparse.csc_array((entries.value_, entries.index_, entries.start_), shape).tocsr(),
    )
