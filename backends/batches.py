"""Spreading an annealer's reads over threads, and over a time budget."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from phasequbo.backends.control import Control
from phasequbo.backends.result import Outcome, best_of
from phasequbo.compiler.problem import Problem, gain_of
from phasequbo.compiler.samples import Samples, concatenate


@dataclass(frozen=True)
class Batch:
    """Reads that run together. Their seed depends on ``number``, never on the thread."""

    number: int
    first_read: int
    reads: int
    sweeps: int


def split(reads: int | None, size: int, sweeps: int) -> Iterator[Batch]:
    """Batches of at most ``size`` reads, without end if ``reads`` is None."""
    for number, first in enumerate(itertools.count(0, size)):
        if reads is not None and first >= reads:
            return
        yield Batch(number, first, size if reads is None else min(size, reads - first), sweeps)


def sample(
    problem: Problem,
    control: Control,
    batches: Iterable[Batch],
    anneal: Callable[[Batch], tuple[Samples, bool]],
    threads: int,
    reads: int | None,
) -> Outcome:
    """Anneal batches until they or the time run out. The first always runs.

    Args:
        anneal: Returns a batch's samples, and whether it had the time to run in full.
        reads: The number of reads in all batches, or None if they fill the time limit.
    """
    queue, lock, sign = iter(batches), threading.Lock(), gain_of(problem).sign
    parts: dict[int, Samples] = {}
    complete = 0

    def work() -> None:
        nonlocal complete
        while True:
            with lock:
                batch = next(queue, None)
            if batch is None or (batch.number and control.stopped()):
                return
            samples, whole = anneal(batch)
            best = float((sign * samples.values).max())
            with lock:
                parts[batch.number] = samples
                complete += batch.reads * whole
                control.done = complete / reads if reads else None
                control.best = sign * (
                    best if control.best is None else max(best, sign * control.best)
                )

    control.run([work] * threads)
    samples = concatenate([parts[number] for number in sorted(parts)])
    return best_of(problem, samples, control.status(finished=complete == reads))
