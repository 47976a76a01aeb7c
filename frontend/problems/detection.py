"""Maximum-likelihood detection of m-PSK symbols sent through a MIMO channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasequbo.compiler import checks
from phasequbo.compiler.arrays import Array, as_doubles, as_vector
from phasequbo.compiler.problem import Problem
from phasequbo.compiler.roots import roots


class Detection(Problem):
    _kind, _saved = "mimo", ("channel", "received")
    _channel: Array
    _received: Array

    def __init__(self, H: Any, r: ArrayLike, m: int) -> None:
        channel = as_doubles("H", H)
        if channel.ndim != 2 or not channel.size:
            raise ValueError(f"H must be a matrix of antennas x users, got shape {channel.shape}")
        received = as_vector(
            "r", r, len(channel), "one per row of H (transpose H if its rows are the users)"
        )
        adjoint = channel.conj().T
        energy = float(np.linalg.norm(received)) ** 2
        super().__init__(
            adjoint @ channel, m, -2 * adjoint @ received, energy, "min", symmetrize="average"
        )
        vars(self).update(_channel=channel, _received=received)

    def _values(self, indices: Array) -> Array:
        # At high SNR the expanded form would lose the residual among large terms that cancel.
        residuals = roots(indices, self.m) @ self._channel.T - self._received
        return np.asarray((residuals.real**2 + residuals.imag**2).sum(axis=1))

    def _answer(self, indices: Array) -> dict[str, Any]:
        return {"symbols": roots(indices, self.m)}


def mimo(H: Any, r: ArrayLike, m: int) -> Problem:
    """Minimise ‖Hx - r‖² over m-PSK symbols x, for a channel H of antennas x users.

    The value is that squared residual. ``answer["symbols"]`` is x.
    """
    return Detection(H, r, m)


@dataclass(frozen=True, eq=False)
class Transmission:
    """A simulated frame: r = H·exp(2πi sent/m) + noise, and the problem of detecting it."""

    problem: Problem
    H: Array
    r: Array
    sent: Array


def random_mimo(
    antennas: int, users: int, m: int, snr: float, seed: int | None = None
) -> Transmission:
    """The paper's MIMO family: H is CN(0, 1), and the noise is CN(0, 1/snr).

    ``snr`` is a ratio, not in decibels.
    """
    shape = checks.integer("antennas", antennas, 1), checks.integer("users", users, 1)
    m, random = checks.integer("m", m, 2), checks.generator(seed)
    channel = random.normal(scale=0.5**0.5, size=(*shape, 2)) @ [1, 1j]
    noise = random.normal(scale=0.5**0.5, size=(shape[0], 2)) @ [1, 1j]
    sent = random.integers(m, size=shape[1])
    received = channel @ roots(sent, m) + noise / checks.positive("snr", snr) ** 0.5
    return Transmission(mimo(channel, received, m), channel, received, sent)
