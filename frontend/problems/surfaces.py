"""Discrete beamforming for reflecting surfaces."""

from typing import Any

import numpy as np

from phasequbo.compiler.arrays import Array, as_array, as_doubles, as_matrix
from phasequbo.compiler.problem import Problem
from phasequbo.compiler.roots import roots


class Beamforming(Problem):
    _kind, _saved = "beamforming", ("incident", "reflected", "direct")
    _incident: Array
    _reflected: Array
    _direct: Array

    def __init__(self, incident: Any, reflected: Any, m: int, direct: Any) -> None:
        G, R = as_array("incident", incident), as_array("reflected", reflected)
        G = as_matrix("incident", G[:, None] if G.ndim == 1 else G, "elements x antennas")
        R = as_matrix("reflected", R[None] if R.ndim == 1 else R, "users x elements")
        if R.shape[1] != len(G):
            raise ValueError(
                f"incident must be elements x antennas and reflected users x elements, but they "
                f"are {G.shape} and {R.shape}; transpose the one that is not"
            )
        shape = len(R), G.shape[1]
        D = np.zeros(shape) if direct is None else as_doubles("direct", direct)
        if D.shape != shape and not (min(shape) == 1 and D.ndim < 2 and D.size == max(shape)):
            raise ValueError(f"direct must be users x antennas, {shape}; got shape {D.shape}")
        D = D.reshape(shape)
        linear = 2 * ((R.conj().T @ D) * G.conj()).sum(axis=1)
        Q = (R.conj().T @ R) * (G.conj() @ G.T)
        super().__init__(Q, m, linear, float(np.linalg.norm(D)) ** 2, symmetrize="average")
        vars(self).update(_incident=G, _reflected=R, _direct=D)

    def _answer(self, indices: Array) -> dict[str, Any]:
        channel = self._direct + (self._reflected * roots(indices, self.m)) @ self._incident
        return {
            "phase_shifts": indices * (2 * np.pi / self.m),
            "channel": channel,
            "power": self.evaluate(indices),
        }


def beamforming(incident: Any, reflected: Any, m: int, direct: Any = None) -> Problem:
    """Set a surface's m-level phase shifts z for the most power in the whole channel.

    The value is ‖direct + reflected·Diag(z)·incident‖², summed over users and antennas. No channel
    is conjugated. ``answer`` has the "phase_shifts" in radians, that "channel" and its "power".

    Args:
        incident: From the transmitter to the surface, elements x antennas, or a vector.
        reflected: From the surface to the users, users x elements, or a vector.
        direct: From the transmitter to the users, users x antennas; none by default.
    """
    return Beamforming(incident, reflected, m, direct)
