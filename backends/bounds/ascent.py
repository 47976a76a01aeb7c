"""The basic SDP's low-rank solution, and rounding it to roots."""

import math

import numpy as np
from numba import types

from phasequbo.backends.anneal import kernels
from phasequbo.backends.anneal.system import new_replicas, system_of
from phasequbo.backends.native.jit import entry
from phasequbo.backends.native.lanes import WIDTH, aligned
from phasequbo.backends.native.mixing import mix, primal
from phasequbo.backends.native.rows import ROWS, Rows, as_rows, compressed
from phasequbo.backends.reduction import simplest
from phasequbo.compiler.arrays import Array
from phasequbo.compiler.gain import Gain
from phasequbo.compiler.roots import nearest, roots

_SINGLES = types.float32[::1]


@entry(ROWS, _SINGLES, _SINGLES, types.float64, types.int64)
def _ascend(rows: Rows, vectors: Array, room: Array, stride: float, sweeps: int) -> Array:
    n = len(rows.starts) - 1
    shares, pulls = np.empty(n), vectors[:0]
    for _ in range(sweeps):
        mix(rows, n, pulls, vectors, room, stride, shares)
    primal(rows, n, pulls, vectors, len(room), shares)
    return shares


class Vectors:
    """A unit vector for each phase of z*Cz.

    Attributes:
        sweep_seconds: An estimate from counts alone.
    """

    def __init__(self, form: Gain, random: np.random.Generator) -> None:
        self._unit, self._random = form.scale, random
        self._rows = as_rows(*compressed(form.couplings), self._unit)
        self._parts = 2 if len(self._rows.imag) else 1
        self._values = np.zeros((form.n, 0), np.float32)
        # Solutions of random problems have about this rank. `widen` makes up for the others.
        self._add_blocks(math.ceil(self._parts * min(form.n**0.45 + 4, 32) / WIDTH), 1.0)

    @property
    def sweep_seconds(self) -> float:
        n, width = self._values.shape
        return 3e-8 * n + 5e-10 * self._parts * len(self._rows.real) * width / WIDTH

    def ascend(self, sweeps: int, stride: float) -> Array:
        """Each phase's share of the SDP's value after more sweeps. They tend to the dual y."""
        room = aligned(self._values.shape[1] // WIDTH)
        return self._unit * _ascend(self._rows, self._values.ravel(), room, stride, sweeps)

    def widen(self) -> None:
        """Raise the rank if all of it is in use."""
        values = self._as_numbers()
        spectrum = np.linalg.eigvalsh(values.conj().T @ values)
        if spectrum[0] > 1e-3 * spectrum.mean() and values.shape[1] ** 2 < 2 * len(values):
            self._add_blocks(self._parts, 0.02)

    def rounded(self, gain: Gain) -> Array:
        """The best of many random projections, each moved to the nearest roots and polished."""
        values = self._as_numbers()
        directions = self._random.standard_normal((values.shape[1], 8 * WIDTH), np.float32)
        points = values @ directions.view(np.complex64)
        points = points.real if gain.m == 2 and self._parts == 1 else points
        if len(points) > gain.n:
            points = points[:-1] * points[-1].conj()
        system = system_of(simplest(gain, keep_roots=True))
        starts = np.ascontiguousarray(nearest(points, gain.m).T)
        starts = starts if self.sweep_seconds < 1e-5 else starts[:WIDTH]
        found = kernels.advance(
            system, new_replicas(system), kernels.NO_SWEEPS, kernels.CLIMBS, 0, starts, len(starts)
        )
        return np.array(found[gain.at(roots(found, gain.m)).argmax()])

    def _as_numbers(self) -> Array:
        return self._values if self._parts == 1 else self._values.view(np.complex64)

    def _add_blocks(self, blocks: int, size: float) -> None:
        n, width = self._values.shape
        values = aligned(n * (width // WIDTH + blocks)).reshape(n, -1)
        values[:, :width] = self._values
        values[:, width:] = size * self._random.standard_normal((n, blocks * WIDTH), np.float32)
        values /= np.linalg.norm(values, axis=1, keepdims=True)
        self._values = values
