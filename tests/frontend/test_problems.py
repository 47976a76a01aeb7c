import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import phasequbo as pq
from reference import all_indices, objective


def same_as_its_matrix(problem, indices, wanted):
    """Both the reported value and the Q that gets compiled must match the definition."""
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.evaluate(indices) == pytest.approx(wanted)
    assert objective(indices, copy.Q, copy.m, copy.linear, copy.offset) == pytest.approx(wanted)


@pytest.mark.parametrize(("antennas", "users"), [(4, 3), (2, 3), (1, 1)])
def test_mimo_is_the_squared_residual(antennas, users):
    frame = pq.problems.random_mimo(antennas, users, 8, snr=1, seed=0)
    indices = all_indices(users, 8)
    wanted = [np.linalg.norm(frame.H @ np.exp(2j * np.pi * k / 8) - frame.r) ** 2 for k in indices]
    assert frame.problem.sense == "min"
    same_as_its_matrix(frame.problem, indices, wanted)


def test_random_mimo_has_the_papers_variances():
    frame = pq.problems.random_mimo(4000, 5, 4, snr=100, seed=0)
    assert np.mean(np.abs(frame.H) ** 2) == pytest.approx(1, rel=0.05)
    assert frame.problem.evaluate(frame.sent) / 4000 == pytest.approx(0.01, rel=0.05)
    assert (frame.r == pq.problems.random_mimo(4000, 5, 4, snr=100, seed=0).r).all()


def test_random_potts_is_uniform():
    Q = pq.problems.random_potts(200, 4, seed=0).Q
    assert (Q == Q.T).all()
    assert np.quantile(Q, [0, 0.25, 1]) == pytest.approx([-10, -5, 10], abs=0.2)


def test_potts_is_the_clock_energy():
    J = pq.problems.random_potts(4, 5, seed=0).Q
    indices = all_indices(4, 5)
    pairs = list(itertools.combinations(range(4), 2))
    wanted = [
        -sum(J[i, j] * np.cos(0.4 * np.pi * (k[i] - k[j])) for i, j in pairs) for k in indices
    ]
    same_as_its_matrix(pq.problems.potts(J, 5), indices, wanted)


@pytest.mark.parametrize("m", [2, 3])
def test_max_cut_counts_the_edges_between_parts(m):
    edges = [(0, 1, 2), (1, 2, -1), (3, 0, 7), (2, 3, 1), (2, 2, 9)]
    graph = nx.Graph()
    graph.add_nodes_from(range(4))
    graph.add_weighted_edges_from(edges)
    matrix = nx.to_numpy_array(graph)
    indices = all_indices(4, m)
    wanted = [sum(w for u, v, w in edges if k[u] != k[v]) for k in indices]
    for form in (edges, graph, matrix, matrix.tolist(), sparse.csr_matrix(matrix)):
        same_as_its_matrix(pq.problems.max_cut(form, m), indices, wanted)
        assert pq.problems.max_cut(form, m).evaluate(indices).tolist() == wanted


def test_a_cut_keeps_the_labels():
    graph = nx.relabel_nodes(nx.petersen_graph(), lambda node: f"n{9 - node}")
    graph.add_node("alone")
    answer = pq.solve(pq.problems.max_cut(graph), seed=0).answer
    assert list(answer["parts"]) == list(graph)
    side = [node for node, part in answer["parts"].items() if part]
    assert answer["cut"] == nx.cut_size(graph, side) == 12


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pq.problems.max_cut([(0, 1)], 4), "m = 2 or 3"),
        (lambda: pq.problems.max_cut(nx.DiGraph([(0, 1)])), "to_undirected"),
        (lambda: pq.problems.max_cut([(0, 1, np.nan)]), "finite"),
        (lambda: pq.problems.max_cut(nx.Graph()), "no nodes"),
        (lambda: pq.problems.potts([[0, 1], [0, 0]], 3), "triangular"),
        (lambda: pq.problems.potts([[0, 1j], [-1j, 0]], 3), "real"),
        (lambda: pq.problems.mimo(np.ones((2, 3)), np.ones(3), 4), "transpose H"),
        (lambda: pq.problems.random_mimo(2, 2, 4, snr=-3), "snr"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
