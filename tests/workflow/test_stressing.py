"""`stress`, against each scenario run by itself."""

import dataclasses
import shutil
from pathlib import Path

import jax
import numpy as np
import pandas
import pytest

import jaxres
from jaxres.reservoir import volumetric_reliability
from tests.cli.launching import status_of
from tests.report.saved_runs import NAMES, run_with  # noqa: F401

GRID = {"inflow": [0.6, 1.0], "flood": [1.0, 1.5], "demand": [1.0, 1.2, 1.4]}


def changed(model, inflow, flood, demand):
    """The scenario as a model of its own, made with plain NumPy."""
    flows = np.array(model.inflow[0, :, 0])
    threshold, largest = np.percentile(flows, 95), flows.max()
    flows = np.where(flows > threshold, np.interp(flows, [threshold, largest], [threshold, flood * largest]), flows)
    (lake,) = model.system.reservoirs
    demands = [dataclasses.replace(each, volume=each.volume * demand) for each in lake.demands]
    system = dataclasses.replace(model.system, reservoirs=[dataclasses.replace(lake, demands=demands)])
    return dataclasses.replace(model, system=system, inflow=inflow * flows)


def test_each_scenario_agrees_with_running_it_by_itself(run_with):  # noqa: F811
    run = run_with(2)
    limit = 3 * run.objectives[:, 0].mean()
    test = jaxres.stress(run, [f"{NAMES[0]} <= {limit}", "Volumetric reliability>=75%"], **GRID)
    models = [changed(run.study.model, *factors) for factors in test.scenarios]
    metrics = [*models[0].metrics, volumetric_reliability()]
    with jax.enable_x64():
        measured = np.array([[model.measure(x, metrics)[0] for model in models] for x in run.x])
    alone, reliability = measured[..., :2], measured[..., 2]
    np.testing.assert_allclose(test.objectives, alone, rtol=1e-9, atol=1e-9)
    holds = (alone[..., 0] <= limit) & (reliability >= 0.75)
    np.testing.assert_array_equal(test.holds, holds)
    assert 0 < holds.mean() < 1 and len(test.scenarios) == 12

    cost = alone * [1, -1]
    behind = cost - cost.min(axis=0)
    frame = test.to_frame()
    np.testing.assert_allclose(frame["share"], holds.mean(axis=1))
    np.testing.assert_allclose(frame["regret"], (behind / np.ptp(cost, axis=0)).max(axis=(1, 2)), atol=1e-9)
    np.testing.assert_allclose(frame.iloc[:, 2:], behind.max(axis=1), atol=1e-9)


def test_the_command_writes_its_tables_and_leaves_the_run_alone(run_with, tmp_path, capsys):  # noqa: F811
    run, out = run_with(2), tmp_path / "stressed"
    before = {path: path.read_bytes() for path in run.path.glob("*.*")}
    flags = ["--inflow-factors", "0.6,1", "--flood-factors", "1,1.5", "--demand-factors", "1,1.2,1.4", "--out", out]
    assert status_of("stress", run.path, *flags) == 0
    assert "No threshold was given" in capsys.readouterr().out
    table = pandas.read_csv(out / "scenarios.csv")
    unchanged = table[(table.iloc[:, 2:5] == 1).all(axis=1)]
    np.testing.assert_allclose(unchanged.iloc[:, 5:7], run.objectives, rtol=1e-9)
    assert unchanged["holds"].to_numpy()[run.front_rows()].all() and not table["holds"].all()
    shares = table.groupby(["seed", "solution"])["holds"].mean()
    np.testing.assert_allclose(pandas.read_csv(out / "robustness.csv")["share"], shares)
    assert (out / "failures.png").stat().st_size and before == {
        path: path.read_bytes() for path in run.path.glob("*.*")
    }

    assert status_of("stress", run.path, *flags) == 1
    shutil.copy(Path(__file__).parents[1] / "stored" / "stress-1" / "stress.json", out)
    assert status_of("stress", run.path, *flags, "--overwrite") == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--require", "spill"], "write a name, <= or >=, and a number"),
        (["--require", "spil<=3"], "Did you mean 'spill'?"),
        (["--require", "spill<=3 TAF"], "'spill' is in hm3/year"),
        (["--inflow-factors", "80,90"], "where 1 is no change"),
        (["--flood-factors", "0.5"], "give factors from 1"),
        (["--solution", "3"], "Add --seed"),
    ],
)
def test_bad_input_gets_one_message(run_with, tmp_path, capsys, flags, message):  # noqa: F811
    run = run_with(2)
    capsys.readouterr()
    assert status_of("stress", run.path, *flags, "--out", tmp_path / "stressed") == 1
    assert message in capsys.readouterr().err and not (tmp_path / "stressed").exists()
