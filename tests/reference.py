"""Plain definitions to test against. Nothing here uses the package."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public instances are absent")


def published():
    """The rows of reference.csv as {(file, m): (kind, value)}."""
    with open(DATA / "reference.csv") as file:
        rows = list(csv.DictReader(file))
    return {(row["file"], int(row["m"])): (row["kind"], float(row["value"])) for row in rows}


def all_indices(n, m):
    return np.indices((m,) * n).reshape(n, -1).T


def all_spins(count):
    return np.array(list(itertools.product((-1, 1), repeat=count)), dtype=np.int8)


def objective(indices, Q, m, linear=None, offset=0.0, sense="max"):
    z = np.exp(2j * np.pi * np.atleast_2d(indices) / m)
    Q = Q.toarray() if hasattr(Q, "toarray") else np.asarray(Q)
    values = ((z.conj() @ Q) * z).sum(axis=1).real + offset
    return values if linear is None else values + (z @ np.conj(linear)).real


def optimum(Q, m, linear=None, offset=0.0, sense="max"):
    values = objective(all_indices(np.shape(Q)[0], m), Q, m, linear, offset)
    return values.max() if sense == "max" else values.min()


def random_case(seed, n, m, *, linear=False, sense="max", scale=1.0, real=False, density=1.0):
    """Keyword arguments that suit `objective`, `optimum` and Problem alike."""
    random = np.random.default_rng(seed)

    def draw(*shape):
        return random.normal(size=shape) + (0 if real else 1j * random.normal(size=shape))

    half = draw(n, n) * (random.random((n, n)) < density)
    return {
        "Q": scale * (half + half.conj().T),
        "m": m,
        "linear": scale * draw(n) if linear else None,
        "offset": scale * random.normal(),
        "sense": sense,
    }


def varied_case(seed, n, m):
    """A case whose sense, linear term, field of numbers and density follow the seed."""
    return random_case(
        seed,
        n,
        m,
        linear=seed % 2 == 1,
        sense="min" if seed // 2 % 2 else "max",
        real=seed // 4 % 3 == 0,
        density=0.25 if seed % 5 == 0 else 1.0,
    )


DEGENERATE = {
    "one phase": {"Q": [[2.0]]},
    "one phase with a field": {"Q": [[2.0]], "linear": [1 - 2j]},
    "zero": {"Q": np.zeros((2, 2))},
    "diagonal": {"Q": np.diag([1.0, -3.0]), "offset": 5.0},
    "fields only": {"Q": np.zeros((2, 2)), "linear": [-1, 1j], "sense": "min"},
    "isolated phase": {"Q": [[0, 0, 1 + 2j], [0, 0, 0], [1 - 2j, 0, 0]]},
}
