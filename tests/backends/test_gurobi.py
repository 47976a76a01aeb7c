import gurobipy
import numpy as np
import pytest

import phasequbo as pq
from phasequbo.backends.gurobi import formulations
from reference import optimum, varied_case

HARD = pq.problems.random_potts(45, 8, seed=0)


@pytest.mark.parametrize("m", [2, 4, 6, 8])
def test_the_printed_zonotope_agrees_with_enumeration(m):
    for seed in range(4):
        case = varied_case(seed, 4, m)
        result = pq.solve(pq.Problem(**case), "gurobi", formulation="zonotope")
        assert (result.status, result.value) == ("optimal", pytest.approx(optimum(**case)))


@pytest.mark.parametrize("m", range(2, 8))
@pytest.mark.parametrize("shifted", [True, False])
def test_gurobi_finds_the_optimum_from_a_poor_start(monkeypatch, m, shifted):
    monkeypatch.setattr(formulations, "_good_start", lambda form, _: np.zeros(form.n, dtype=int))
    if not shifted:
        monkeypatch.setattr(formulations, "_MAX_SHIFT", 0)
    for seed in range(8):
        case = varied_case(seed, 5 if shifted else 4, m)
        result = pq.solve(pq.Problem(**case), "gurobi")
        assert (result.status, result.value) == ("optimal", pytest.approx(optimum(**case)))


@pytest.mark.parametrize("formulation", ["auto", "one-hot", "zonotope"])
@pytest.mark.parametrize("stop", [{"time_limit": 1e-9}, {"parameters": {"NodeLimit": 1}}])
def test_an_early_stop_leaves_a_true_bound(formulation, stop):
    for seed in range(4):
        case = varied_case(seed, 6, 6)
        result = pq.solve(pq.Problem(**case), "gurobi", formulation=formulation, **stop)
        sign = 1 if case["sense"] == "max" else -1
        assert sign * result.value - 1e-9 <= sign * optimum(**case) <= sign * result.bound + 1e-9
        assert np.isfinite(result.bound)


def test_a_time_limit_is_reported():
    result = pq.solve(HARD, "gurobi", time_limit=0.2)
    assert result.status == "time_limit"
    assert result.gap == pytest.approx((result.bound - result.value) / result.bound)
    assert 0 < result.gap < 0.2


def test_a_loose_gap_is_not_called_optimal():
    assert pq.solve(HARD, "gurobi", parameters={"MIPGap": 0.5}).status == "feasible"


def test_ctrl_c_returns_the_incumbent(ctrl_c):
    ctrl_c(1.0)
    result = pq.solve(HARD, "gurobi")
    assert result.status == "interrupted"
    assert result.value < result.bound


def test_gurobi_prints_nothing(capfd):
    pq.solve(pq.problems.random_potts(5, 6, seed=0), "gurobi")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("target", "code", "message"),
    [
        ("Model", 10010, r"has 236 variables.*allows 200.*backend="),
        ("Env", 10009, r"expired.*has 236 variables.*Upgrade gurobipy.*backend="),
    ],
)
def test_licence_errors_give_the_size_and_a_way_on(monkeypatch, target, code, message):
    def refuse(*_, **__):
        raise gurobipy.GurobiError(code, "refused")

    monkeypatch.setattr(gurobipy, target, refuse)
    with pytest.raises(ValueError, match=message):
        pq.solve(pq.problems.random_potts(60, 8, seed=0), "gurobi")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulation": "zonotope"}, "even m"),
        ({"formulation": "basic"}, "'one-hot'"),
        ({"parameters": {"NoSuchThing": 1}}, "NoSuchThing"),
    ],
)
def test_bad_values_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        pq.solve(pq.problems.random_potts(3, 3, seed=0), "gurobi", **options)
