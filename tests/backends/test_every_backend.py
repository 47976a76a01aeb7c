"""One set of problems for all backends."""

import pickle

import dimod
import numpy as np
import pytest
from scipy import sparse
from scipy.io import loadmat

import phasequbo as pq
from reference import DATA, DEGENERATE, needs_data, objective, optimum, random_case, varied_case

BACKENDS = {
    "neal": {"backend": "neal", "num_reads": 30, "num_sweeps": 200},
    "sampler": {"backend": dimod.RandomSampler(), "num_reads": 300},
    "anneal": {"backend": "anneal", "num_reads": 30, "num_sweeps": 50},
    "exact": {"backend": "exact"},
    "gurobi": {"backend": "gurobi"},
    "gurobi one-hot": {"backend": "gurobi", "formulation": "one-hot"},
}
pytestmark = pytest.mark.parametrize("name", BACKENDS)


def check(name, case):
    result = pq.solve(pq.Problem(**case), seed=0, **BACKENDS[name])
    best = optimum(**case)
    close = 1e-11 * (abs(best) + np.abs(case["Q"]).sum())
    assert abs(result.value - best) <= close
    assert abs(result.value - objective(result.indices, **case)[0]) <= close
    if result.samples is None:
        assert (result.status, result.bound, result.gap) == ("optimal", result.value, 0)
    else:
        assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    return result


@pytest.mark.parametrize("m", range(2, 10))
def test_agrees_with_enumeration(name, m):
    for seed in range(m, m + 4):
        check(name, varied_case(seed, 4, m))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
@pytest.mark.parametrize("m", [3, 8])
def test_scale_does_not_matter(name, scale, m):
    check(name, random_case(5, 4, m, linear=True, scale=scale))


def test_a_large_constant_does_not_hide_the_best_phases(name):
    case = random_case(6, 5, 4, linear=True)
    lifted = pq.Problem(case["Q"] + 1e9 * np.eye(5), 4, case["linear"], offset=1e10)
    result = pq.solve(lifted, seed=0, **BACKENDS[name])
    assert objective(result.indices, **case)[0] == pytest.approx(optimum(**case))


@pytest.mark.parametrize("m", [2, 3, 4, 6])
@pytest.mark.parametrize("shape", DEGENERATE)
def test_degenerate_problems(name, m, shape):
    case = {**DEGENERATE[shape], "m": m}
    check(name, case)
    check(name, {**case, "Q": sparse.csr_array(np.array(case["Q"]))})


def test_a_result_pickles_and_prints(name):
    result = pickle.loads(pickle.dumps(check(name, random_case(0, 3, 4))))
    assert result.z == pytest.approx(1j**result.indices)
    assert result.phases == pytest.approx(result.indices * np.pi / 2)
    assert result.runtime > 0
    assert repr(result).startswith(f"<Result: {result.status}, value ")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"num_raeds": 1}, TypeError, "no option 'num_raeds'"),
        ({"seed": -1}, ValueError, "seed must be"),
        ({"time_limit": 0}, ValueError, "time_limit"),
        ({"time_limit": float("nan")}, ValueError, "time_limit"),
    ],
)
def test_bad_options_are_named(name, options, error, message):
    with pytest.raises(error, match=message):
        pq.solve(pq.Problem(np.eye(2), 4), **BACKENDS[name], **options)


@needs_data
def test_8psk_through_a_measured_channel(name):
    if name in ("sampler", "gurobi one-hot"):
        pytest.skip("too large for this backend")
    matrices = loadmat(DATA / "channels" / "lensfd_channels_cali_new.mat")
    H = next(H.T for key, H in matrices.items() if "-a2c-" in key and H.shape == (28, 76))
    random = np.random.default_rng(0)
    sent = random.integers(8, size=28)
    noise = random.normal(size=(76, 2)) @ [1, 1j] * np.sqrt(np.mean(np.abs(H) ** 2) / 200)
    problem = pq.problems.mimo(H, H @ np.exp(2j * np.pi * sent / 8) + noise, 8)
    result = pq.solve(problem, BACKENDS[name]["backend"], seed=0)
    assert result.indices.tolist() == sent.tolist()
    assert result.value == pytest.approx(np.linalg.norm(noise) ** 2)
    assert result.status == ("optimal" if result.samples is None else "feasible")
