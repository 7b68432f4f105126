import dataclasses

import numpy as np
import pandas
import pytest

import jaxres
from jaxres.report import comparison as comparisons
from jaxres.workflow import entries, search
from tests.workflow.models import BOWLS

RATES = {"often": jaxres.nsga2(8), "../rarely $x$": jaxres.nsga2(8, crossover_rate=0.1)}
BUDGET = {"seeds": 3, "evaluations": 240, "progress": False}


@pytest.fixture(scope="module")
def compared():
    return jaxres.compare(BOWLS, RATES, **BUDGET)


def test_finished_results_compare_as_the_methods_that_made_them(compared):
    results = {label: jaxres.optimize_seeds(BOWLS, optimizer, 3, 30) for label, optimizer in RATES.items()}
    assert jaxres.compare(BOWLS, results).indicator_frame().equals(compared.indicator_frame())
    alone = jaxres.compare(list(results.values()))
    assert sorted(alone.methods) == ["nsga2", "nsga2-2"]
    np.testing.assert_allclose(alone.indicator_frame(), compared.indicator_frame(), atol=1e-5)
    assert repr(compared).splitlines()[1].startswith(next(iter(compared.methods))) and len(repr(compared)) < 600
    with pytest.warns(jaxres.RunWarning, match="equal budgets.*short 80"):
        jaxres.compare({"short": jaxres.optimize(BOWLS, RATES["often"], generations=10), "long": results["often"]})


def test_a_folder_holds_the_frames_and_resumes_with_the_same_objects(compared, tmp_path, monkeypatch):
    def only_the_first(plan, resources, execute=search.execute):
        if "often" not in str(resources.folder):
            raise KeyboardInterrupt
        return execute(plan, resources)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search, "execute", only_the_first)
        jaxres.compare(BOWLS, RATES, folder=tmp_path / "out", **BUDGET)
    with pytest.raises(jaxres.InputError, match="came from Python"):
        jaxres.resume(tmp_path / "out")
    with pytest.raises(jaxres.InputError, match="other values"):
        jaxres.resume(tmp_path / "out", dataclasses.replace(BOWLS, upper=[6, 6]), optimizer=RATES, progress=False)
    resumed = jaxres.resume(tmp_path / "out", BOWLS, optimizer=RATES, progress=False)
    assert resumed.front_frame().equals(compared.front_frame())
    stored = pandas.read_csv(tmp_path / "out" / "indicators.csv", index_col=[0, 1], float_precision="round_trip")
    pandas.testing.assert_frame_equal(stored, compared.indicator_frame())
    assert [path.name for path in tmp_path.iterdir()] == ["out"] and (tmp_path / "out" / "rarely-x").is_dir()
    scores = jaxres.evaluate(BOWLS, tmp_path / "out")
    pandas.testing.assert_frame_equal(scores, compared.front_frame()[list(scores)], check_exact=True)

    monkeypatch.setattr(comparisons.Comparison, "figures", lambda self: {})
    (tmp_path / "out" / "mopso").mkdir()
    with pytest.raises(jaxres.InputError, match="its own mopso"):
        jaxres.compare(BOWLS, ["mopso"], folder=tmp_path / "out", overwrite=True, **BUDGET)
    assert (tmp_path / "out" / "summary.csv").exists()
    jaxres.compare(BOWLS, {"often": RATES["often"]}, folder=tmp_path / "out", overwrite=True, **BUDGET)
    assert len(pandas.read_csv(tmp_path / "out" / "summary.csv")) == 1


def test_auto_takes_part_by_default_unless_the_budget_cannot_pay_for_it(monkeypatch):
    assert entries.usual_methods(jaxres.load_study("kita"))[:2] == ["auto", "nsga2"]
    monkeypatch.setattr("jaxres.workflow.comparing.usual_methods", lambda study: ["auto", "nsga2"])
    with pytest.warns(jaxres.RunWarning, match="One generation of auto"):
        compared = jaxres.compare(BOWLS, settings={"nsga2.population": 8}, seeds=3, evaluations=80)
    assert list(compared.methods) == ["nsga2"]


def test_what_cannot_be_compared_is_refused(compared):
    with pytest.raises(jaxres.InputError, match="need a problem"):
        jaxres.compare([jaxres.nsga2(8)])
    with pytest.raises(jaxres.InputError, match="other objectives"):
        jaxres.compare("kita", [compared.methods["often"].run])
