"""Plot the sum-of-squares bound against its level. Needs the extras "bounds" and "plot"."""

import matplotlib.pyplot as plt
import numpy as np

import phasequbo as pq

problem, levels = pq.problems.max_cut(np.ones((7, 7))), range(1, 5)
bounds = [pq.bound(problem, "sos", level=level) for level in levels]
for bound in bounds:
    print(bound, "verified" if bound.verify() else "not verified")

figure, ax = plt.subplots(layout="constrained")
ax.plot(levels, [bound.value for bound in bounds], marker="o", label="bound")
ax.axhline(pq.solve(problem, "exact").value, color="black", linestyle="--", label="optimum")
ax.set(title="Max-Cut on the complete graph K7", xlabel="level", ylabel="cut", xticks=levels)
ax.legend()
figure.savefig("bound_levels.png")
print("Wrote bound_levels.png")
