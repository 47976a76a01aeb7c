"""Recover 30 angles from noisy differences, a fifth of which are outliers."""

import itertools

import numpy as np

import phasequbo as pq

random = np.random.default_rng(0)
truth = np.append(0, random.uniform(0, 2 * np.pi, 29))
measurements = [
    (i, j, truth[i] - truth[j] + random.normal(0, 0.1 if random.random() < 0.8 else 10))
    for i, j in itertools.combinations(range(30), 2)
]
result = pq.solve(pq.problems.synchronisation(measurements, m=32), "anneal", seed=0)
errors = np.angle(np.exp(1j * (list(result.answer["angles"].values()) - truth)))
print(result)
print(f"root-mean-square error {np.degrees(errors.std()):.1f} degrees")
