import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import phasequbo as pq


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.savefig(io.BytesIO())


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_phases(ax):
    result = pq.solve(pq.Problem(np.zeros((3, 3)), 4, linear=[1, 1j, 1j]), "exact")
    pq.plot.phases(result, ax=ax)
    assert ax.collections[-1].get_offsets().tolist() == [[1, 0], [0, 1]]
    assert [text.get_text() for text in ax.texts] == ["1", "2"]


@pytest.mark.parametrize("n", [1, 12])
def test_values(ax, n):
    problem = pq.problems.random_potts(n, 5, 0)
    best = pq.solve(problem, "exact")
    pq.plot.values({r"_$\oops$": pq.solve(problem, seed=0, num_sweeps=2)}, best, ax=ax)
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)
    assert (ax.lines[0].get_xdata()[0], legend(ax)) == (best.value, [r"_$\oops$", "optimum"])
    with pytest.raises(ValueError, match="needs reads"):
        pq.plot.values(best)


@pytest.mark.parametrize(
    ("draw", "column"),
    [
        (pq.plot.error_rates, "symbol_error_rate"),
        (lambda t, ax: pq.plot.times(t, "snr", ax=ax), "runtime"),
    ],
)
def test_curves_are_means(ax, draw, column):
    frames = [pq.problems.random_mimo(4, 4, 8, snr, seed) for snr in (0.1, 1) for seed in range(3)]
    table = pq.compare(frames, ["mmse", "exact"])
    draw(table, ax=ax)
    means = np.reshape([row[column] for row in table][::2], (2, 3)).mean(axis=1)
    assert ax.lines[0].get_xydata() == pytest.approx(np.column_stack([[-10, 0], means]))
    assert legend(ax) == ["mmse", "exact"]


def test_time_limits_are_marked(ax):
    problems = [pq.problems.random_potts(n, 8, 0) for n in (3, 200)]
    table = pq.compare(problems, "exact", time_limit=0.3)
    assert pq.plot.times(table, ax=ax).lines[1].get_xdata().tolist() == [200]
    with pytest.raises(ValueError, match="Transmission"):
        pq.plot.error_rates(table)
