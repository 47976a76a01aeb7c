"""A 16-pulse polyphase code for a slow target in correlated clutter."""

import numpy as np

import phasequbo as pq

lags = np.abs(np.arange(16)[:, None] - np.arange(16))
problem = pq.problems.radar_code(0.8**lags + 0.1 * np.eye(16), m=8, doppler=0.05)
result = pq.solve(problem, "exact")
print("code", *result.indices, f"({result.status})")
print(f"SNR {result.answer['snr_db']:.1f} dB")
print(f"uncoded {10 * np.log10(problem.evaluate([0] * 16)):.1f} dB")
