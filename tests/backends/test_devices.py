"""Ocean's own samplers on mock solvers, and the rehearsal sampler. Nothing here uses a network."""

from concurrent.futures import Future
from functools import partial
from types import SimpleNamespace
from unittest import mock

import dimod
import numpy as np
import pytest
from dwave.cloud import Solver
from dwave.cloud.testing.mocks import qpu_pegasus_solver_data
from dwave.graphs import pegasus_graph
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system import DWaveCliqueSampler, DWaveSampler, LeapHybridCQMSampler, LeapHybridSampler
from dwave.system.testing import MockDWaveSampler, MockLeapHybridSolver
from minorminer.busclique import find_clique_embedding

import phasequbo as pq
from reference import optimum, random_case

CASE = random_case(3, 4, 6, linear=True)
PROBLEM, BEST = pq.Problem(**CASE), pytest.approx(optimum(**CASE))
SMALL = pegasus_graph(3)
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


class Device(MockDWaveSampler):
    def __init__(self, **properties):
        super().__init__(
            topology_type="pegasus",
            properties=properties,
            substitute_sampler=SimulatedAnnealingSampler(),
            substitute_kwargs={"seed": 0},
        )
        self.calls = []

    def sample(self, bqm, **parameters):
        self.calls.append((bqm, parameters))
        parameters = {name: value for name, value in parameters.items() if name != "auto_scale"}
        return super().sample(bqm, **parameters)


def with_solver(sampler, module, solver):
    with mock.patch(f"dwave.system.samplers.{module}.Client") as client:
        client.from_config.return_value.get_solver.return_value = solver
        client.from_config.return_value.get_solvers.return_value = [solver]
        return sampler()


def test_the_plain_mock():
    result = pq.solve(PROBLEM, MockDWaveSampler(), seed=1, time_limit=60)
    assert result.value == BEST
    assert result.samples.num_occurrences.sum() == 100
    assert result.samples.chain_break_fraction.shape == result.samples.valid.shape


def test_reads_are_split_at_the_devices_limit():
    device = Device(num_reads_range=[1, 40])
    result = pq.solve(PROBLEM, device, seed=0, label="mine")
    assert [call for _, call in device.calls] == [
        {"num_reads": reads, "label": "mine"} for reads in (40, 40, 20)
    ]
    assert (result.samples.num_occurrences.sum(), result.value) == (100, BEST)


def test_spin_reversals_are_undone():
    device = Device()
    options = {"num_reads": 30, "num_spin_reversal_transforms": 3, "polish": False}
    samples = pq.solve(PROBLEM, device, seed=0, **options).samples
    first, second, third = (bqm for bqm, _ in device.calls)
    assert first != second != third
    assert samples.num_occurrences[np.isclose(samples.values, optimum(**CASE))].sum() > 10
    for bqm in (first, second, third):
        assert -2 <= min(bqm.quadratic.values()) <= max(bqm.quadratic.values()) <= 1


def test_an_unlisted_option_never_reaches_the_device():
    device = Device()
    with pytest.raises(TypeError, match="did you mean 'annealing_time'"):
        pq.solve(PROBLEM, device, anealing_time=5)
    assert not device.calls


def test_dwave_sampler_keeps_within_its_running_time():
    solver, calls = Solver(mock.Mock(), qpu_pegasus_solver_data(3)), []
    timing = {"version": "1.0.0", "typical_programming_time": 1e4, "qpu_delay_time_per_sample": 20}
    timing |= {"readout_time_model": "pwl_log_log", "readout_time_model_parameters": [0, 4, 1, 2]}
    timing |= {"default_annealing_time": 20, "default_readout_thermalization": 0}
    timing |= {"default_programming_thermalization": 1e3, "decorrelation_time_range": [500, 1e4]}
    timing |= {"decorrelation_max_nominal_anneal_time": 2e3}
    for kind in ("with", "without"):
        timing[f"reverse_annealing_{kind}_reinit_prog_time_delta"] = 0
        timing[f"reverse_annealing_{kind}_reinit_delay_time_delta"] = 0
    solver.properties.update(problem_timing_data=timing, problem_run_duration_range=[0, 1e5])

    def sample_bqm(bqm, **parameters):
        calls.append(parameters)
        found = SimulatedAnnealingSampler().sample(bqm, num_reads=parameters["num_reads"], seed=0)
        return SimpleNamespace(sampleset=found, wait_id=lambda **_: "id", done=lambda: True)

    solver.sample_bqm = sample_bqm
    solver.parameters.update(annealing_time="", num_reads="")
    sampler = with_solver(DWaveSampler, "dwave_sampler", solver)
    assert pq.solve(PROBLEM, sampler, seed=0, annealing_time=2000).value == BEST
    assert sum(call["num_reads"] for call in calls) == 100
    assert all(solver.estimate_qpu_access_time(40, **call) <= 1e5 for call in calls)


def test_the_clique_sampler(monkeypatch):
    device, module = Device(num_reads_range=[1, 15]), "dwave.system.samplers.clique"
    monkeypatch.setattr(f"{module}.DWaveSampler", lambda **_: device)
    uncached = partial(find_clique_embedding, use_cache=False)
    monkeypatch.setattr(f"{module}.find_clique_embedding", lambda *pair, **_: uncached(*pair))
    result = pq.solve(PROBLEM, DWaveCliqueSampler(), seed=0, num_reads=20, chain_strength=4)
    assert [call["num_reads"] for _, call in device.calls] == [15, 5]
    assert result.value == BEST
    assert result.samples.chain_break_fraction is not None


def test_the_hybrid_bqm_sampler():
    solver = MockLeapHybridSolver()
    solver.upload_bqm = lambda file: resolved(dimod.BinaryQuadraticModel.from_file(file))
    solver.sample_bqm = mock.Mock(
        side_effect=lambda bqm, **_: SimpleNamespace(sampleset=dimod.ExactSolver().sample(bqm))
    )
    sampler = with_solver(LeapHybridSampler, "leap_hybrid_sampler", solver)
    assert pq.solve(PROBLEM, sampler, seed=0, time_limit=3, num_reads=5).value == BEST
    assert [call.kwargs for call in solver.sample_bqm.mock_calls] == [{"time_limit": 3}]


def test_the_hybrid_cqm_sampler():
    limits = ("constraints", "variables", "biases", "quadratic_variables")
    properties = {f"maximum_number_of_{name}": 10**5 for name in limits}
    properties |= {"category": "hybrid", "minimum_time_limit_s": 5}
    solver = SimpleNamespace(
        properties=properties | {"parameters": {"time_limit": None}},
        supported_problem_types=["cqm"],
        upload_problem=lambda file: resolved(from_start(file)),
        sample_cqm=lambda cqm, time_limit: SimpleNamespace(
            sampleset=dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
        ),
    )
    result = pq.solve(PROBLEM, with_solver(LeapHybridCQMSampler, "leap_hybrid_sampler", solver), 0)
    assert (result.value, len(result.samples)) == (BEST, 6**4)
    assert result.samples.valid.all()


def from_start(file):
    file.seek(0)
    return dimod.ConstrainedQuadraticModel.from_file(file)


def resolved(value):
    future = Future()
    future.set_result(value)
    return future


def test_noise_lowers_a_rehearsals_success():
    def hits(noise):
        options = {"num_reads": 60, "num_spin_reversal_transforms": 20, "polish": False}
        samples = pq.solve(PROBLEM, pq.RehearsalSampler(SMALL, noise), seed=0, **options).samples
        return np.isclose(samples.values, optimum(**CASE)).sum()

    assert hits(0) == hits(0) > 2 * hits(0.5)


@pytest.mark.parametrize(
    ("h", "J", "reads", "message"),
    [
        (5, 0, 1, "h range"),
        (0, 1.5, 1, "J range"),
        (0, -1.9, 1, "coupling sum range"),
        (0, 0, 10**5, "split the reads"),
    ],
)
def test_a_rehearsal_enforces_the_devices_ranges(h, J, reads, message):
    sampler = pq.RehearsalSampler(Device(per_qubit_coupling_range=[-1.8, 1.8]))
    u, v = sampler.edgelist[0]
    assert "classical simulation" in repr(sampler)
    assert np.prod(list(sampler.sample_ising({}, {(u, v): -1.7}, seed=0).first.sample.values())) > 0
    with pytest.raises(ValueError, match=message):
        sampler.sample_ising({u: h}, {(u, v): J}, num_reads=reads)
    with pytest.raises(dimod.exceptions.BinaryQuadraticModelStructureError):
        sampler.sample_ising({"absent": 1}, {})
