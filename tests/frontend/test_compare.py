import csv
import json
import pickle

import dimod
import numpy as np
import pytest
from dwave.graphs import pegasus_graph
from scipy.stats import binomtest

import phasequbo as pq
from reference import optimum, varied_case
from samplers import Fixed

PAIR = pq.Problem(np.zeros((2, 2)), 4, linear=[1, 1])


@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_backend_against_enumeration(seed):
    case = varied_case(seed, 4, 3)
    backends = ["neal", "anneal", "exact", "gurobi", dimod.ExactSolver()]
    backends.append({"backend": "neal", "encoding": "one-hot", "num_reads": 30})
    frame = pq.compare(pq.Problem(**case), backends, seed=0).to_dataframe()
    assert frame["backend"].tolist()[4:] == ["ExactSolver", "neal encoding=one-hot num_reads=30"]
    assert frame[["value", "reference"]].to_numpy() == pytest.approx(optimum(**case))
    assert (frame["gap"] == 0).all()
    assert (frame["reference_kind"] == "proven").all()
    assert frame["spins"].fillna(0).tolist() == [12, 0, 0, 0, 12, 12]
    parts = frame[["compile_time", "solve_time", "decode_time"]].sum(axis=1)
    assert parts.tolist() == pytest.approx(frame["runtime"].tolist())


def test_post_processing_is_not_credited_to_the_sampler():
    best, invalid, poor = [1, 0, 0, 0] * 2, [1, 0, 0, 0, 0, 0, 0, 0], [0, 1, 0, 0] * 2
    sampler = Fixed([best, invalid, poor], [1, 3, 6])
    (row,) = pq.compare(PAIR, {"backend": sampler, "encoding": "one-hot", "vartype": "BINARY"})
    assert (row["reads"], row["valid"], row["spins"], row["couplers"]) == (10, 0.7, 8, 12)
    for stage, hits in (("raw", 1), ("repaired", 4), ("polished", 10)):
        interval = binomtest(hits, 10).proportion_ci(method="wilson")
        found = [row[f"success_{stage}{end}"] for end in ("", "_low", "_high")]
        assert found == pytest.approx([hits / 10, interval.low, interval.high])
    assert row["tts_raw"] == pytest.approx(row["solve_time"] / 10 * np.log(0.01) / np.log(0.9))


def test_an_unproven_reference_is_marked():
    poor = {"backend": Fixed([[1, 1, -1, -1]], [1]), "polish": False}
    table = pq.compare({"p": PAIR}, {"poor": poor, "neal": "neal"}, best_known={"p": 4})
    first, second = table
    assert (first["value"], first["gap"], second["gap"]) == (0, 1, 0.5)
    assert (second["success_raw"], second["tts_raw"]) == (0, np.inf)
    assert first["reference_kind"] == "best known"
    assert "50.00%*" in str(table)
    assert "not proven" in str(table)


def test_a_row_can_be_repeated_from_its_seed():
    problem, options = pq.problems.random_potts(40, 6, 0), {"num_reads": 1, "num_sweeps": 2}
    rows = list(pq.compare([problem] * 3, {"backend": "neal", **options}, seed=2**70))
    assert len({row["value"] for row in rows}) == 3
    assert all(pq.solve(problem, seed=r["seed"], **options).value == r["value"] for r in rows)


def test_broken_chains_are_reported():
    device = {"backend": pq.RehearsalSampler(pegasus_graph(4)), "chain_strength": 1, "num_reads": 9}
    (row,) = pq.compare(pq.problems.random_potts(6, 4, 0), device, seed=0)
    assert (row["broken_chains"], row["valid"], row["success_raw"]) == (1, 1, 0)


def test_a_failing_run_is_a_row_with_its_reason():
    backends = {"odd": {"backend": "gurobi", "formulation": "zonotope"}, "fine": "exact"}
    table = pq.compare([pq.problems.random_potts(3, m, 0) for m in (3, 4)], backends)
    assert [row["status"] for row in table] == ["failed", "optimal", "optimal", "optimal"]
    assert "odd failed on 0: ValueError: formulation" in str(table)


def test_frames_get_error_rates_and_linear_detectors():
    frame = pq.problems.random_mimo(6, 6, 8, snr=3, seed=0)
    rows = list(pq.compare(frame, ["zero-forcing", "mmse", "exact"]))
    found = [pq.problems.zero_forcing(frame.problem), pq.problems.mmse(frame.problem, 3)]
    for row, indices in zip(rows, [*found, pq.solve(frame.problem, "exact").indices], strict=True):
        assert (row["snr"], row["symbol_error_rate"]) == (3, np.mean(indices != frame.sent))


def test_labels_stay_text_everywhere(tmp_path):
    label = "=<b>\x1b[31m"
    table = pickle.loads(pickle.dumps(pq.compare({label: PAIR, (4, "x"): PAIR}, {"@a": "neal"})))
    table.to_csv(tmp_path / "out.csv")
    table.to_json(tmp_path / "out.json")
    first, _ = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert [first[key] for key in ("problem", "backend", "value")] == ["'" + label, "'@a", "2.0"]
    assert json.loads((tmp_path / "out.json").read_text())[0] == next(iter(table))
    assert "\x1b" not in str(table)
    assert "<td>=&lt;b&gt;" in table._repr_html_()


def test_a_long_table_is_abridged_and_shows_progress(capsys):
    table = pq.compare([PAIR] * 70, "exact", progress=True)
    assert "70/70 runs" in capsys.readouterr().err
    assert str(table).count("\n") == 62
    assert len(table) == 70
    assert pq.compare([], "neal").to_dataframe().empty


@pytest.mark.parametrize(
    ("problems", "backends", "error", "message"),
    [
        (PAIR, ["nael"], ValueError, "did you mean 'neal'"),
        (PAIR, [], ValueError, "empty"),
        (PAIR, ["neal", "neal"], ValueError, "both called"),
        (PAIR, {"a": {"backend": "exact", "reads": 1}}, TypeError, "no option 'reads'"),
        (PAIR, {"a": {"encoding": "onehot"}}, ValueError, "did you mean 'one-hot'"),
        (np.eye(2), "neal", TypeError, "takes problems"),
    ],
)
def test_mistakes_are_raised_before_any_run(problems, backends, error, message):
    with pytest.raises(error, match=message):
        pq.compare(problems, backends)


def test_the_command(cli, tmp_path):
    files = [tmp_path / name for name in "ab"]
    for file, text in zip(files, ("3 3\n1 2 1\n2 3 1\n1 3 1\n", "2 1\n1 2 5\n"), strict=True):
        file.write_text(text)
    flags = ["-m", 3, "--backend", "neal:num-reads=7,polish=False", "--backend", "exact,anneal"]
    flags += ["--checkpoint", tmp_path / "log", "-o", tmp_path / "out.json"]
    rows = json.loads(cli("compare", *files, *flags, "--json", "--workers", 2).out)
    assert [row["value"] for row in rows] == [3, 3, 3, 5, 5, 5]
    assert rows[0]["reads"] == 7
    assert "polished" in cli("compare", *files, *flags).out
    assert json.loads((tmp_path / "out.json").read_text()) == rows
    assert "different sweep" in cli("compare", *files[::-1], *flags, status=1).err
