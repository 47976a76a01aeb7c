import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.io import loadmat

import phasequbo as pq
from phasequbo import problems
from reference import DATA, all_indices, needs_data, objective


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def follows(problem, formula, tmp_path):
    """Check the value and the compiled Q against a formula of z, and solve a saved copy."""
    indices = all_indices(problem.n, problem.m)
    wanted = np.array([formula(np.exp(2j * np.pi * k / problem.m)) for k in indices])
    assert problem.evaluate(indices) == pytest.approx(wanted)
    assert objective(
        indices, problem.Q, problem.m, problem.linear, problem.offset
    ) == pytest.approx(wanted)
    pq.compile(problem).save(tmp_path / "model")
    result = pq.solve(pq.load(tmp_path / "model").problem, "exact")
    assert result.value == pytest.approx(getattr(wanted, problem.sense)(), abs=1e-9)
    return result


def test_mimo_with_a_turned_constellation(tmp_path):
    H, x = gaussian(0, 4, 3), np.array([1 + 1j, -1 - 1j, 1 - 1j]) / 2**0.5
    problem = problems.mimo(H, H @ x, 4, phase_offset=np.pi / 4)
    result = follows(problem, lambda z: np.linalg.norm(H @ (z * x[0] - x)) ** 2, tmp_path)
    assert result.answer["symbols"] == pytest.approx(x)
    assert result.answer["bits"].tolist() == [[0, 0], [1, 1], [1, 0]]
    assert np.array_equal(problems.zero_forcing(problem), result.indices)


@pytest.mark.parametrize("m", [2, 4, 8, 64])
def test_gray_neighbours_differ_in_one_bit(m):
    bits = problems.gray_bits(np.arange(m), m)
    assert len(np.unique(bits, axis=0)) == m == 2 ** bits.shape[1]
    assert ((bits != np.roll(bits, 1, axis=0)).sum(axis=1) == 1).all()


def test_error_rates_count_gray_bits():
    assert problems.error_rates([3, 0, 5, 1], [4, 7, 5, 1], 8) == (0.5, 2 / 12)
    assert problems.error_rates([0, 1], [[0, 2], [0, 1]], 3) == (0.25, None)


@pytest.mark.parametrize("antennas", [4, 9])
def test_linear_detectors(antennas):
    frame = problems.random_mimo(antennas, 6, 8, snr=0.5, seed=0)
    H, r, points = frame.H, frame.r, np.exp(2j * np.pi * np.arange(8) / 8)
    for found, estimate in (
        (problems.zero_forcing(frame.problem), np.linalg.pinv(H) @ r),
        (
            problems.mmse(frame.problem, 0.5),
            np.linalg.inv(H.conj().T @ H + 2 * np.eye(6)) @ H.conj().T @ r,
        ),
    ):
        assert np.array_equal(found, np.abs(estimate[:, None] - points).argmin(axis=1))


def test_potts_with_fields_by_label(tmp_path):
    problem = problems.potts([("a", "b", 2), ("b", "c", -1)], 6, field={"c": 3j, "a": 1})

    def energy(z):
        a, b, c = np.angle(z)
        return -2 * np.cos(a - b) + np.cos(b - c) - 3 * np.sin(c) - np.cos(a)

    result = follows(problem, energy, tmp_path)
    assert list(result.answer["states"]) == ["a", "b", "c"]
    assert result.answer["magnetisation"] == pytest.approx(result.z.mean())


@pytest.mark.parametrize("shape", [(5,), (2, 3), (3, 1, 4), (3, 3, 3)])
@pytest.mark.parametrize("periodic", [False, True])
def test_a_lattice_is_networkxs_grid(shape, periodic):
    graph = nx.grid_graph(shape[::-1], periodic=[periodic and size > 2 for size in shape[::-1]])
    problem = problems.potts_lattice(shape, 5, 2.0, periodic=periodic)
    sites = [site if len(site) > 1 else site[0] for site in itertools.product(*map(range, shape))]
    assert np.array_equal(-problem.Q.toarray(), nx.to_numpy_array(graph, sites))


def test_a_lattice_with_its_own_bonds_and_fields(tmp_path):
    J, h = gaussian(0, 2, 2, 2).real, gaussian(1, 2, 2)

    def energy(z):
        z = z.reshape(2, 2)
        bonds = J[0, 0] @ (z[0] / z[1]).real + J[1, :, 0] @ (z[:, 0] / z[:, 1]).real
        return -bonds - np.vdot(h, z).real

    assert (1, 0) in follows(problems.potts_lattice((2, 2), 4, J, h), energy, tmp_path).answer[
        "states"
    ]
    assert problems.potts_lattice((2, 3), 4, [1, 10]).evaluate([0] * 6) == -43


def test_synchronisation(tmp_path):
    angles = {"a": 0.0, "b": np.pi / 4, "c": 3 * np.pi / 2}
    rows = [("a", "b", 0.1, 2), ("c", "b", -0.1, 1), ("a", "c", 0, 1), ("b", "a", 0.05, 0.5)]
    rows = [(i, j, angles[i] - angles[j] + noise, w) for i, j, noise, w in rows]

    def misfit(z):
        z = dict(zip("abc", z, strict=True))
        return sum(w * abs(z[i] - z[j] * np.exp(1j * d)) ** 2 for i, j, d, w in rows)

    found = follows(problems.synchronisation(rows, 8), misfit, tmp_path)
    assert found.answer["angles"] == pytest.approx(angles)
    truth = np.exp(1j * np.array(list(angles.values())))
    exact = pq.solve(problems.synchronisation(np.outer(truth, truth.conj()), 8), "exact")
    assert [exact.value, *exact.answer["angles"].values()] == pytest.approx([0, *angles.values()])


def test_radar_code(tmp_path):
    half = gaussian(0, 4, 4)
    M, steering = half @ half.conj().T + np.eye(4), np.exp(0.4j * np.pi * np.arange(4))

    def snr(code):
        weights = np.linalg.solve(M, code * steering)
        return abs(np.vdot(weights, code * steering)) ** 2 / np.vdot(weights, M @ weights).real

    answer = follows(problems.radar_code(M, 4, doppler=0.2), snr, tmp_path).answer
    assert answer["snr_db"] == pytest.approx(10 * np.log10(snr(answer["code"])))


def test_phase_retrieval(tmp_path):
    A, x = gaussian(0, 5, 2), gaussian(1, 2)
    A *= np.exp(1j * (np.pi / 2 * np.arange(5) - np.angle(A @ x)))[:, None]
    b = np.abs(A @ x)
    problem = problems.phase_retrieval(A, b, 4)
    signal = follows(problem, lambda z: np.linalg.lstsq(A, b * z)[1][0], tmp_path).answer["signal"]
    assert signal * x[0] / signal[0] == pytest.approx(x)


@pytest.mark.parametrize(("users", "antennas"), [(1, 1), (1, 3), (2, 1), (2, 3)])
def test_beamforming(users, antennas, tmp_path):
    G, R, D = gaussian(0, 4, antennas), gaussian(1, users, 4), gaussian(2, users, antennas)
    problem = problems.beamforming(G.squeeze(), R.squeeze(), 4, D.squeeze())
    result = follows(problem, lambda z: np.linalg.norm(D + R @ np.diag(z) @ G) ** 2, tmp_path)
    assert result.answer["channel"] == pytest.approx(D + R @ np.diag(result.z) @ G)


@needs_data
def test_a_published_surface_of_100_elements():
    data = loadmat(DATA / "channels" / "ris_user_channel.mat")
    G, R = data["G_sig"][:, 0, 0], data["Hr_sig"][0, :, 0]
    # For one user and antenna, the best phases line up with some direction.
    turns = np.exp(1j * np.linspace(0, np.pi / 2, 20_000))[:, None]
    shifts = 1j ** np.rint(np.angle(turns / (G * R)) / (np.pi / 2))
    best = np.abs(shifts @ (G * R)).max() ** 2
    assert pq.solve(problems.beamforming(G, R, 4), "anneal", 0).value == pytest.approx(best)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: problems.gray_bits([0], 6), "power of 2"),
        (lambda: problems.error_rates([0, 1], [0, 1, 2], 4), "shape"),
        (lambda: problems.error_rates([1j], [0], 4), "not angles or complex roots"),
        (lambda: problems.mmse(problems.random_potts(2, 2), 1), "needs a MIMO problem"),
        (lambda: problems.potts([(0, 1)], 4, {"x": 1}), "'x', which is no site"),
        (lambda: problems.potts_lattice((2, 2), 4, [1, 2, 3]), "J must be real, of shape"),
        (lambda: problems.synchronisation([(0, 1)], 4), r"\(i, j, angle\)"),
        (lambda: problems.radar_code(np.ones((2, 2)), 4), "positive definite"),
        (lambda: problems.phase_retrieval(np.eye(2), [1, -1], 4), ">= 0"),
        (lambda: problems.beamforming(np.ones((4, 2)), np.ones((4, 3)), 4), "transpose"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()
