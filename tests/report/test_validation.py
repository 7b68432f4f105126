"""What carries over to other inflows, and choosing by it."""

import dataclasses

import numpy as np
import pytest
import tomli_w

import jaxres
from jaxres.pareto import l2_compromise
from jaxres.report import Validation, validation_of
from tests.cli.launching import status_of
from tests.report.saved_runs import run_with, study_text  # noqa: F401


def test_a_ranking_carries_over_whole_in_part_or_reversed():
    order = np.arange(4.0)
    labels = jaxres.Labels(("a", "b", "c", "d"), ("",) * 4, (False, False, True, False), (), ())
    later = np.column_stack([100 + 7 * order, [0, 2, 1, 3], order[::-1], order])
    searched = np.column_stack([order, order, order, np.ones(4)])
    found = Validation(inflows="", unseen=True, labels=labels, searched=searched, objectives=later, violation=0 * order)
    # In `b` the searched halves have the means 1 and 2, and hindsight's have 0.5 and 2.5.
    np.testing.assert_allclose(found.carried_over, [1, 0.5, -1, np.nan])
    assert found.slipped[:, :3].T.tolist() == [[False] * 4, [False, True, False, False], [False, False, True, True]]
    assert found.holds_up.tolist() == [True, False, False, False]
    assert not dataclasses.replace(found, violation=np.ones(4)).holds_up.any()


def test_a_choice_on_the_held_out_years_says_that_it_has_used_them_up(run_with, capsys):  # noqa: F811
    run = run_with(2)
    rows = run.front_rows()
    later = jaxres.evaluate(run.path, held_out=True).to_numpy()[rows, :2]
    np.testing.assert_allclose(validation_of(run).objectives, later, atol=1e-9)
    for weights in ([1, 1], [1, 9], [9, 1]):
        choice = jaxres.choose(run, weights, on="validation")
        assert choice.rows[0] == rows[l2_compromise(later * [1, -1], weights).best]
    capsys.readouterr()
    for flags, used_up in (([], False), (["--on", "validation"], True), (["--holding-up"], True)):
        assert status_of("choose", run.path, *flags) == 0
        printed = capsys.readouterr().out
        assert ("used up the 2 held-out years" in printed) == used_up and "In the 2 held-out years it has" in printed


def test_a_solution_that_breaks_a_constraint_later_is_flagged_and_passed_over(run_with):  # noqa: F811
    run = run_with(2)
    best = jaxres.choose(run, on="validation").rows[0]
    lines = (run.path / "validation.csv").read_text(encoding="utf-8").splitlines()
    lines[1 + best] = lines[1 + best].rpartition(",")[0] + ",0.5"
    (run.path / "validation.csv").write_text("\n".join(lines), encoding="utf-8")
    run = jaxres.read_run(run.path)
    assert not validation_of(run).holds_up[run.front_rows().tolist().index(best)]
    for method in ("l2", "tchebycheff"):
        assert best not in jaxres.choose(run, on="validation", method=method).rows


def test_a_run_with_one_record_has_nothing_to_be_checked_on(run_with):  # noqa: F811
    run = run_with(3)
    assert validation_of(run) is None
    with pytest.raises(jaxres.InputError, match="Set `hold_out_years`"):
        jaxres.choose(run, on="validation")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bootstrap", "windows"])
def test_an_ensemble_is_drawn_again_or_cut_to_its_driest_members(tmp_path, method):
    def written(seed):
        ensemble = {"method": method, "years": 3} | ({"sequences": 4, "seed": seed} if method == "bootstrap" else {})
        (tmp_path / "study.toml").write_text(study_text(3) + tomli_w.dumps({"ensemble": ensemble}), encoding="utf-8")
        return jaxres.load_study(tmp_path)

    run = jaxres.run(written(5), tmp_path / "run", optimizer=jaxres.nsga2(8), generations=3, report=False)
    other = written(6).model
    if method == "windows":
        other = dataclasses.replace(other, inflow=other.inflow[other.inflow.sum(axis=(1, 2)).argmin()])
    found = validation_of(run)
    np.testing.assert_allclose(found.objectives, jaxres.evaluate(other, run.front().x).to_numpy()[:, :3], atol=1e-9)
    assert found.unseen == (method == "bootstrap") == bool(jaxres.choose(run, on="validation").notices)
