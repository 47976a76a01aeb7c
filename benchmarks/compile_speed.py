"""Compile time and memory at m = 8, against PyQUBO and against dimod's own cost."""

import dimod
import numpy as np
import pyqubo

import phasequbo as pq
from measure import (
    dense_problem,
    heading,
    in_fresh_process,
    peak_bytes,
    row,
    sparse_problem,
    target,
    timed,
)

M, H = 8, 4


def with_pyqubo(problem, weights):
    """The same model, with each phase's field summed before the product: PyQUBO's quick way."""
    n, Q = problem.n, problem.Q
    corners = np.exp(2j * np.pi * np.arange(H + 1) / M)
    steps = -np.diff(corners) / 2
    spins = [[pyqubo.Spin(str(H * i + a)) for a in range(H)] for i in range(n)]
    x = [sum(float(t.real) * s for t, s in zip(steps, own, strict=True)) for own in spins]
    y = [sum(float(t.imag) * s for t, s in zip(steps, own, strict=True)) for own in spins]
    energy = -float(np.trace(Q).real)
    for i, s in enumerate(spins):
        energy += float(weights[i]) * (2 - s[0] * s[1] - s[1] * s[2] - s[2] * s[3] + s[0] * s[3])
        later = [(j, float(Q[i, j].real), float(Q[i, j].imag)) for j in range(i + 1, n)]
        if later:
            energy -= 2 * x[i] * sum(a * x[j] - b * y[j] for j, a, b in later)
            energy -= 2 * y[i] * sum(a * y[j] + b * x[j] for j, a, b in later)
    return energy.compile().to_bqm()


def against_pyqubo():
    heading("Dense n = 100", "seed", "phasequbo (ms)", "PyQUBO (ms)", "ratio")
    ratios = []
    pq.compile(dense_problem(100, M, 99))
    for seed in range(5):
        ours = np.median([timed(pq.compile, dense_problem(100, M, seed))[0] for _ in range(9)])
        model = pq.compile(dense_problem(100, M, seed))
        theirs, bqm = timed(with_pyqubo, model.problem, model.penalty)
        state = np.random.default_rng(seed).choice([-1, 1], 100 * H)
        bits = {str(label): (spin + 1) // 2 for label, spin in enumerate(state)}
        assert np.isclose(bqm.energy(bits), model.bqm.energy(dict(enumerate(state))))
        ratios.append(theirs / ours)
        row(seed, 1e3 * ours, 1e3 * theirs, ratios[-1])
    target("Median speed-up over PyQUBO", np.median(ratios), at_least=200)


def against_ingest():
    heading("Dense n = 1000", "seed", "compile (s)", "dimod ingest (s)", "ratio")
    ratios = []
    for seed in range(5):
        ours, model = timed(pq.compile, dense_problem(1000, M, seed))
        linear, (rows, columns, values), offset = model.bqm.to_numpy_vectors()
        matrix = np.zeros((1000 * H, 1000 * H))
        matrix[np.minimum(rows, columns), np.maximum(rows, columns)] = values
        del model, rows, columns, values
        theirs = timed(dimod.BQM, linear, matrix, offset, "SPIN")[0]
        ratios.append(ours / theirs)
        row(seed, ours, theirs, ratios[-1])
    target("Median time over dimod's", np.median(ratios), at_most=2.5)
    _, peak, own, _ = in_fresh_process(cost, dense_problem, 1000)
    target(f"Peak memory over the BQM's own {own / 1e6:.0f} MB", peak / own, at_most=2.5)


def cost(family, n):
    problem = family(n, M, 0)
    seconds, (peak, _, model) = timed(peak_bytes, pq.compile, problem)
    return seconds, peak, model.bqm.nbytes(), model.bqm.num_interactions


def sparse_growth():
    heading("Sparse, mean degree 4", "n", "seconds", "ns per coupler", "peak bytes per coupler")
    for n in (10**5, 3 * 10**5, 10**6):
        seconds, peak, _, couplers = in_fresh_process(cost, sparse_problem, n)
        row(n, seconds, 1e9 * seconds / couplers, peak / couplers)


if __name__ == "__main__":
    against_pyqubo()
    against_ingest()
    sparse_growth()
