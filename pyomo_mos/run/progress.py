"""The progress bar."""

import sys
from collections.abc import Callable
from typing import Any


class Progress:
    """A progress bar. `planned` tells how many steps are expected in all, if that is known."""

    def __init__(
        self,
        wanted: bool | None,
        label: str,
        planned: Callable[[], int | None],
        unit: str = "solves",
    ) -> None:
        self._planned = planned
        self._bar: Any = None
        if _someone_is_watching() if wanted is None else wanted:
            from tqdm import tqdm

            # With miniters=0, the clock also ticks while no solve ends.
            self._bar = tqdm(
                desc=label,
                unit=f" {unit}",
                leave=False,
                dynamic_ncols=True,
                miniters=0,
                smoothing=0,
            )

    def advance(self, count: int, replayed: bool = False) -> None:
        if self._bar is not None:
            planned = self._planned()
            self._bar.total = planned and max(planned, self._bar.n + count)
            if replayed:  # they say nothing of the time to come
                self._bar.initial += count
            self._bar.update(count)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
