"""What each bit of phase resolution gains on a reflecting surface of 64 elements."""

import numpy as np

import phasequbo as pq

random = np.random.default_rng(0)
incident, reflected, direct = (
    random.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((64, 4), (1, 64), (1, 4))
)
for bits in (1, 2, 3):
    problem = pq.problems.beamforming(incident, reflected, 2**bits, direct)
    result = pq.solve(problem, "anneal", seed=0, bound="sdp")
    gain = 10 * np.log10(result.answer["power"] / problem.evaluate([0] * 64))
    print(f"{bits} bit(s): {gain:.1f} dB over no shifts, within {result.gap:.1%} of the best")
