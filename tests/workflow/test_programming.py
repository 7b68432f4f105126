"""`jaxres sdp` gives a run folder that every command reads."""

import dataclasses
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxres
from jaxres.exact import stochastic_dp
from jaxres.report.tables import read_numbers
from jaxres.reservoir import lookup
from tests.cli.launching import status_of
from tests.report.saved_runs import study_text

GRID = {"storages": 5, "classes": 2, "releases": 4}
STORED = Path(__file__).parents[1] / "stored" / "sdp-1"


def test_the_tables_of_a_folder_are_those_of_the_method_and_run_as_they_were_scored(tmp_path, capsys):
    study, folder = tmp_path / "study.toml", tmp_path / "tables"
    study.write_text(study_text(2), encoding="utf-8")
    assert status_of("sdp", study, "--out", folder, "--weightings", 4, *(f"--{k}={v}" for k, v in GRID.items())) == 0
    assert "held-out years" in capsys.readouterr().out and (folder / "report.html").exists()
    run, model = jaxres.read_run(folder), jaxres.load_study(study).model
    with jax.enable_x64():
        tables = stochastic_dp(model, 4, **GRID)
        direct = np.array([dataclasses.replace(model, policy=lookup(model.system, each))(())[0] for each in tables])
    assert len(run.x) > 1 and all(
        np.isclose(direct, row, rtol=1e-4, atol=1e-4).all(axis=1).any() for row in run.objectives
    )

    exported = tmp_path / "policy.csv"
    own = jaxres.simulate(folder, solution=1, export_policy=exported)
    assert own.scores.objectives == pytest.approx(run.objectives[1])
    assert jaxres.simulate(study, policy=exported).scores.objectives == pytest.approx(run.objectives[1])
    later = jaxres.evaluate(str(folder), held_out=True).to_numpy()
    np.testing.assert_allclose(later, read_numbers(folder / "validation.csv")[1][:, 2:], atol=1e-9)
    assert status_of("sdp", study, "--out", folder) == 1


def test_a_stored_folder_still_simulates():
    run = jaxres.read_run(STORED)
    assert jaxres.simulate(STORED, solution=1).scores.objectives == pytest.approx(run.objectives[1])


@pytest.mark.slow
def test_a_daily_table_has_36_dates_and_keeps_the_floor_on_rationing(tmp_path):
    text = study_text(2, "day", 2200).replace("[policy]", "[policy]\nmin_supply = 0.6")
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    run = jaxres.sdp(tmp_path / "study.toml", tmp_path / "tables", weightings=3, **GRID, report=False)
    supply = run.x.reshape(len(run.x), 2, 36, 2, 5)[:, 0]
    assert supply.min() == pytest.approx(0.6) and supply.max() == 1
    own = jaxres.simulate(run, solution=0, export_policy=tmp_path / "policy.csv")
    followed = jaxres.simulate(tmp_path / "study.toml", policy=tmp_path / "policy.csv")
    assert followed.scores.objectives == pytest.approx(own.scores.objectives)


@pytest.mark.slow
def test_a_table_is_followed_within_the_limits_on_the_change_of_release(tmp_path):
    study, table = tmp_path / "study.toml", tmp_path / "policy.csv"
    study.write_text(study_text(2).replace("[policy]", '[policy]\nmax_release_rise = "0.5 m3/s"'), encoding="utf-8")
    run = jaxres.sdp(study, tmp_path / "tables", weightings=3, **GRID, report=False)
    last = len(run.x) - 1
    own = jaxres.simulate(run.path, solution=last, export_policy=table)
    (flows,) = own.model.simulate(run.x[last]).values()
    assert np.diff(flows.release[0] / own.model.system.calendar.days).max() == pytest.approx(0.5 * 0.0864, rel=1e-4)
    assert jaxres.simulate(study, policy=table).scores.objectives == pytest.approx(run.objectives[last])


def test_a_basin_is_refused_before_its_folder_is_made(tmp_path):
    with pytest.raises(jaxres.InputError, match="'valley': Stochastic DP is for one reservoir"):
        jaxres.sdp("valley", tmp_path / "tables")
    assert not (tmp_path / "tables").exists()
