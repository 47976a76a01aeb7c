import io
import struct
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

import phasequbo as pq
from reference import all_indices, objective, random_case

CASE, INDICES = random_case(0, 3, 4, linear=True), all_indices(3, 4)
VERSIONS = ["4", "6", "7", "7.3"]


def as_hdf5(group, arrays):
    """Lay arrays out as MATLAB's save -v7.3 does."""

    def parts(values):
        return (
            np.rec.fromarrays([values.real, values.imag], names="real,imag")
            if values.imag.any()
            else values.real
        )

    for name, value in arrays.items():
        if isinstance(value, dict):
            as_hdf5(group.create_group(name), value)
        elif sparse.issparse(value):
            item, value = group.create_group(name), value.tocsc()
            item["data"], item["ir"], item["jc"] = parts(value.data), value.indices, value.indptr
            item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        else:
            text = isinstance(value, str)
            group[name] = parts(np.atleast_2d([*map(ord, value)] if text else value).T)
            group[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")


def mat(version, **arrays):
    file = io.BytesIO()
    if version == "7.3":
        with h5py.File(file, "w", userblock_size=512) as root:
            as_hdf5(root, arrays)
        return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + file.getvalue()[128:]
    savemat(file, arrays, format="4" if version == "4" else "5", do_compression=version == "7")
    return file.getvalue()


def read(data, *arguments, **options):
    return pq.read(io.BytesIO(data), *arguments, **options)


@pytest.mark.parametrize("version", VERSIONS)
@given(st.integers(0, 99), st.integers(1, 5), st.booleans(), st.booleans())
def test_what_is_written_is_read_back(version, seed, n, real, thin):
    case = random_case(seed, n, 3, linear=True, real=real, density=0.5)
    Q, linear = sparse.csc_array(case["Q"]) if thin else case["Q"], case["linear"]
    linear = linear[:, None] if seed % 2 else linear
    problem = read(mat(version, Q=Q, linear=linear, offset=case["offset"], m=3.0, note="text"))
    indices = all_indices(n, 3)
    assert problem.evaluate(indices) == pytest.approx(objective(indices, **case))


@pytest.mark.parametrize("version", VERSIONS)
def test_mimo_and_named_variables(version):
    frame = pq.problems.random_mimo(5, 3, 4, snr=1, seed=0)
    problem = read(mat(version, H=frame.H, y=frame.r), 4)
    assert problem.evaluate(INDICES) == pytest.approx(frame.problem.evaluate(INDICES))
    data = mat(version, A=CASE["Q"], B=frame.H, note="text")
    assert np.array_equal(read(data, 4, variables={"Q": "A"}).Q, CASE["Q"])
    with pytest.raises(ValueError, match=r"A \(3x3\), B \(5x3\).*variables="):
        read(data, 4)
    with pytest.raises(ValueError, match="note holds no plain numbers"):
        read(data, 4, variables={"Q": "note"})


@pytest.mark.parametrize("version", VERSIONS[1:])
def test_fields_of_a_structure(version):
    assert read(mat(version, s={"Q": CASE["Q"], "B": np.eye(2), "m": 5})).m == 5
    data = mat(version, s={"A": CASE["Q"], "B": np.eye(2)}, x=1)
    assert np.array_equal(read(data, 4, variables={"Q": "s.A"}).Q, CASE["Q"])
    for name, variables in (("Q", None), ("A", None), ("A", {"Q": "s.A"})):
        data = mat(version, s={name: CASE["Q"], "offset": 7, "m": 5}, x=1)
        problem = read(data, variables=variables)
        assert (problem.offset, problem.m) == (7, 5)


@pytest.mark.parametrize("version", VERSIONS)
def test_every_truncation_gets_a_plain_error(version):
    data = mat(version, Q=CASE["Q"])
    for length in range(30, len(data), 1 + len(data) // 60):
        with pytest.raises(ValueError, match="the stream: "):
            read(data[:length], 4)


@pytest.mark.parametrize("version", VERSIONS[:3])
@pytest.mark.parametrize("store", [np.array, sparse.csc_array])
@pytest.mark.filterwarnings("ignore")
def test_no_changed_byte_crashes(version, store):
    data, outcomes = mat(version, Q=store(CASE["Q"])), set()
    for place in range(len(data)):
        for mask in (0x55, 0x08):
            try:
                outcomes.add(
                    read(data[:place] + bytes([data[place] ^ mask]) + data[place + 1 :], 4).m
                )
            except ValueError:
                outcomes.add("refused")
    assert outcomes == {4, "refused"}


def test_claims_past_the_limit_are_refused():
    plain = mat("6", Q=np.eye(3))
    huge = plain.replace(struct.pack("<2i", 3, 3), struct.pack("<2i", 10**6, 10**6))
    packed = zlib.compress(struct.pack("<2I", 14, 2**32 - 8) + plain[136:])
    file = io.BytesIO(mat("7.3"))
    with h5py.File(file, "r+") as root:
        root.create_dataset("Q", (10**6, 10**6), float, chunks=(10, 10))
    for data in (huge, plain[:128] + struct.pack("<2I", 15, len(packed)) + packed, file.getvalue()):
        with pytest.raises(ValueError, match="past the limit"):
            read(data, 4)


def test_other_files_are_never_opened(tmp_path):
    np.eye(2).tofile(tmp_path / "other")
    file = io.BytesIO(mat("7.3"))
    with h5py.File(file, "r+") as root:
        root.create_dataset("Q", (2, 2), float, external=[(tmp_path / "other", 0, 32)])
    with pytest.raises(ValueError, match="another file"):
        read(file.getvalue(), 4)
