import io

import numpy as np
import pytest
from scipy import sparse

import phasequbo as pq
from reference import all_indices, objective, random_case

CASE = random_case(0, 3, 4, linear=True)
Q, INDICES = CASE["Q"], all_indices(3, 4)


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return io.BytesIO(file.getvalue())


def test_one_matrix(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(Q))
    sparse.save_npz(tmp_path / "b.npz", sparse.coo_array(Q))
    for source in (tmp_path / "a.npy", tmp_path / "b.npz", npz(anything=Q, note="text")):
        assert pq.read(source, 4).evaluate(INDICES) == pytest.approx(objective(INDICES, Q, 4))


@pytest.mark.parametrize("shape", [(3,), (3, 1), (1, 3)])
def test_a_whole_problem(shape):
    problem = pq.read(npz(Q=Q, linear=CASE["linear"].reshape(shape), offset=CASE["offset"], m=4.0))
    assert problem.evaluate(INDICES) == pytest.approx(objective(INDICES, **CASE))


def test_mimo_by_its_usual_names_or_any():
    frame = pq.problems.random_mimo(5, 3, 4, snr=1, seed=0)
    for problem in (
        pq.read(npz(H=frame.H, r=frame.r), 4),
        pq.read(npz(H=frame.H, y=frame.r[:, None], m=4)),
        pq.read(npz(A=frame.H, b=frame.r), 4, variables={"H": "A", "r": "b"}),
        pq.read(npz(H=frame.H, r=frame.r, Q=Q), 4, "mimo"),
    ):
        assert problem.evaluate(INDICES) == pytest.approx(frame.problem.evaluate(INDICES))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"A": Q, "B": np.ones((2, 5))}, r"A \(3x3\), B \(2x5\).*variables="),
        ({"Q": Q, "H": Q, "r": Q[0]}, "kind="),
        ({"H": Q, "r": Q[0], "y": Q[1]}, "either r or y"),
        ({"Q": np.triu(Q)}, "triangular.*symmetrize"),
        ({"Q": np.array([{}], dtype=object)}, "pickled"),
    ],
)
def test_what_is_unclear_is_refused(arrays, message):
    with pytest.raises(ValueError, match=message):
        pq.read(npz(**arrays), 4)


def test_a_header_that_claims_too_much_is_refused():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    with pytest.raises(ValueError, match="past the limit"):
        pq.read(io.BytesIO(file.getvalue()), 4)


def test_every_truncation_gets_a_plain_error():
    np.save(single := io.BytesIO(), Q)
    for data in (single.getvalue(), npz(Q=Q).getvalue()):
        for length in range(8, len(data), 7):
            with pytest.raises(ValueError, match="damaged"):
                pq.read(io.BytesIO(data[:length]), 4)
