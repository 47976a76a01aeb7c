import io
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phasequbo as pq
from reference import random_case

Q = np.array([[2, 1 + 2j, -1j], [1 - 2j, -0.5, 0.025], [1j, 0.025, 3]])
CLEAN = "2,1+2i,-i\n1-2i,-0.5,0.025\ni,0.025,3\n"
SITES = ["Site 1", "Site 2", "Site 3"]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(content, m=4, **options):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return pq.read(stream, m, **options)


def labels(problem):
    answer = pq.solve(problem, num_reads=1, num_sweeps=1).answer
    return list(answer.get("states", answer.get("parts", ())))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("i", "j").rstrip(),
        CLEAN.replace("1+2i", "(1+2j)").replace("0.025", "2.5E-2"),
        CLEAN.replace("+", " + ").replace("1-", "1 - "),
        CLEAN.replace("+", " + ").replace("1-", "1 - ").replace(",", "   "),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", " ").replace("\n", "\r"),
        CLEAN.replace(",", ", ").replace("\n", ",\n"),
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        '"2","1+2i","-i"\n"1-2i","-0,5","0,025"\n"i","0,025","3"\n',
        "\n" + CLEAN.replace("\n", "\n,,\n\n"),
        "Couplings of run 7,,\n\n" + CLEAN,
        "Run 7\n" + CLEAN.replace(",", " "),
        "Q =\n\n   1.0e+02 *\n\n0.02 0.01 + 0.02i -0.01i\n"
        "0.01 - 0.02i -5e-3 2.5e-4\n0.01i 2.5e-4 0.03",
        "3\n" + CLEAN,
        "".join(f",,{line}\n" for line in CLEAN.splitlines()),
        "a,b,c\n" + CLEAN,
        "0,1,2\n" + CLEAN,
        "V1,V2,V3\n" + CLEAN,
        "u,v,w\n" + CLEAN,
        str(Q),
        ",\n".join(map(str, Q.tolist())).join("[]"),
        *(pd.DataFrame(Q, SITES, SITES).to_csv(sep=mark) for mark in ",;\t"),
        "A title\n,0,1,2\n" + "".join(f"{i},{x}\n" for i, x in enumerate(CLEAN.splitlines())),
        ",i,j,k\n" + "".join(f"{i},{x}\n" for i, x in zip("ijk", CLEAN.splitlines(), strict=True)),
        "".join(f"{i},{x}\n" for i, x in zip("abc", CLEAN.splitlines(), strict=True)),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("Größe\n" + SEMICOLONS).encode("cp1252"),
    ],
)
def test_each_form_gives_the_same_matrix(content):
    assert read(content).Q == pytest.approx(Q, rel=1e-15)


def frame_writer(named, **options):
    def write(file, matrix):
        names = [f"site {i}" for i in range(len(matrix))] if named else None
        pd.DataFrame(matrix, names, names).to_csv(file, **options)

    return write


WRITERS = [
    np.savetxt,
    partial(np.savetxt, delimiter=",", header="a title"),
    partial(np.savetxt, delimiter="\t"),
    *(frame_writer(named, index=index) for named in (False, True) for index in (False, True)),
    frame_writer(True, header=False),
    frame_writer(False, sep="\t", encoding="utf-16", index_label="row"),
    frame_writer(True, sep=" "),
    frame_writer(True, sep=";", decimal=",", quoting=1),
]


@pytest.mark.parametrize("write", WRITERS)
@given(st.integers(0, 99), st.integers(2, 6), st.booleans(), st.sampled_from([1e-12, 1, 1e3]))
def test_what_is_written_is_read_back(write, seed, n, real, scale):
    matrix = random_case(seed, n, 4, real=real, scale=scale)["Q"]
    write(file := io.BytesIO(), matrix)
    assert np.array_equal(read(file.getvalue()).Q, matrix)


@pytest.mark.parametrize("write", WRITERS)
@given(st.integers(0, 999), st.integers(2, 5))
def test_small_whole_matrices_are_never_misread(write, seed, n):
    half = np.triu(np.random.default_rng(seed).integers(0, 4, (n, n)))
    write(file := io.BytesIO(), matrix := half + np.triu(half, 1).T)
    assert np.array_equal(read(file.getvalue(), 2, kind="matrix").Q, matrix)
    try:
        problem, refusal = read(file.getvalue(), 2), ""
    except ValueError as error:
        problem, refusal = None, str(error)
    assert 'kind="matrix"' in refusal or np.array_equal(problem.Q, matrix)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-0.5", ""), "line 2, column 2 is an empty cell"),
        (CLEAN.replace("2,1+", ",1+"), "line 1, column 1 is an empty cell"),
        (CLEAN.replace(",3\n", ",\n"), "line 3 has 2 entries"),
        (CLEAN.replace("-i\n", "-i,4\n"), "line 1 has 4 entries"),
        (CLEAN.replace("-0.5", "n/a"), "line 2, column 2: 'n/a'"),
        (CLEAN.replace("-0.5", "NaN"), "line 2, column 2: 'NaN'"),
        (CLEAN.replace("-0.5", "(0.5)"), r"line 2, column 2: '\(0.5\)'"),
        (CLEAN.replace("1+2i", "oops"), "line 1, column 2: 'oops'"),
        (CLEAN.replace("1-2i", "1+2i"), "line 1: Q is not Hermitian.*symmetrize"),
        (CLEAN + "0.5,1,2\n", "4 rows of 3 entries.*header=True"),
        ("1,2,3\n0,4,5\n0,0,6\n", 'line 2: Q is triangular.*symmetrize="mirror"'),
        (",7,9\n7,1,2\n9,2,3\n", "line 1, column 1 is an empty cell.*header=True"),
        ("n/a,7,9\n7,1,2\n9,2,3\n", "line 1, column 1 holds 'n/a'"),
        ("#N/A,7,9\n7,1,2\n9,2,3\n", "line 1, column 1 holds '#N/A'"),
        ("NA,NA,NA\n7,1,2\n9,2,3\n", "line"),
        ("1,2,3\n4,5,6\n7,8,9\n", "not Hermitian"),
        ("1\n2,3\n4,5,6\n7,8,9,1\n", "only a triangle"),
        ("1,2,3,4,5\n1,2,3,4,5\n", "2 rows of 5 entries"),
        (",a,b\nb,0,1\na,1,0\n", "another order"),
        ("1 2\n2 3\n", 'may be a matrix or a list of edges.*kind="max-cut"'),
        ("0;1.234\n1.234;0\n", "decimals or thousands"),
        ("0,0.5\n0.6,0\n", "not Hermitian"),
        ("0.000,10.500\n10.600,0.000\n", "not Hermitian"),
        ("0,-1000\n-1001,0\n", "not Hermitian"),
        ("0.5,1000,0\n1020,1,0\n0,0,1\n", "Hermitian"),
        ("1,2\n0,3\n", 'matrix or a list of edges.*kind="matrix"'),
        ("# Created by Octave\n# name: Q\n# type: diagonal matrix\n1\n2\n", "Octave"),
    ],
)
def test_faults_name_the_line_and_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous():
    full = [[1, 2, 4], [2, 3, 5], [4, 5, 6]]
    for triangle in ("1\n2,3\n4,5,6\n", "1,2,4\n,3,5\n,,6\n", "1,2,4\n0,3,5\n0,0,6\n"):
        assert read(triangle, symmetrize="mirror").Q.tolist() == full
    assert read("1 2\n2 3\n", kind="matrix").Q.tolist() == [[1, 2], [2, 3]]
    assert read("1 2\n2 3\n", 2, kind="max-cut").evaluate([0, 1, 0]) == 2
    assert read("0;1.234\n1.234;0\n", decimal=",").Q[0, 1] == 1234
    assert labels(read(",7,9\n7,1,2\n9,2,3\n", header=True)) == ["7", "9"]
    assert labels(read("10,30,20\n" + CLEAN, header=True)) == ["10", "30", "20"]


@pytest.mark.parametrize("style", ["%.3f", "%.4e", "%.5g", "%.18e"])
def test_a_matrix_hermitian_up_to_its_digits(style):
    matrix = random_case(0, 30, 4)["Q"]
    noise = {"%.3f": 3e-4, "%.18e": 1e-7}.get(style, 3e-6 * np.abs(matrix.real))
    np.savetxt(file := io.BytesIO(), matrix + np.triu(noise + 0 * matrix.real, 1), style)
    assert read(file.getvalue()).Q == pytest.approx(matrix, abs=1e-3)


def test_adjacency_and_qubo_matrices_keep_their_labels():
    cut = read(",=a,b,007\n=a,0,1,1\nb,1,0,1\n007,1,1,0\n", 3, kind="max-cut")
    assert (cut.evaluate([0, 1, 2]), labels(cut)) == (3, ["=a", "b", "007"])
    assert read("0 1 1\n1 0 1\n1 1 0\n", 3, kind="max-cut").evaluate([0, 1, 2]) == 3
    assert read("-1,2\n2,-3\n", None, kind="qubo").evaluate([[1, 1], [0, 1]]).tolist() == [0, -3]


def test_a_guessed_code_page_is_announced_where_it_matters():
    with pytest.warns(UserWarning, match="read as cp1252.*charset"):
        assert labels(read(("ä,b,c\n" + CLEAN).encode("cp1252")))[0] == "ä"
    assert labels(read(("č,b,c\n" + CLEAN).encode("cp1250"), charset="cp1250"))[0] == "č"


def test_a_small_matrix_under_names_that_edges_use():
    assert read("V1,V2\n2,7\n7,3\n").Q.tolist() == [[2, 7], [7, 3]]
    assert read("i,j\n0,1\n1,2\n", kind="matrix").Q.tolist() == [[0, 1], [1, 2]]


def test_wide_rows_with_spaces_in_their_labels():
    names = [f"Site {i}" for i in range(150)]
    matrix = random_case(0, 150, 4)["Q"]
    assert np.allclose(read(pd.DataFrame(matrix, names, names).to_csv()).Q, matrix)
