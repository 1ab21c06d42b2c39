"""The call of HiGHS that presolve and the solver share."""

from typing import Any


def run_highs(highs: Any) -> str:
    """Solve, and return the name of the model's status."""
    highs.run()
    if (status := highs.getModelStatus().name) != "kNotset":
        return status
    # All instances share one pool of threads, and refuse to run if its size is not theirs.
    highs.setOptionValue("threads", 0)
    highs.run()
    return highs.getModelStatus().name
