"""Every public file is read as an independent reader has it, or refused for its known fault."""

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmread

import phasequbo as pq
from reference import DATA, needs_data

pytestmark = needs_data


def files(*patterns):
    found = sorted(path for pattern in patterns for path in DATA.glob(pattern))
    return pytest.mark.parametrize("path", found, ids=lambda path: path.name)


def entries(path):
    i, j, weights = np.loadtxt(path, skiprows=1, unpack=True)
    return i.astype(int) - 1, j.astype(int) - 1, weights


@files("gset/*", "max3cut/*", "biqmac/maxcut/*")
def test_graphs(path):
    problem, (i, j, weights) = pq.read(path, 3), entries(path)
    parts = np.random.default_rng(0).integers(3, size=int(path.read_text().split()[0]))
    assert problem.evaluate(parts) == weights[parts[i] != parts[j]].sum()


@files("biqmac/qubo/*")
def test_qubos(path):
    problem, (i, j, weights) = pq.read(path, kind="qubo"), entries(path)
    x = np.random.default_rng(0).integers(2, size=problem.n)
    assert problem.evaluate(x) == (weights * x[i] * x[j] * (1 + (i != j))).sum()
    with pytest.raises(ValueError, match='kind="qubo"'):
        pq.read(path, 2)


@files("mtx/*")
def test_matrix_market(path):
    matrix = sparse.csr_array(mmread(path)).toarray()
    if matrix.shape[0] != matrix.shape[1] or not np.allclose(matrix, matrix.conj().T):
        with pytest.raises(ValueError, match=r"line \d+: .*(must be square|must be real)"):
            pq.read(path, 4)
    else:
        assert np.allclose(sparse.csr_array(pq.read(path, 4).Q).toarray(), matrix, 1e-14, 1e-17)


@files("mat/*")
def test_matlab_files_are_read_but_are_not_square(path):
    with pytest.raises(ValueError, match=r"must be a square.*\((1, 9|3, 5)\)"):
        pq.read(path, 4)


@files("channels/*")
def test_channel_files_list_their_variables(path):
    with pytest.raises(ValueError, match=r"\((28x76|100x4x100)\).*variables="):
        pq.read(path, 8)
