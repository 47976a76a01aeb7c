import gzip
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmwrite

import phasequbo as pq
from reference import random_case

CLEAN = "%%MatrixMarket matrix coordinate complex hermitian\n% note\n2 2 2\n1 1 3 0\n2 1 1.5 -2\n"


def read(content, **options):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return sparse.csr_array(pq.read(stream, 2, **options).Q).toarray()


@given(st.integers(0, 99), st.integers(1, 6), *[st.booleans()] * 4)
def test_what_is_written_is_read_back(seed, n, real, thin, whole, zipped):
    Q = random_case(seed, n, 4, real=real, density=0.4)["Q"]
    storage = "general" if whole else "symmetric" if real else "hermitian"
    mmwrite(file := io.BytesIO(), sparse.coo_array(Q) if thin else Q, symmetry=storage)
    assert np.array_equal(read(gzip.compress(file.getvalue()) if zipped else file.getvalue()), Q)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.upper().replace("\n", " \r\n").rstrip(),
        "\n" + CLEAN.replace("\n", "\n\n").replace(" ", "\t"),
        CLEAN.replace("1.5", "+.15D+01").replace("-", "\u2212") + "% the end",
        CLEAN.replace("2 1 1.5 -2", "1 2 1.5 2"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("hermitian", "general").replace("2 2 2", "2 2 3") + "1 2 1.500000001 2\n",
    ],
)
def test_each_form_gives_the_same_matrix(content):
    assert read(content) == pytest.approx(np.array([[3, 1.5 + 2j], [1.5 - 2j, 0]]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5", "1,5", "line 5: '2 1 1,5 -2'"),
        ("1.5", "nan", "line 5"),
        ("complex", "real", "line 4: .* 3 finite"),
        ("2 2 2", "2 2 3", "line 3 calls for 3 entries, but 2 follow"),
        ("2 2 2", "2 2 1", "line 3 calls for 1 entries, but 2 follow"),
        ("2 2 2", "2 3 2", "line 3: .* must be square"),
        ("2 2 2", "2 2", "line 3 must give"),
        ("2 2 2", "2 2 99999999999", "line 3: .*past the limit"),
        ("2 1 1.5", "3 1 1.5", "line 5: .*out of bounds"),
        ("3 0", "3 1", "line 4: .*diagonal must be real"),
        ("hermitian", "general", "line 5: Q is triangular"),
        ("hermitian", "symmetric", "line 5: Q is not Hermitian"),
        ("hermitian", "", "line 1: .*no form of matrix"),
        ("1 1 3 0", "1 2 1.5 2", 'both triangles.*repeats="once"'),
    ],
)
def test_faults_name_the_line_and_cause(old, new, message):
    with pytest.raises(ValueError, match=message):
        read(CLEAN.replace(old, new))


def test_both_triangles_can_count_once():
    assert read(CLEAN.replace("1 1 3 0", "1 2 1.5 2"), repeats="once")[0, 1] == 1.5 + 2j


def test_a_pattern_is_a_graph():
    text = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"
    assert pq.read(io.StringIO(text), kind="max-cut").evaluate([0, 1, 0]) == 2
