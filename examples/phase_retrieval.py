"""Recover a signal of 6 complex entries from the magnitudes of 48 measurements."""

import numpy as np

import phasequbo as pq

random = np.random.default_rng(0)
A, x = random.normal(size=(48, 6, 2)) @ [1, 1j], random.normal(size=(6, 2)) @ [1, 1j]
result = pq.solve(pq.problems.phase_retrieval(A, np.abs(A @ x), m=32), "anneal", seed=0)
found = result.answer["signal"]
found = found * np.exp(1j * np.angle(np.vdot(found, x)))  # No magnitude shows a common phase.
print(result)
print(f"relative error {np.linalg.norm(found - x) / np.linalg.norm(x):.1%}")
