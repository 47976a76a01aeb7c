"""Samplers with known behaviour, in a module that worker processes can import."""

import os
import signal
from pathlib import Path

import dimod
from threadpoolctl import threadpool_info


class Fixed:
    """Returns the same rows, with their counts, whatever the model."""

    def __init__(self, rows, counts):
        self.rows, self.counts = rows, counts

    def sample(self, bqm):
        return dimod.SampleSet.from_samples_bqm(self.rows, bqm, num_occurrences=self.counts)


class Killer(dimod.RandomSampler):
    """Kills its own process on a model of this size: always, or until a marker file exists."""

    def __init__(self, size, marker=None):
        super().__init__()
        self.size, self.marker = size, marker
        self.parameters = {"seed": [], "num_reads": []}

    def sample(self, bqm, **options):
        if bqm.num_variables == self.size and not (self.marker and Path(self.marker).exists()):
            if self.marker:
                Path(self.marker).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        return super().sample(bqm, **options)


class Counted(dimod.RandomSampler):
    """Counts its calls, and presses Ctrl-C in one of them."""

    def __init__(self, stop_at=None):
        super().__init__()
        self.calls, self.stop_at = 0, stop_at
        self.parameters = {"seed": [], "num_reads": []}

    def sample(self, bqm, **options):
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        self.calls += 1
        return super().sample(bqm, **options)
