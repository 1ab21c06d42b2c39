"""The progress bar."""

import sys
import threading
from typing import Any

_TICK_SECONDS = 0.5


class Progress:
    """A progress bar whose clock ticks during a long step. Without a `total` it shows no share."""

    def __init__(
        self, wanted: bool | None, label: str, total: int | None = None, unit: str = "solves"
    ) -> None:
        self._bar: Any = None
        self._closed = threading.Event()
        self.is_shown = _someone_is_watching() if wanted is None else wanted
        if self.is_shown:
            from tqdm import tqdm

            layout = None if total else "{desc}" + " | {n_fmt}{unit}" * bool(unit) + " [{elapsed}]"
            self._bar = tqdm(
                desc=label,
                total=total,
                unit=f" {unit}",
                bar_format=layout,
                leave=False,
                dynamic_ncols=True,
                smoothing=0,
            )
            self._ticker = threading.Thread(target=self._tick, daemon=True)
            self._ticker.start()

    def describe(self, text: str) -> None:
        if self.is_shown and text != self._bar.desc:
            self._bar.set_description_str(text)

    def advance(self, count: int) -> None:
        if self.is_shown:
            self._bar.update(count)

    def close(self) -> None:
        if self.is_shown:
            self._closed.set()
            self._ticker.join()
            self._bar.close()

    def _tick(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            self._bar.refresh()


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
