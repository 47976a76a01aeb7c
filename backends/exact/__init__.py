"""Exact solving by branch and bound over the phases. docs/exact.md has the method."""

from collections.abc import Iterator

import numpy as np

from phasequbo.backends.control import Control, thread_count
from phasequbo.backends.exact.search import Search
from phasequbo.backends.exact.shortcuts import sphere_decode
from phasequbo.backends.native.circle import table_of
from phasequbo.backends.reduction import restored, simplest
from phasequbo.backends.result import Outcome
from phasequbo.compiler import checks
from phasequbo.compiler.arrays import Array, csr, dense
from phasequbo.compiler.gain import Gain
from phasequbo.compiler.problem import Problem, gain_of
from phasequbo.compiler.roots import nearest, roots

MAX_PHASES = 2000
# Up to this size the first steps take milliseconds, and need no thread that Ctrl-C can stop.
_SMALL = 150


def solve(
    problem: Problem, control: Control, *, threads: int | None = None, max_phases: int = MAX_PHASES
) -> Outcome:
    """Prove the optimum, or return the incumbent and a bound when stopped."""
    if threads is not None:
        thread_count(threads)
    if max_phases is not MAX_PHASES:
        max_phases = checks.integer("max_phases", max_phases, 1)
    Q, m = problem.Q, problem.m
    if isinstance(Q, np.ndarray) and len(Q) <= min(_SMALL, max_phases):
        sign = 1.0 if problem.sense == "min" else -1.0
        indices = sphere_decode(Q.view("d"), problem.linear.view("d"), sign, m, table_of(m))
        if len(indices):
            return Outcome(indices, "optimal")
    gain = simplest(gain_of(problem))
    indices, bound = _by_components(gain, control, thread_count(threads), max_phases)
    status = "optimal" if bound is None else control.status(finished=False)
    return Outcome(indices * (m // gain.m), status, bound)


def _by_components(
    gain: Gain, control: Control, threads: int, max_phases: int
) -> tuple[Array, float | None]:
    """The best indices, and a bound unless they are proven optimal."""
    groups, stop = _components(gain), np.zeros(1, np.int8)
    if groups and len(groups[-1]) > max_phases:
        raise ValueError(
            f"the problem couples {len(groups[-1]):,} phases, too many to factor: the "
            f'limit is {max_phases:,}. Use backend="anneal", with bound="sdp" for a certified gap, '
            "or raise max_phases"
        )
    indices = np.zeros(gain.n, np.int64)
    bound = value = 0.0
    untouched = np.ones(gain.n, bool)
    unfinished: list[tuple[Array, Gain, Gain, Search]] = []

    def start() -> None:
        nonlocal bound, value
        for group, part in zip(groups, _parts(gain, groups), strict=True):
            if group is not groups[0] and control.stopped():
                return
            form = part.homogenised()
            search = Search(form, control, stop)
            untouched[group] = False
            if search.finished:
                indices[group] = restored(part, form, search.indices)
                bound, value = bound + search.bound, value + search.best
            else:
                unfinished.append((group, part, form, search))

    if gain.n <= _SMALL:
        start()
    else:
        control.run([start], on_stop=lambda: stop.fill(1))
    proven = not groups or not untouched[groups[-1][0]]
    if untouched.any():  # This is optimal for uncoupled phases, and a last resort for others.
        linear = gain.linear[untouched]
        indices[untouched] = nearest(linear, gain.m)
        own = float((linear.conj() * roots(indices[untouched], gain.m)).real.sum())
        bound, value = bound + own + float(gain.pull[untouched].sum()) / 2, value + own

    def report() -> None:
        control.best = gain.objective(value + sum(entry[3].best for entry in unfinished))

    searches = [entry[3] for entry in unfinished]
    while (waiting := [s for s in searches if not s.finished]) and not control.stopped():
        for place, search in enumerate(waiting):
            search.run(control.remaining() / (len(waiting) - place), threads, report)
    for group, part, form, search in unfinished:
        indices[group] = restored(part, form, search.indices)
        bound += search.bound
    return indices, None if proven and not waiting else bound


def _components(gain: Gain) -> list[Array]:
    """The connected sets of two or more phases, smallest first."""
    if 2 * gain.num_pairs > (gain.n - 1) * (gain.n - 2):
        return [np.arange(gain.n)]
    from scipy.sparse.csgraph import connected_components

    _, labels = connected_components(csr(gain.couplings != 0), directed=False)
    sizes = np.bincount(labels)[labels]
    order = np.lexsort((labels, sizes))[np.count_nonzero(sizes == 1) :]
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def _parts(gain: Gain, groups: list[Array]) -> Iterator[Gain]:
    """Each group's own dense gain."""
    if isinstance(gain.couplings, np.ndarray) and groups and len(groups[0]) == gain.n:
        yield gain
        return
    for group in groups:
        couplings = np.ascontiguousarray(dense(gain.couplings[group][:, group]))
        yield Gain(couplings, gain.linear[group], gain.m)
