import io

import numpy as np
import pandas
import pytest

import jaxres
from jaxres.pareto import l2_compromise
from jaxres.report import read_run
from jaxres.report.tables import write_csv
from jaxres.workflow.folder import write_record
from jaxres.workflow.replacing import begin_run
from tests.cli.launching import status_of

STUDY = """format = 1
time = {{ start = 2001-01-01, hold_out_years = 4 }}
policy = {{ {policy} }}
objective = [
    {{ name = "shortage", goal = "minimize", measure = "total", of = "shortage" }},
    {{ name = "storage", goal = "maximize", measure = "mean", of = "storage" }},
]
[[reservoir]]
name = "lake"
capacity = "40 hm3"
inflow = {{ file = "flows.csv" }}
evaporation = "0.1 hm3"
demand = [{{ name = "town", amount = "9 hm3" }}]
"""
FLOWS = np.random.default_rng(0).lognormal(2, 0.6, 96)


def write_flows(path, flows):
    write_csv(path, ["date", "inflow (hm3)"], zip(np.datetime64("2001-01") + np.arange(len(flows)), flows, strict=True))


def made_run(home, policy):
    """A run folder of two seeds with three random solutions each, which spares the tests a search."""
    write_flows(home / "flows.csv", FLOWS)
    (home / "study.toml").write_text(STUDY.format(policy=policy))
    study, folder = jaxres.load_study(home / "study.toml"), home / "run"
    bounds = study.model.policy
    xs = np.random.default_rng(0).uniform(bounds.lower, bounds.upper, (6, bounds.lower.size)).astype(np.float32)
    record = {"format": 1, "seeds": [0, 1], "precision": "float32", "labels": study.problem.labels._asdict()}
    folder.mkdir()
    record, names = begin_run(folder, study, record | {"held_out_years": 4}), [divmod(row, 3) for row in range(6)]
    scores = [[*np.asarray(study.model(x)[0]), 0.0] for x in xs]
    for name, header, rows in (
        ("front", ["shortage", "storage", "violation"], scores),
        ("decisions", bounds.variables, xs),
    ):
        write_csv(
            folder / f"{name}.csv", ["seed", "solution", *header], ([*a, *b] for a, b in zip(names, rows, strict=True))
        )
    write_record(folder, record | {"status": "finished", "seeds_run": [0, 1]})
    return folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return made_run(tmp_path_factory.mktemp("hedging"), 'kind = "hedging", points = 2')


@pytest.fixture
def simulate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        assert status_of("simulate", *arguments) == status
        out, told = capsys.readouterr()
        return pandas.read_csv(io.StringIO(out)) if out else None, told

    return command


def shortage(series):
    return (series["town demand (hm3)"] - series["town delivery (hm3)"]).sum()


def test_the_series_are_those_of_the_chosen_solution_and_balance(run, simulate):
    saved = read_run(run)
    series, told = simulate(run, "--seed", 1, "--solution", 2)
    assert shortage(series) == pytest.approx(saved.objectives[5, 0], rel=1e-5)
    met = (series["town delivery (hm3)"] > 8.999).mean()
    assert "seed 1, solution 2, over 48 periods from 2001-01-01" in told and f"town: met in {met:.1%}" in told
    gains = series["inflow (hm3)"] - series[["release (hm3)", "spill (hm3)", "evaporation (hm3)"]].sum(axis=1)
    np.testing.assert_allclose(series["storage (hm3)"], 40 + gains.cumsum(), atol=1e-3)
    best = saved.front().objectives[l2_compromise(saved.front().cost).best]
    assert shortage(simulate(run)[0]) == pytest.approx(best[0], rel=1e-5)


def test_an_exported_policy_runs_the_same_and_nothing_is_replaced_unasked(run, simulate, tmp_path):
    simulate(run, "--export-policy", "policy.csv", "--out", "series.csv")
    assert simulate(run.parent / "study.toml", "--policy", "policy.csv")[0].equals(pandas.read_csv("series.csv"))
    (tmp_path / "policy.csv").write_text("date,trigger (hm3),least_supply\nJan,50,1\nJul,10,1\n")
    assert "--overwrite" in simulate(run, "--export-policy", "policy.csv", status=1)[1]
    series, told = simulate(run, "--policy", "policy.csv")
    assert "trigger[Jan] is 50, outside" in told
    baseline, told = simulate(run / "study.toml")
    assert "Standard operating policy" in told and baseline.equals(series)


def test_other_years(run, simulate, tmp_path):
    series = simulate(run, "--held-out")[0]
    assert series["date"][0] == "2005-01-01"
    np.testing.assert_allclose(series["inflow (hm3)"], FLOWS[48:], rtol=1e-6)
    write_flows(tmp_path / "later.csv", [*FLOWS[48:], 1.0])
    other = simulate(run, "--inflow", "later.csv", "--periods", 48)[0]
    assert other["storage (hm3)"].equals(series["storage (hm3)"])


def test_an_rbf_keeps_its_scale_on_another_record_and_exports_both_ways(simulate, tmp_path):
    run = made_run(tmp_path, 'kind = "rbf", units = 2')
    series, told = simulate(run, "--export-policy", "table.csv", "--out", "series.csv")
    series = pandas.read_csv("series.csv")
    followed = simulate(run, "--policy", "table.csv")[0]
    assert float(told.split("shortage: ")[1].split()[0]) == pytest.approx(shortage(followed), rel=1e-4)
    assert shortage(followed) == pytest.approx(shortage(series), rel=0.02)
    simulate(run, "--export-policy", "exact.csv", "--exact")
    write_flows(tmp_path / "wetter.csv", [*FLOWS[:24], *(9 * FLOWS[24:48])])
    assert simulate(run, "--policy", "exact.csv", "--inflow", "wetter.csv")[0][:24].equals(series[:24])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["RUN", "--solution", 1], "Add --seed: 0, 1"),
        (["RUN", "--seed", 7], "no seed 7"),
        (["RUN", "--seed", 0, "--solution", 3], "from 0 to 2"),
        (["RUN", "--held-out", "--periods", 12], "holds out no years"),
        (["RUN", "--out", "a.csv", "--export-policy", "a.csv"], "cannot share"),
        (["RUN", "--out", "a.xlsx"], "a.csv"),
        (["RUN", "--policy", "absent.csv"], "no such file"),
        (["demo", "--solution", 1], "choose from a run"),
        (["kita"], "test function"),
    ],
)
def test_refusals(run, simulate, arguments, message):
    assert message in simulate(*(run if argument == "RUN" else argument for argument in arguments), status=1)[1]
