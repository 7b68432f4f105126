import json
import shutil
import sys
from pathlib import Path

import chex
import jax
import numpy as np
import optax
import pytest

import jaxres
from jaxres import InputError
from jaxres.backend.pytree import replace
from jaxres.cli import main
from jaxres.workflow import factories
from jaxres.workflow.methods import METHODS, built, described, method_name, resolved_settings
from tests.optimizers import own_method

SAMPLE = Path(__file__).parents[1] / "stored" / "format-1-auto"


def test_a_study_may_hold_settings_for_one_method_and_flags_win():
    study = jaxres.load_study("dez")
    assert resolved_settings(study, "nsga2", {})["mating"] == "neighbours"
    assert resolved_settings(study, "nsga2", {"mating": "random"})["mating"] == "random"
    assert "mating" not in resolved_settings(study, "em-mopso", {})


@pytest.mark.parametrize(
    "optimizer",
    [
        *(factory() for factory in METHODS.values()),
        jaxres.pso(7, weights=[1, 3], inertia=(0.8, np.float32(0.5))),
        jaxres.nsga2(8, mating="neighbours", mutation_rate=0.2),
        jaxres.epsilon_constraint(primary=1),
    ],
    ids=lambda optimizer: optimizer.name,
)
def test_a_built_in_optimizer_is_built_again_from_its_description(optimizer):
    again = built(*json.loads(json.dumps(described(optimizer))))
    assert jax.tree.structure(again) == jax.tree.structure(optimizer)
    chex.assert_trees_all_equal(again, optimizer)


def test_what_json_cannot_rebuild_has_no_description():
    assert described(own_method.random_walk()) is None
    assert described(replace(own_method.random_walk(), name="nsga2")) is None
    assert described(replace(jaxres.nsga2(), tell=own_method.tell)) is None
    assert described(jaxres.mopso(inertia=optax.linear_schedule(0.9, 0.4, 100))) is None


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A current folder that holds a study and `mine.py`, which leaves a file when it is imported."""
    shutil.copytree(SAMPLE / "inputs", tmp_path / "inputs")
    shutil.copy(SAMPLE / "study.toml", tmp_path)
    (tmp_path / "mine.py").write_text(Path(own_method.__file__).read_text() + "\nopen('imported', 'w').close()\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    monkeypatch.setattr(factories, "_marks", lambda: tmp_path / "marks")
    yield tmp_path
    forget()


def forget():
    """As in a new process."""
    sys.modules.pop("mine", None)
    factories._named.clear()
    Path("imported").unlink(missing_ok=True)


def command(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(arguments))
    return ended.value.code or 0


def test_a_factory_in_the_current_folder_runs_and_resumes_only_for_a_user_who_named_it(here, capsys):
    search = ["--algorithm", "mine:random_walk", "--set", "step-size=0.3,0.01", "--population", "6"]
    assert command("run", "study.toml", *search, "--generations", "5", "--out", "run") == 0
    path, front = here / "run" / "run.json", (here / "run" / "front.csv").read_bytes()
    record = json.loads(path.read_text())
    assert (record["algorithm"], record["settings"]) == (
        "mine:random_walk",
        {"population": 6, "step_size": [0.3, 0.01]},
    )

    def resumed(*flags):
        forget()
        path.write_text(json.dumps(record | {"status": "started"}))
        return command("resume", "run", *flags)

    assert resumed() == 0 and (here / "run" / "front.csv").read_bytes() == front

    shutil.rmtree(here / "marks")  # as for another user, who was sent the folder and the module
    forget()
    assert command("report", "run") == 0 and not (here / "imported").exists()
    assert resumed() != 0 and not (here / "imported").exists()
    assert "--algorithm mine:random_walk" in capsys.readouterr().err
    assert resumed("--algorithm", "mine:random_walk") == 0


def test_a_named_factory_gives_no_leave_to_another_or_to_one_from_another_place(here, monkeypatch):
    built("mine:random_walk", resolved_settings(jaxres.load_study("study.toml"), "mine:random_walk", {}))
    forget()
    with pytest.raises(InputError, match="not imported"):
        built("mine:init", {})
    (here / "sent").mkdir()
    shutil.copy("mine.py", "sent")
    sys.path.remove(str(here))
    monkeypatch.chdir("sent")
    with pytest.raises(InputError, match="not imported"):
        built("mine:random_walk", {})
    assert not Path("imported").exists()


def test_a_study_file_never_imports_code(here, capsys):
    with open("study.toml", "a") as file:
        file.write('\n[search]\nalgorithm = "mine:random_walk"\n')
    assert command("run", "study.toml", "--out", "run") != 0
    assert "never runs code" in capsys.readouterr().err and not (here / "imported").exists()


@pytest.mark.parametrize(
    ("reference", "settings", "words"),
    [
        ("mine.py:random_walk", {}, "write my_method:make"),
        ("absent:make", {}, "no module 'absent'"),
        ("mine:random_wlk", {}, "Did you mean 'random_walk'"),
        ("mine:random_walk", {"stepsize": 1}, "Did you mean 'step_size'"),
        ("mine:Settings", {"population": 4}, "must return a jaxres.optimizers.Optimizer"),
        ("broken:make", {}, r"broken.py, line 2: ZeroDivisionError"),
    ],
)
def test_a_wrong_reference_is_explained(here, reference, settings, words):
    Path("broken.py").write_text("\n1 / 0\n")
    with pytest.raises(InputError, match=words):
        name = method_name(reference)
        built(name, resolved_settings(jaxres.load_study("study.toml"), name, settings))
