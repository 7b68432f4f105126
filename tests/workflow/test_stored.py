"""Comparisons, policy tables and folders made from Python keep opening. The samples are never regenerated."""

import shutil
from pathlib import Path

import pytest

import jaxres
from jaxres.report.explorer.payload import payload

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_comparison_that_was_stopped_resumes(tmp_path):
    folder = shutil.copytree(STORED / "comparison-1", tmp_path / "compared")
    comparison = jaxres.resume(folder, progress=False)
    assert comparison.summary_frame()["evaluations"].to_dict() == {"nsga2": 240, "mopso": 240}
    assert (folder / "nsga2" / "front.csv").read_bytes() == (STORED / "comparison-1/nsga2/front.csv").read_bytes()
    resumed, before = comparison.methods["mopso"].run, jaxres.read_run(STORED / "comparison-1" / "mopso")
    second_generation = resumed.history[0][0].objectives
    assert resumed.seeds == [0, 1] and before.objectives[-1].tolist() in second_generation.tolist()


@pytest.mark.parametrize(("table", "printed"), [("rule-curves", [3.9615, 18.108]), ("look-up", [5.61372, 14.544])])
def test_a_policy_table_scores_as_it_did_when_it_was_written(table, printed):
    simulation = jaxres.simulate(STORED / "format-1", policy=STORED / "policy-tables-1" / f"{table}.csv")
    assert simulation.scores.objectives == pytest.approx(printed, rel=2e-5)


def test_a_run_of_a_python_model_keeps_the_series_of_its_page():
    saved = jaxres.read_run(STORED / "python-run-1")
    storage = payload(saved)["operation"]["reservoirs"][0]["series"]["storage"]
    assert storage["shape"] == [len(saved.front()), 1, 36] and not saved.has_study
