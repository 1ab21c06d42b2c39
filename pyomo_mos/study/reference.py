"""A dense front for a model whose true one is not known, computed apart from the timed runs."""

from collections.abc import Sequence

import numpy as np

from pyomo_mos.front import Front
from pyomo_mos.front.merging import union
from pyomo_mos.methods.registry import automatic_method
from pyomo_mos.study.cases import Case
from pyomo_mos.study.folder import Folder
from pyomo_mos.study.trial import attempt

_DENSER = 10  # times the points of the largest run
_FEWEST, _MOST = 300, 2000
_LEAST_SECONDS = 10.0  # or the longest run's time, times as much as it is denser


def dense_front(case: Case, fronts: Sequence[Front], folder: Folder | None) -> Front | None:
    """None if it fails, or if the model calls a Python function, which may be costly."""
    if not fronts or case.problem is None or case.problem.python_functions:
        return None
    points = int(np.clip(_DENSER * max(map(len, fronts)), _FEWEST, _MOST))
    if folder and (earlier := folder.recall_reference(case, points)):
        return earlier
    keywords = {
        "method": automatic_method(case.problem, points, None),
        "solver": "auto",
        "points": points,
        "start": union(fronts),
        "time_limit": max(_LEAST_SECONDS, _DENSER * max(front.seconds for front in fronts)),
    }
    front = attempt(case.model, keywords).front
    if front and folder:
        front.save(folder.reference_file(case, points))
    return front or None
