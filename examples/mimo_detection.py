"""Detect 8-PSK symbols with simulated annealing, and prove the answer with Gurobi.

mimo_8psk.npz holds H, r, m and sent from pq.problems.random_mimo(24, 16, 8, snr=2, seed=1).
"""

from pathlib import Path

import numpy as np

import phasequbo as pq

file = Path(__file__).with_name("mimo_8psk.npz")
problem = pq.read(file)
print(problem)
print(pq.compile(problem))

print(f"\n{'sent':8}", *np.load(file)["sent"])
for backend in ("neal", "gurobi"):
    result = pq.solve(problem, backend, seed=0)
    print(f"{backend:8}", *result.indices, "", result)
