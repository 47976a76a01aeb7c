"""Compile and embed here, sample elsewhere, and decode later. Needs the extra "hardware".

The device is a classical simulation. With access to a QPU, use dwave.system.DWaveSampler().
"""

import json
import tempfile
from pathlib import Path

import dimod

import phasequbo as pq

device = pq.RehearsalSampler("pegasus", noise=0.01)
frame = pq.problems.random_mimo(antennas=12, users=8, m=8, snr=30, seed=0)

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)

    embedded = pq.embed(pq.compile(frame.problem), device)
    embedded.save(folder / "frame.pq")
    embedded.export(folder / "frame.bqm")
    print(embedded, embedded.report(noise=0.01), sep="\n")

    # The machine's side needs only dimod.
    bqm = dimod.BinaryQuadraticModel.from_file((folder / "frame.bqm").read_bytes())
    reads = device.sample(bqm, num_reads=50, seed=0)
    (folder / "reads.json").write_text(json.dumps(reads.to_serializable()))

    reads = dimod.SampleSet.from_serializable(json.loads((folder / "reads.json").read_text()))
    samples = pq.load(folder / "frame.pq").decode(reads)

print(samples)
print("sent    ", *frame.sent)
print("detected", *samples.indices[samples.values.argmin()])

# The next frame has the same shape, and so reuses the chains.
following = pq.problems.random_mimo(antennas=12, users=8, m=8, snr=30, seed=1)
print(pq.solve(following.problem, device, seed=0, embedding=embedded, num_reads=50))
