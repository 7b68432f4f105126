import builtins
import dataclasses
import signal

import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxres
from jaxres import report
from jaxres import reservoir as water
from jaxres.backend.pytree import replace
from jaxres.report.explorer.payload import payload
from jaxres.workflow import progress, rebuild_report
from tests.cli.launching import status_of
from tests.workflow.models import BOWLS, FLOWS, SEARCH, bowls_by_hand, lake_model

QUIET = SEARCH | {"report": False}


@pytest.fixture(scope="module")
def model_run(tmp_path_factory):
    study = jaxres.Study.of(lake_model(), name="My lake", held_out=lake_model(FLOWS[::-1]))
    return jaxres.run(study, tmp_path_factory.mktemp("model"), seeds=[3, 5], **SEARCH)


def test_a_models_folder_rebuilds_its_page_with_the_series(model_run):
    page = (model_run.path / "report.html").read_bytes()
    (model_run.path / "report.html").unlink()
    assert rebuild_report(model_run.path).read_bytes() == page
    data = payload(jaxres.read_run(model_run.path))
    assert {"storage", "release"} <= data["operation"]["reservoirs"][0]["series"].keys()
    assert "3 held-out years" in data["heldOut"]["inflows"] and data["baseline"]["name"] == "Standard operating policy"


def test_a_folder_without_code_is_read_and_chosen_from_and_says_what_it_lacks(model_run, capsys):
    saved = jaxres.read_run(model_run.path)
    for name in ("seed", "solution", "x", "objectives", "violation", "validation"):
        assert getattr(saved, name).tobytes() == getattr(model_run, name).tobytes()
    assert saved.seeds == [3, 5] and not saved.has_study and len(repr(saved)) < 200
    assert status_of("choose", saved.path) == 0 and "simulate" not in capsys.readouterr().out
    for command in ("simulate", "evaluate", "yield"):
        assert status_of(command, saved.path) == 1
        assert "made from Python objects" in capsys.readouterr().err


def test_the_choice_simulates_and_plots_from_the_model_alone(model_run):
    model, choice = lake_model(), jaxres.choose(model_run, {"storage": 1, "shortage": 3})
    assert choice.weights == (0.75, 0.25)
    series = report.series_frame(model, choice.x)
    assert series["storage (hm3)"].mean() == pytest.approx(choice.objectives["storage"], rel=1e-12)
    assert series.equals(jaxres.simulate(model_run, seed=choice.seed, solution=choice.solution).to_frame())
    assert series.equals(jaxres.simulate(model, policy=choice.x).to_frame())
    drawn = report.plot_storage(model, choice.x, Figure().add_subplot()).lines[0].get_ydata()
    np.testing.assert_allclose(drawn[1:], series["storage (hm3)"], rtol=1e-12, atol=1e-12)


def test_a_plain_problem_runs_and_shows_nothing_when_asked_not_to(tmp_path, capsys):
    saved = jaxres.run(BOWLS, tmp_path, **QUIET)
    np.testing.assert_allclose(saved.objectives, bowls_by_hand(saved.x)[:, :2], rtol=1e-14)
    assert saved.x.dtype == np.float32 and capsys.readouterr() == ("", "")
    assert "operation" not in payload(jaxres.read_run(tmp_path))


@pytest.mark.filterwarnings("error::jaxres.RunWarning")
def test_a_study_with_another_model_is_not_saved_as_its_file(tmp_path):
    demo = jaxres.load_study("demo")
    saved = jaxres.run(dataclasses.replace(demo, model=lake_model()), tmp_path, **QUIET)
    assert not (tmp_path / "study.toml").exists() and not jaxres.read_run(tmp_path).has_study
    assert saved.validation is None and "No years are held out" in saved.record["notices"][-1]


def test_ctrl_c_saves_and_the_same_objects_resume_to_the_same_bytes(model_run, tmp_path, capsys):
    study, sent = model_run.study, []

    def press(share):
        if not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    with pytest.raises(KeyboardInterrupt, match=r"jaxres\.resume\(.*source=\.\.\.") as stop:
        jaxres.run(study, tmp_path, seeds=[3, 5], threads=1, **QUIET | {"progress": press})
    assert stop.value.saved.record["status"] == jaxres.read_run(tmp_path).record["status"] == "interrupted"
    assert status_of("resume", tmp_path) == 1 and "came from Python" in capsys.readouterr().err
    again = {"report": False, "progress": False}
    with pytest.raises(jaxres.InputError, match="other values"):
        jaxres.resume(tmp_path, dataclasses.replace(study, model=lake_model(FLOWS + 1)), **again)
    with pytest.raises(jaxres.InputError, match="other objectives or variables"):
        jaxres.resume(tmp_path, BOWLS, **again)
    with pytest.raises(jaxres.InputError, match="held-out"):
        jaxres.resume(tmp_path, study.model, **again)
    jaxres.resume(tmp_path, study, **again)
    for name in ("front.csv", "decisions.csv", "validation.csv", "details.json"):
        assert (tmp_path / name).read_bytes() == (model_run.path / name).read_bytes()


def test_a_method_of_ones_own_must_be_given_again_but_a_built_in_one_need_not(tmp_path):
    def stop(share):
        raise KeyboardInterrupt

    own = replace(jaxres.nsga2(8), name="mine")
    for name, optimizer in (("own", own), ("built-in", jaxres.nsga2(8))):
        with pytest.raises(KeyboardInterrupt):
            jaxres.run("kita", tmp_path / name, **QUIET | {"optimizer": optimizer, "progress": stop})
    with pytest.raises(jaxres.InputError, match=r"optimizer=\.\.\."):
        jaxres.resume(tmp_path / "own")
    mine = jaxres.resume(tmp_path / "own", optimizer=own, report=False)
    assert mine.x.tobytes() == jaxres.resume(tmp_path / "built-in", report=False).x.tobytes()


@pytest.mark.parametrize(
    ("source", "more", "message"),
    [
        ("kita", {"optimizer": jaxres.nsga2}, r"nsga2\(\)"),
        ("kita", {"optimizer": jaxres.nsga2(8), "settings": {"population": 4}}, "given by its name"),
        ("kita", {"seeds": 0}, "`seeds`"),
        ("kita", {"progress": "yes"}, "`progress`"),
        (lambda x: x, {}, "needs its bounds"),
        (water.standard(), {}, "not a Policy"),
        (BOWLS, {"periods": 3}, "as it is loaded"),
    ],
)
def test_a_wrong_argument_is_named_and_nothing_is_written(tmp_path, source, more, message):
    with pytest.raises(jaxres.InputError, match=message):
        jaxres.run(source, tmp_path / "run", **more)
    assert not (tmp_path / "run").exists()


def test_a_notebook_gets_one_line_that_is_written_over(monkeypatch, capsys):
    monkeypatch.setattr(builtins, "get_ipython", type("ZMQInteractiveShell", (), {}), raising=False)
    with progress.progress_bar(True) as show:
        show(0.5), show(1.0)
    shown = capsys.readouterr().out
    assert shown.count("\n") == 1 and "50%" in shown.split("\r")[1] and "100%" in shown.split("\r")[2]


def test_a_search_that_does_not_fit_in_memory_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxres.backend.memory.available", lambda device=None: 1e6)
    wide = jaxres.Problem(lambda x: x[:2], np.zeros(50_000), np.ones(50_000))
    with pytest.raises(jaxres.InputError, match="of memory"):
        jaxres.run(wide, tmp_path / "run", optimizer=jaxres.nsga2(1000), progress=False)
    assert not (tmp_path / "run").exists()
