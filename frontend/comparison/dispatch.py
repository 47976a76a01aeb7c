"""Handing runs to an executor a few at a time, and outliving its workers."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from dataclasses import dataclass
from typing import Any

from phasequbo.comparison import runs
from phasequbo.comparison.inputs import Case, Entry

_TASKS_PER_WORKER = 4


@dataclass(frozen=True, eq=False)
class Task:
    """``report`` takes the record, and whether the run itself gave it."""

    case: Case
    entry: Entry
    seed: int
    report: Callable[[runs.Record, bool], None]


def run_all(tasks: Iterable[Task], executor: Executor | None) -> None:
    """Run each task and report it on this thread."""
    if executor is None:
        for task in tasks:
            _deliver(task, runs.run(task.case, task.entry, task.seed))
        return
    pool = _Pool(executor)
    try:
        for task in tasks:
            pool.start(task)
            pool.drain(pool.window - 1)
        pool.drain(0)
    finally:
        pool.close()


def _deliver(task: Task, record: runs.Record) -> None:
    if record["status"] == "interrupted":
        raise KeyboardInterrupt
    task.report(record, True)


class _Pool:
    """A worker's death can fail every run under way, so each is then tried again by itself."""

    def __init__(self, executor: Executor) -> None:
        self._given = self._executor = executor
        self._running: dict[Future[runs.Record], Task] = {}
        self._suspects: deque[Task] = deque()
        client = getattr(executor, "_client", None)
        workers = sum(client.nthreads().values()) if hasattr(client, "nthreads") else 0  # type: ignore[union-attr]
        self._workers = workers or getattr(executor, "_max_workers", 0) or os.cpu_count() or 1
        self.window = _TASKS_PER_WORKER * self._workers

    def start(self, task: Task) -> None:
        self._running[self._submit(task)] = task

    def drain(self, most: int) -> None:
        """Wait until at most this many runs are under way."""
        while len(self._running) > (0 if self._suspects else most):
            for future in wait(self._running, return_when=FIRST_COMPLETED).done:
                task = self._running.pop(future)
                if _fault(future):
                    self._suspects.append(task)
                else:
                    _deliver(task, future.result())
        while self._suspects:
            task = self._suspects.popleft()
            future = self._submit(task)
            if fault := _fault(future):
                task.report(runs.failure(fault), False)
            else:
                _deliver(task, future.result())

    def close(self) -> None:
        """Keep what has finished, and cancel the rest."""
        for future, task in self._running.items():
            finished = future.done() and not _fault(future)
            if finished and future.result()["status"] != "interrupted":
                task.report(future.result(), True)
            future.cancel()
        if self._executor is not self._given:
            self._executor.shutdown(wait=not self._running, cancel_futures=True)

    def _submit(self, task: Task) -> Future[runs.Record]:
        try:
            try:
                return self._executor.submit(runs.run, task.case, task.entry, task.seed)
            except BrokenExecutor:
                if not isinstance(self._executor, ProcessPoolExecutor):
                    raise
                self._executor = self._like(self._executor)
                return self._executor.submit(runs.run, task.case, task.entry, task.seed)
        except Exception as error:
            failed: Future[runs.Record] = Future()
            failed.set_exception(error)
            return failed

    def _like(self, broken: Any) -> Executor:
        """A process pool takes no more work once a worker has died, so we make our own."""
        kept = (getattr(broken, name, None) for name in ("_mp_context", "_initializer"))
        return ProcessPoolExecutor(self._workers, *kept, getattr(broken, "_initargs", ()))  # type: ignore[call-overload,no-any-return]


def _fault(future: Future[runs.Record]) -> BaseException | None:
    """Why the executor gave no record, once it is done with a run."""
    wait([future] if not future.done() else [])
    return RuntimeError("the executor cancelled it") if future.cancelled() else future.exception()
