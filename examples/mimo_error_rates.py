"""Maximum likelihood against linear detectors, by bit error rate. Needs the extra "plot"."""

import phasequbo as pq

frames = (
    pq.problems.random_mimo(antennas=8, users=8, m=4, snr=10 ** (decibels / 10), seed=seed)
    for decibels in range(-6, 7, 3)
    for seed in range(200)
)
table = pq.compare(frames, ["zero-forcing", "mmse", "exact"], seed=0)
print(table.to_dataframe().pivot_table("bit_error_rate", "snr", "backend"))
pq.plot.error_rates(table, bits=True).figure.savefig("error_rates.png")
print("Wrote error_rates.png")
