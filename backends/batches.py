"""Spreading an annealer's reads over threads, and over a time budget."""

import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from numpy.typing import ArrayLike

from phasequbo.backends.control import Control
from phasequbo.backends.result import Outcome, best_of
from phasequbo.compiler import checks
from phasequbo.compiler.arrays import as_vector
from phasequbo.compiler.problem import Problem, gain_of
from phasequbo.compiler.samples import Samples, concatenate

# Reads that fill a time limit are all kept until they hold this many numbers.
_KEPT_NUMBERS = 2**22


@dataclass(frozen=True)
class Batch:
    """Reads that run together. Their seed depends on ``number``, never on the thread."""

    number: int
    first_read: int
    reads: int
    sweeps: int


def checked_betas(beta_range: ArrayLike) -> tuple[float, float]:
    first, last = as_vector("beta_range", beta_range, 2, "the first and last inverse temperature")
    return checks.positive("beta_range[0]", first), checks.positive("beta_range[1]", last)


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
    complete, held, record = 0, 0, -math.inf

    def work() -> None:
        nonlocal complete, held, record
        while True:
            with lock:
                batch = next(queue, None)
            if batch is None or (batch.number and control.stopped()):
                return
            samples, whole = anneal(batch)
            best = float((sign * samples.values).max())
            with lock:
                if reads or held < _KEPT_NUMBERS or best > record:
                    parts[batch.number] = samples
                    held += samples.indices.size + 3 * len(samples)
                record = max(record, best)
                complete += batch.reads * whole
                control.done = complete / reads if reads else None
                control.best = sign * record

    control.run([work] * threads)
    samples = concatenate([parts[number] for number in sorted(parts)])
    return best_of(problem, samples, control.status(finished=complete == reads))
