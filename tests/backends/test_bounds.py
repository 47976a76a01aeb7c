import itertools
import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import phasequbo as pq
from reference import (
    DATA,
    DEGENERATE,
    all_indices,
    needs_data,
    objective,
    optimum,
    published,
    random_case,
    varied_case,
)

METHODS = ["sdp", "polygon", "sos"]
EXACT_SIZES = [(7, 2), (4, 3), (5, 3), (4, 4), (3, 5)]


def assert_encloses(bound, best):
    sign, slack = 1 if bound.problem.sense == "max" else -1, 1e-13 * abs(best)
    assert sign * (bound.value - best) >= -slack
    assert sign * (best - bound.feasible_value) >= -100 * slack
    assert bound.feasible_value == bound.problem.evaluate(bound.indices)
    assert bound.verify()


def values_of(terms, indices, m):
    return np.exp(2j * np.pi * indices @ np.array(list(terms)).T / m) @ list(terms.values())


def random_terms(seed, n, m):
    random, terms = np.random.default_rng(seed), {}
    for pair in itertools.combinations(range(n), 2):
        for powers in itertools.product(range(m), repeat=2):
            power, value = np.zeros(n, int), complex(*random.normal(size=2))
            power[list(pair)] = powers
            for key, part in ((power, value), (-power % m, value.conjugate())):
                terms[tuple(key)] = terms.get(tuple(key), 0) + part
    return terms


@pytest.mark.parametrize("seed", range(24))
def test_bounds_hold_and_tighten_by_method(seed):
    case = varied_case(seed, 4, 2 + seed % 3)
    problem, best = pq.Problem(**case), optimum(**case)
    bounds = [pq.bound(problem, method, seed=seed) for method in METHODS]
    for bound in bounds:
        assert_encloses(bound, best)
        assert bound.status == "converged"
    assert abs(bounds[1].value - best) <= abs(bounds[0].value - best)


@pytest.mark.parametrize(("n", "m"), EXACT_SIZES)
@pytest.mark.parametrize("seed", range(3))
def test_the_theorems_level_is_exact(n, m, seed):
    case = random_case(seed, n, m, linear=seed == 1, sense=("max", "min")[seed // 2])
    bound, best = pq.bound(pq.Problem(**case), "sos", level=n // 2 + 1), optimum(**case)
    assert_encloses(bound, best)
    assert [bound.value, bound.feasible_value] == pytest.approx([best, best], rel=1e-5)


@pytest.mark.parametrize(("n", "m"), EXACT_SIZES)
def test_the_theorems_level_is_exact_for_general_polynomials(n, m):
    terms, sense = random_terms(n, n, m), ("max", "min")[m % 2]
    best = getattr(values_of(terms, all_indices(n, m), m).real, sense)()
    bound = pq.bound(pq.Polynomial(terms, m, sense), "sos", level=n // 2 + 1)
    assert_encloses(bound, best)
    assert [bound.value, bound.feasible_value] == pytest.approx([best, best], rel=1e-5)


@pytest.mark.parametrize("n", [3, 5, 7])
def test_odd_cycles_need_the_higher_levels(n):
    problem = pq.problems.max_cut(nx.cycle_graph(n))
    basic = n / 2 * (1 + np.cos(np.pi / n))
    assert pq.bound(problem, seed=0).value == pytest.approx(basic, rel=2e-5)
    levels = [pq.bound(problem, "sos", level).value for level in range(1, n // 2 + 2)]
    assert [levels[0], levels[-1]] == pytest.approx([basic, n - 1], rel=1e-5)
    assert (np.diff(levels) < 1e-5).all()


def test_the_polygon_cuts_off_what_the_basic_sdp_allows():
    star = pq.problems.max_cut(nx.star_graph(5), m=3)
    assert pq.bound(star).value == pytest.approx(5 * 4 / 3, rel=1e-4)
    assert pq.bound(star, "polygon").value == pytest.approx(5, rel=1e-4)
    facing_an_edge = np.exp(1j * np.pi / 5)
    pair = pq.Problem([[0, facing_an_edge], [facing_an_edge.conj(), 0]], 5)
    assert pq.bound(pair, "polygon").value == pytest.approx(2 * np.cos(np.pi / 5), rel=1e-4)


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_squares_add_up_to_the_slack(seed):
    case = varied_case(seed, 3, 4)
    bound, indices = pq.bound(pq.Problem(**case), "sos", 2), all_indices(3, 4)
    total = sum(np.abs(values_of(square, indices, 4)) ** 2 for square in bound.squares)
    assert total == pytest.approx(np.abs(bound.value - objective(indices, **case)), abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("limit", [1e-9, 3e-3])
def test_stopping_early_leaves_a_true_bound(method, seed, limit):
    case = varied_case(seed, 6, 3)
    assert_encloses(pq.bound(pq.Problem(**case), method, time_limit=limit), optimum(**case))


def test_ctrl_c_leaves_a_true_bound(ctrl_c):
    problem = pq.problems.random_potts(150, 3, 0)
    pq.bound(problem)
    ctrl_c(0.5)
    bound = pq.bound(problem, "polygon", tolerance=1e-12)
    assert (bound.status, bound.verify()) == ("interrupted", True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_scale_does_not_matter(method, scale):
    unit, scaled = (pq.Problem(**random_case(0, 4, 3, linear=True, scale=s)) for s in (1, scale))
    bound = pq.bound(scaled, method, seed=0)
    assert bound.value / scale == pytest.approx(pq.bound(unit, method).value, rel=1e-4)
    assert bound.verify()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", DEGENERATE)
@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_degenerate_problems(method, name, store):
    case = {**DEGENERATE[name], "m": 3}
    assert_encloses(pq.bound(pq.Problem(**case | {"Q": store(case["Q"])}), method), optimum(**case))


@pytest.mark.parametrize("seed", range(4))
def test_sparse_and_dense_storage_agree(seed):
    case = random_case(seed, 400, 6, linear=seed % 2, real=seed > 1, density=0.005)
    bounds = [
        pq.bound(pq.Problem(**case | {"Q": Q})) for Q in (case["Q"], sparse.csr_array(case["Q"]))
    ]
    assert bounds[0].value == pytest.approx(bounds[1].value, rel=3e-5)
    assert all(bound.verify() for bound in bounds)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_tampering_is_caught(method, store):
    case = random_case(1, 4, 3, linear=True)
    bound = pickle.loads(
        pickle.dumps(pq.bound(pq.Problem(**case | {"Q": store(case["Q"])}), method))
    )
    proof = bound.certificate
    if method == "sos":
        forged = [replace(proof, blocks=[(a, g * 0.99) for a, g in proof.blocks])]
    else:
        forged = [replace(proof, y=y) for y in (proof.y * 0.99, proof.y[::-1], proof.y * np.nan)]
    if method == "polygon":
        forged.append(replace(proof, weights=-proof.weights))
    assert bound.verify()
    assert not any(replace(bound, certificate=other).verify() for other in forged)
    assert not replace(bound, value=bound.value - 1e-6).verify()
    assert not replace(bound, problem=pq.Problem(**case | {"Q": 1.1 * case["Q"]})).verify()


@pytest.mark.parametrize(
    ("n", "m", "method", "level", "message"),
    [
        (6, 8, "sos", 1, "37,633 monomials.*No level fits"),
        (30, 2, "sos", 16, "largest level that fits is 2"),
        (2000, 64, "sos", 1000, "No level fits"),
        (400, 8, "polygon", None, '638,400 inequalities.*method="sdp"'),
        (3, 2, "sdp", 2, "only.*has levels"),
    ],
)
def test_refusals(n, m, method, level, message):
    with pytest.raises(ValueError, match=message):
        pq.bound(pq.problems.random_potts(n, m, 0), method, level)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({(1, 0): 1}, "not real"),
        ({(1, 1, 1): 1, (2, 2, 2): 1}, "more than two"),
        ({(0, 0): 1, (0,): 1}, "n integer exponents"),
        ({(0, 0): np.nan}, "finite"),
    ],
)
def test_a_wrong_polynomial(terms, message):
    with pytest.raises(ValueError, match=message):
        pq.Polynomial(terms, 3)


@pytest.mark.parametrize("backend", ["neal", "anneal"])
@pytest.mark.parametrize("seed", range(4))
def test_solve_fills_the_bound_and_gap(backend, seed):
    case = varied_case(seed, 4, 3)
    problem = pq.Problem(**case)
    result = pq.solve(problem, backend, seed=0, bound="sdp")
    assert result.bound == pytest.approx(pq.bound(problem, seed=0).value)
    tight = pq.solve(problem, backend, seed=0, bound="sos", level=3)
    assert tight.bound == pytest.approx(optimum(**case), rel=1e-5)
    assert tight.gap < 1e-5


@needs_data
def test_published_optima_lie_within_the_bounds():
    bound = pq.bound(pq.read(DATA / "max3cut" / "g05_30.0", 3), "polygon")
    assert bound.feasible_value <= published()["max3cut/g05_30.0", 3][1] <= bound.value
