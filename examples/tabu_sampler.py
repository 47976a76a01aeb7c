"""Solve with a third party's sampler, and check it against the proven optimum."""

from dwave.samplers import TabuSampler

import phasequbo as pq

problem = pq.problems.random_potts(n=16, m=6, seed=0)
print("tabu ", pq.solve(problem, TabuSampler(), seed=0, num_reads=5, timeout=20))
print("exact", pq.solve(problem, "exact"))
