"""A sweep's progress, on one line that terminals and notebooks both redraw."""

import sys
import time

from phasequbo.compiler import checks

_WIDTH, _PAUSE = 24, 0.2


class Progress:
    def __init__(self, total: int | None, shown: bool | None) -> None:
        if shown is None:
            shown = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._shown, self._total = checks.flag("progress", shown), total
        self._done, self._failed, self._length = 0, 0, 0
        self._started = self._drawn = time.perf_counter()
        self._draw()

    def advance(self, failed: bool) -> None:
        self._done, self._failed = self._done + 1, self._failed + failed
        if time.perf_counter() - self._drawn > _PAUSE or self._done == self._total:
            self._draw()

    def close(self) -> None:
        if self._shown:
            print(f"\r{'':{self._length}}\r", end="", file=sys.stderr, flush=True)

    def _draw(self) -> None:
        self._drawn = time.perf_counter()
        if not self._shown:
            return
        line = f"{self._done:,}"
        if self._total:
            line = f"[{'#' * (_WIDTH * self._done // self._total):{_WIDTH}}] {line}/{self._total:,}"
        line += f" runs, {self._drawn - self._started:.0f} s"
        line += f", {self._failed:,} failed" if self._failed else ""
        self._length = max(self._length, len(line))
        print(f"\r{line:{self._length}}", end="", file=sys.stderr, flush=True)
