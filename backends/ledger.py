"""What a comparison needs to know of a run, beyond its result."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from phasequbo.compiler.samples import Samples


class Ledger:
    """The time of each stage, the model's size and, if asked for, the undecoded reads.

    Attributes:
        size: The BQM's variables and couplers.
        reads: Pairs of a model and a SampleSet, or None if they are not kept.
    """

    def __init__(self, keep_reads: bool = False) -> None:
        self.size: tuple[int, int] | None = None
        self.reads: list[tuple[Any, Any]] | None = [] if keep_reads else None
        self._seconds: dict[tuple[str, int], float] = defaultdict(float)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._seconds[name, threading.get_ident()] += time.perf_counter() - started

    def seconds(self, name: str) -> float:
        """A stage's time on the thread where it took longest."""
        return max((s for (stage, _), s in self._seconds.items() if stage == name), default=0.0)

    def note_size(self, bqm: Any) -> None:
        self.size = bqm.num_variables, bqm.num_interactions

    def decoded(self, model: Any, sampleset: Any, polish: bool) -> Samples:
        if self.reads is not None:
            self.reads.append((model, sampleset))
        with self.stage("decode"):
            samples: Samples = model.decode(sampleset, polish=polish)
        return samples
