"""compare on two workers against one, and its memory over many problems."""

from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from multiprocessing import get_context

from distributed import Client, LocalCluster

import phasequbo as pq
from measure import heading, in_fresh_process, peak_bytes, row, target, timed

BACKENDS = ["neal", "anneal", "exact"]


def problems(count, n):
    return (pq.problems.random_potts(n, 8, seed) for seed in range(count))


def pool(workers):
    return ProcessPoolExecutor(workers, get_context("spawn"))


@contextmanager
def dask(workers):
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=workers, **local) as cluster, Client(cluster) as client:
        yield client


def speed():
    """One worker, two, two and one in turn, so that a drift in the machine's speed cancels."""
    heading("300 problems, n = 24", "executor", "one worker (s)", "two workers (s)", "speed-up")
    ratios, values = [], set()
    for kind in (pool, dask):
        seconds = {1: 0.0, 2: 0.0}
        for workers in (1, 2, 2, 1):
            with kind(workers) as executor:
                taken, table = timed(pq.compare, problems(300, 24), BACKENDS, 0, executor)
            seconds[workers] += taken / 2
            values.add(tuple(line["value"] for line in table))
        ratios.append(seconds[1] / seconds[2])
        row(kind.__name__, *seconds.values(), ratios[-1])
    assert len(values) == 1
    target("Least speed-up", min(ratios), at_least=1.7)


def peak(count, workers):
    backends = ["exact", {"backend": "anneal", "num_sweeps": 50}]
    with pool(workers) if workers else nullcontext() as executor:
        pq.compare(problems(100, 12), backends, 0, executor)
        return peak_bytes(pq.compare, problems(count, 12), backends, 0, executor)[0]


def memory():
    heading("Growth in peak memory (MB), two backends", "problems", "serial", "two workers")
    for count in (1000, 10_000):
        row(count, *(in_fresh_process(peak, count, workers) / 1e6 for workers in (0, 2)))


if __name__ == "__main__":
    speed()
    memory()
