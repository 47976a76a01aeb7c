import os
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import phasequbo as pq
from reference import random_case


@pytest.mark.parametrize("m", [2, 4])
def test_small_orders_need_no_penalty(m):
    problem = pq.Problem(**random_case(0, 4, m))
    assert pq.compile(problem, penalty=0).bqm == pq.compile(problem, penalty=100).bqm


@pytest.mark.parametrize("m", [6, 8, 10])
def test_safe_costs_even_orders_no_dynamic_range(m):
    problem = pq.Problem(**random_case(0, 6, m))
    model, bare = pq.compile(problem), pq.compile(problem, penalty=0)
    assert (model.penalty > 0).all()
    assert max(map(abs, model.bqm.quadratic.values())) == max(map(abs, bare.bqm.quadratic.values()))


def test_residue_is_dropped_and_a_weak_coupling_is_not():
    model = pq.compile(pq.Problem([[0, 1, 0], [1, 0, 1e-20], [0, 1e-20, 0]], 8), penalty=0)
    assert model.bqm.num_interactions == 2 * 12
    assert min(map(abs, model.bqm.quadratic.values())) > 1e-22


@pytest.mark.parametrize("encoding", ["zonotope", "domain-wall", "one-hot"])
def test_own_weights_apply_phase_by_phase(encoding):
    problem = pq.Problem(np.zeros((2, 2)), 6)
    model = pq.compile(problem, encoding, penalty=[1, 10])
    good = model.encode([0, 0])[0]
    h = len(good) // 2
    bad = np.resize([-1, 1], h)
    first = model.bqm.energy((np.r_[bad, good[h:]], range(2 * h)))
    assert model.bqm.energy((np.r_[good[:h], bad], range(2 * h))) == 10 * first > 0


def test_light_is_never_heavier_than_safe():
    problem = pq.problems.random_potts(20, 7, seed=0)
    assert (pq.compile(problem, penalty="light").penalty < pq.compile(problem).penalty).all()


def test_every_process_builds_the_same_bqm():
    script = (
        "import hashlib, phasequbo as pq;"
        "p = pq.problems.max_cut([('a', 'b'), ('c', 'b', 2), ('d', 'a')], 3);"
        "print(hashlib.sha1(pq.compile(p).bqm.to_file().read()).hexdigest())"
    )
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(digests) == 1


def test_a_model_pickles_after_use():
    model = pq.compile(pq.problems.random_potts(5, 5, seed=0))
    spins = model.encode([0, 1, 2, 3, 4])
    model.decode(spins, polish=True)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.bqm == model.bqm
    assert copy.decode(spins).indices.tolist() == [[0, 1, 2, 3, 4]]


def test_an_oversized_model_is_refused_before_allocation():
    problem = pq.Problem(np.ones((40, 40)), 10**6)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"couplers.*max_couplers"):
        pq.compile(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


def test_the_size_limit_can_be_moved():
    problem = pq.Problem(np.ones((3, 3)), 4)
    with pytest.raises(ValueError, match="limit of 11"):
        pq.compile(problem, max_couplers=11)
    assert pq.compile(problem, max_couplers=12).bqm.num_variables == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "onehot"}, "did you mean 'one-hot'"),
        ({"penalty": "strong"}, "'safe', 'light'"),
        ({"penalty": -1}, ">= 0"),
        ({"penalty": np.nan}, "finite"),
        ({"penalty": [1, 2, 3]}, "one per phase"),
        ({"vartype": "INTEGER"}, "'SPIN', 'BINARY'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        pq.compile(pq.Problem(np.eye(2), 6), **options)
