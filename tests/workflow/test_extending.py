"""A run says whether it has converged, and a finished one can be extended."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxres
from jaxres import InputError
from jaxres.cli import main
from jaxres.pareto import hypervolume

SETTINGS = {"population": 50, "archive": 40, "gradients": False}
STORED = Path(__file__).parents[1] / "stored"
QUIET = {"report": False, "progress": False}


def test_an_unconverged_run_says_how_to_go_on_and_converges_when_extended(tmp_path):
    short = jaxres.run("schaffer", tmp_path, settings=SETTINGS, generations=6, seeds=2, **QUIET)
    advice = (
        f"2 of 2 seeds had not converged after 6 generations. To go on, run: jaxres resume {tmp_path} --generations 12"
    )
    assert (short.record["convergence"], short.record["converged"]) == (advice, [False, False])
    assert short.history[1][-1].generation == 6

    # One generation from nothing would be far worse, so the front must have been carried over.
    longer = jaxres.resume(tmp_path, generations=7, **QUIET)
    assert (longer.record["status"], longer.record["evaluations"]) == ("finished", 2 * 7 * 50)
    for before, after in zip(short.history, longer.history, strict=True):
        assert [shot.generation for shot in after] == list(range(1, 8))
        np.testing.assert_allclose(after[2].objectives, before[2].objectives)
        corner = 2 * before[-1].objectives.max(axis=0)
        assert hypervolume(after[-1].objectives, corner) >= (1 - 1e-6) * hypervolume(before[-1].objectives, corner)

    done = jaxres.resume(tmp_path, generations=100_000, **QUIET)
    assert done.record["convergence"].startswith("All seeds converged after")
    assert done.record["evaluations"] == 50 * sum(shots[-1].generation for shots in done.history) < 50 * 100_000
    assert done.x.min() + 0.01 >= 0 and done.x.max() <= 2.01
    assert not (tmp_path / "checkpoint").exists()

    with pytest.raises(InputError, match="100,000 generations already"):
        jaxres.resume(tmp_path, generations=500)
    assert jaxres.resume(tmp_path, generations=100_000, **QUIET).record == jaxres.read_run(tmp_path).record


def test_the_command_extends_a_released_run_of_another_method(tmp_path, capsys):
    shutil.copytree(STORED / "comparison-1" / "nsga2", tmp_path / "run")
    before = jaxres.read_run(tmp_path / "run")
    total, history = before.record["generations"] + 2, before.history
    with pytest.raises(SystemExit) as ended:
        main(["resume", str(tmp_path / "run"), "--generations", str(total)])
    assert not ended.value.code and "converged" not in capsys.readouterr().out
    after = jaxres.read_run(tmp_path / "run")
    assert [shots[-1].generation for shots in after.history] == [total] * len(history)
    assert (after.front().cost.min(axis=0) <= before.front().cost.min(axis=0) + 1e-4).all()


def test_an_unfinished_run_and_a_comparison_are_not_extended(tmp_path):
    for sample, words in (("format-1", "has not finished"), ("comparison-1", "one budget")):
        shutil.copytree(STORED / sample, tmp_path / sample)
        with pytest.raises(InputError, match=words):
            jaxres.resume(tmp_path / sample, generations=10**6)
