"""The exact backend against a plain compiled Schnorr-Euchner sphere decoder."""

import numba
import numpy as np

import phasequbo as pq
from measure import heading, row, target, timed

SEEDS = 200


@numba.njit(fastmath=True)
def schnorr_euchner(R, w, roots):
    n, m = len(w), len(roots)
    index, best, tried = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    first, side = np.zeros(n, np.int64), np.zeros(n, np.int64)
    centre, cost = np.zeros(n, np.complex128), np.zeros(n + 1)
    level, radius = n - 1, np.inf
    while level < n:
        if tried[level] == 0:
            rest = w[level]
            for j in range(level + 1, n):
                rest -= R[level, j] * roots[index[j]]
            centre[level] = rest
            angle = np.angle(rest * np.conj(R[level, level])) * m / (2 * np.pi)
            first[level] = round(angle)
            side[level] = 1 if angle > first[level] else -1
        rank = tried[level]
        index[level] = (first[level] + side[level] * ((rank + 1) // 2) * (2 * (rank % 2) - 1)) % m
        miss = R[level, level] * roots[index[level]] - centre[level]
        cost[level] = cost[level + 1] + miss.real**2 + miss.imag**2
        tried[level] += 1
        if rank == m or cost[level] >= radius:
            level += 1
        elif level == 0:
            radius, level = cost[0], 1
            best[:] = index
        else:
            level -= 1
            tried[level] = 0
    return best


def sphere_decoder(frame, roots):
    orthogonal, R = np.linalg.qr(frame.H)
    return schnorr_euchner(R, orthogonal.conj().T @ frame.r, roots)


if __name__ == "__main__":
    heading(
        f"MIMO 30 x 20, mean of {SEEDS} seeds", "m", "SNR", "sphere (µs)", "exact (µs)", "ratio"
    )
    totals, high = np.zeros(2), []
    for m in (4, 8):
        roots = np.exp(2j * np.pi * np.arange(m) / m)
        for snr in 10.0 ** np.arange(-1, 5):
            seconds = []
            for seed in range(SEEDS + 1):
                frame = pq.problems.random_mimo(30, 20, m, snr, seed)
                theirs, indices = timed(sphere_decoder, frame, roots)
                ours, result = timed(pq.solve, frame.problem, "exact")
                assert np.isclose(result.value, frame.problem.evaluate(indices))
                seconds.append((theirs, ours))
            means = np.mean(seconds[1:], axis=0)  # The first call warms up.
            totals += means
            high += [means[1] / means[0]] * bool(snr >= 100)
            row(m, snr, *1e6 * means, means[1] / means[0])
    target("Total time over the sphere decoder's", totals[1] / totals[0], at_most=1)
    target("Worst ratio at SNR 100 and above", max(high), at_most=2)
