import dimod
import numpy as np
import pytest
from scipy import sparse

import phasequbo as pq
from reference import objective, random_case

INDICES = np.array([[5, 0, 3], [1, 1, 2], [5, 0, 3]])


@pytest.fixture
def model():
    return pq.compile(pq.Problem(**random_case(0, 3, 6, linear=True)))


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_sampleset_is_read_by_label_and_in_order(model, vartype):
    labels = np.random.default_rng(0).permutation(9).tolist()
    sampleset = dimod.SampleSet.from_samples(
        (model.encode(INDICES)[:, labels], labels),
        "SPIN",
        energy=[3, 2, 1],
        num_occurrences=[4, 1, 2],
        sort_labels=False,
    ).change_vartype(vartype)
    samples = model.decode(sampleset)
    assert samples.indices.tolist() == INDICES.tolist()
    assert samples.num_occurrences.tolist() == [4, 1, 2]
    assert samples.valid.all()
    assert samples.values == pytest.approx(objective(INDICES, **random_case(0, 3, 6, linear=True)))
    assert samples.z == pytest.approx(np.exp(1j * samples.phases))
    assert samples.phases == pytest.approx(INDICES * np.pi / 3)


def test_plain_forms(model):
    spins = model.encode(INDICES)
    rows = [dict(reversed(list(enumerate(row)))) for row in spins.tolist()]
    for form in (spins, spins.astype(float), spins.tolist(), rows, (spins, range(9))):
        assert model.decode(form).indices.tolist() == INDICES.tolist()
    assert model.decode(rows[0]).indices.tolist() == INDICES[:1].tolist()
    assert model.decode(spins[:0]).indices.shape == (0, 3)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.ones((2, 8)), r"shape \(reads, 9\)"),
        (np.zeros((2, 9)), "SPIN samples must hold -1 or 1"),
        (np.full((1, 9), np.nan), "variable 0 is nan"),
        (dict.fromkeys(range(8), 1), r"missing 1 .*\[8\]"),
        (dimod.SampleSet.from_samples(np.ones((1, 7)), "SPIN", 0), "missing 2"),
        (dimod.SampleSet.from_samples(np.ones((1, 12)), "SPIN", 0), "this model lacks"),
    ],
)
def test_bad_samples_are_named(model, samples, message):
    with pytest.raises(ValueError, match=message):
        model.decode(samples)


def test_repair_keeps_the_valid_phases(model):
    spins = model.encode([5, 0, 3])
    spins[0, 3:6] = [1, -1, 1]
    for repair in (True, False):
        samples = model.decode(spins, repair=repair)
        assert not samples.valid[0]
        assert samples.indices[0, [0, 2]].tolist() == [5, 3]
    options = [[5, k, 3] for k in range(6)]
    assert model.decode(spins).values[0] == pytest.approx(model.problem.evaluate(options).max())


@pytest.mark.parametrize("encoding", ["zonotope", "domain-wall", "one-hot"])
@pytest.mark.parametrize(("m", "density"), [(2, 1), (5, 1), (8, 0.02), (3, 0.02)])
def test_repair_loses_nothing_and_polish_ends_at_a_local_optimum(encoding, m, density):
    n = 40
    case = random_case(m, n, m, linear=True, sense="min", density=density)
    given = {**case, "Q": sparse.csr_array(case["Q"])} if density < 1 else case
    model = pq.compile(pq.Problem(**given), encoding)
    spins = np.random.default_rng(0).choice([-1, 1], (8, model.bqm.num_variables))
    repaired, polished = model.decode(spins), model.decode(spins, polish=True)
    assert (repaired.values <= model.bqm.energies((spins, model.bqm.variables)) + 1e-9).all()
    assert (polished.values <= repaired.values + 1e-9).all()
    moves = np.concatenate([k * np.eye(n, dtype=int) for k in range(m)])
    for row, value in zip(polished.indices, polished.values, strict=True):
        assert objective(row + moves, **case).min() == pytest.approx(value)
