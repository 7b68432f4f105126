import csv
import json
import os
import shutil
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxres
from jaxres import report
from jaxres.pareto import hypervolume
from jaxres.report import read_run
from jaxres.workflow import factories, search
from jaxres.workflow.methods import parsed_settings
from tests.cli.launching import status_of

SEARCH = ("--algorithm", "nsga2", "--population", 8, "--generations", 30)
DEZ = ("run", "dez", "--periods", 12, *SEARCH)
KITA = ("run", "kita", *SEARCH)


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """Reports have tests of their own, and take longer than these searches."""
    monkeypatch.setattr(report, "write_report", lambda saved: None)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def python(script, **environment):
    clean = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "XLA_"))}
    return subprocess.run([sys.executable, "-c", script], env=clean | environment, capture_output=True, text=True)


def test_help_loads_no_numerical_package():
    script = "import sys, jaxres.cli\ntry: jaxres.cli.main(['run', '--help'])\nfinally: print(sorted(sys.modules))"
    shown = python(script).stdout
    assert "--seeds" in shown and "--date-order" in shown and "'typer'" in shown and "<bool>" not in shown
    assert not any(f"'{package}'" in shown for package in ("jax", "numpy", "pandas"))


@pytest.mark.skipif(sys.platform != "linux", reason="sets the cache's place as Linux does")
def test_the_environment_keeps_what_the_user_set(tmp_path):
    script = (
        "import os; from jaxres.backend.environment import prepare; prepare()\n"
        "print(os.environ.get('JAX_COMPILATION_CACHE_DIR'), os.environ['XLA_FLAGS'])"
    )
    shown = python(script, XDG_CACHE_HOME=str(tmp_path), XLA_FLAGS="--xla_gpu_autotune_level=4").stdout.split()
    flags = ["--xla_gpu_autotune_level=4", "--xla_gpu_exclude_nondeterministic_ops=true"]
    assert shown == [str(tmp_path / "jaxres" / "compiled"), *flags]
    assert python(script, JAX_COMPILATION_CACHE_DIR="mine").stdout.startswith("mine ")
    (tmp_path / "file").touch()
    assert python(script, XDG_CACHE_HOME=str(tmp_path / "file")).stdout.startswith("None ")


def test_the_folder_holds_the_bytes_of_the_python_api(tmp_path, capsys):
    assert status_of(*KITA, "--seed", 4, "--seeds", 3, "--set", "crossover-rate=0.9,0.4", "--out", tmp_path) == 0
    saved, optimizer = read_run(tmp_path), jaxres.nsga2(8, crossover_rate=(0.9, 0.4))
    assert saved.seeds == [4, 5, 6] and saved.validation is None and saved.reference is None
    for seed, history in zip(saved.seeds, saved.history, strict=True):
        result = jaxres.optimize(saved.study.problem, optimizer, jax.random.key(seed), 30)
        rows, front = saved.seed == seed, result.front()
        assert saved.solution[rows].tolist() == list(range(len(front)))
        assert saved.x[rows].tobytes() == front.x.tobytes()
        np.testing.assert_allclose(saved.objectives[rows], front.objectives, rtol=1e-5, atol=1e-5)
        for stored, snapshot in zip(history[:-1], result.history(), strict=False):
            assert stored[:2] == snapshot[:2] and np.array_equal(stored.objectives, snapshot.objectives)
        assert np.array_equal(history[-1].objectives, saved.objectives[rows])
    assert list(table(tmp_path / "front.csv")[0]) == ["seed", "solution", "f1", "f2", "violation"]
    assert saved.record["evaluations"] == 3 * 8 * 30 and saved.record["settings"]["crossover_index"] == 20
    assert f"{len(saved.front())} feasible non-dominated solutions" in capsys.readouterr().out


def test_held_out_years_are_scored(tmp_path):
    assert status_of("run", "demo", *SEARCH, "--out", tmp_path) == 0
    saved = read_run(tmp_path)
    with jax.enable_x64():
        cost = saved.study.held_out.evaluate(np.resize(saved.x, (8, saved.x.shape[1]))).cost[: len(saved.x)]
    np.testing.assert_allclose(saved.validation, np.asarray(cost) * [[1, -1]], rtol=1e-12)
    assert not np.allclose(saved.validation, saved.objectives)


def test_the_gap_to_perfect_foresight_is_stored_and_shown(tmp_path, capsys):
    assert status_of(*DEZ, "--gap", "--out", tmp_path) == 0
    saved = read_run(tmp_path)
    corner = saved.front().cost.max(axis=0) + 1
    assert hypervolume(saved.reference.front.cost, corner) > hypervolume(saved.front().cost, corner)
    assert saved.record["gap"] and saved.reference.resolution in capsys.readouterr().out


def test_only_a_runs_own_files_are_replaced_and_only_when_asked(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    assert status_of(*KITA, "--out", tmp_path) == 0
    (tmp_path / "validation.csv").write_text("of the earlier run")
    before = contents(tmp_path)
    assert status_of(*KITA, "--out", tmp_path) == status_of("run", "kitta", "--out", tmp_path, "--overwrite") == 1
    assert "already holds a run" in capsys.readouterr().err and contents(tmp_path) == before
    assert status_of("run", tmp_path / "study.toml", *SEARCH, "--seed", 1, "--out", tmp_path, "--overwrite") == 0
    assert read_run(tmp_path).seeds == [1] and (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "run.json").unlink()
    assert status_of(*KITA, "--out", tmp_path, "--overwrite") == 1
    assert "its own study.toml" in capsys.readouterr().err


def test_a_report_that_fails_loses_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(report, "write_report", lambda saved: 1 / 0)
    assert status_of(*KITA, "--out", tmp_path) == 0
    assert "the report failed (division by zero)" in capsys.readouterr().err and read_run(tmp_path).front().feasible


def test_resume_keeps_the_precision_and_names_changed_inputs(tmp_path, capsys, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    record, out = tmp_path / "flows.csv", tmp_path / "run"
    record.write_text("flow\n" + "500\n900\n" * 6)
    with monkeypatch.context() as patch:
        patch.setattr(search, "execute", interrupted)
        assert status_of("run", "dez", "--inflow", record, "--unit", "hm3", *SEARCH, "--x64", "--out", out) == 130
    with pytest.raises(jaxres.InputError, match="no results yet"):
        read_run(out)
    edited = shutil.copytree(out, tmp_path / "edited")
    (edited / "inputs" / "flows.csv").write_text("flow\n1\n")
    assert status_of("resume", edited) == 1
    assert "flows.csv: this file has changed since the run began" in capsys.readouterr().err
    record.write_text("flow\n1\n")
    assert status_of("resume", out) == 0
    assert f"Warning: {record} has changed" in capsys.readouterr().err
    x = read_run(out).x
    assert x.shape[1] == 12 and (x != x.astype(np.float32)).any() and not jax.config.jax_enable_x64
    assert status_of("resume", out) == 0 and "has finished" in capsys.readouterr().out


def test_a_folder_that_was_edited_or_is_newer_is_refused(tmp_path):
    assert status_of(*KITA, "--out", tmp_path) == 0
    header, *rows = (tmp_path / "front.csv").read_text().splitlines()
    (tmp_path / "front.csv").write_text("\n".join([header, *reversed(rows)]))
    with pytest.raises(jaxres.InputError, match=r"rows are not those of front\.csv"):
        read_run(tmp_path)
    for text, message in (('{"format": 2}', "Upgrade jaxres"), ('{"form', "damaged"), ("[]", "damaged")):
        (tmp_path / "run.json").write_text(text)
        with pytest.raises(jaxres.InputError, match=message):
            read_run(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run kita --algorithm nsga", "Did you mean 'nsga2'?"),
        ("run kita --algorithm nsga2 --set crosover=sbx", "Did you mean 'crossover'?"),
        ("run kita --algorithm nsga2 --set crossover_rate=high", "must be a number from 0 to 1"),
        ("run kita --set crossover_rate", "Write name=value"),
        ("run kita --algorithm nsga2 --population 0", "`population` must be"),
        ("run kita --algorithm nsga2 --generations 0", "`generations` must be"),
        ("run kita --algorithm mpca-sa", "unfolds in periods"),
        ("run kita --algorithm nsga2 --gap", "no perfect-foresight reference"),
        ("run kita --seeds 0", "--seeds"),
        ("run kita --seed -1", "--seed"),
        ("run kita --memory 2", "with its unit"),
        ("run kita --algorithm nsga2 --population 8 --memory 1kB", "One seed needs"),
        ("run kita --checkpoint-every -1", "zero or more"),
        ("run kita --processes 2", "needs --coordinator"),
        ("run kita --processes 2 --process 2 --coordinator 127.0.0.1:5500", "from 0 to 1"),
        ("run kita --processes 2 --process 0 --coordinator 127.0.0.1", "host and a port"),
        ("run dez --inflow absent.csv", "absent.csv"),
        ("compare kita --algorithm nsga2 --evaluations 5", "Raise --evaluations"),
        ("compare kita --algorithm nsga2 --set mopso.population=5", "not being compared"),
        ("compare kita --algorithm nsga2 --set inertia=1", "None of these methods"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(tmp_path, capsys, arguments, message):
    assert status_of(*arguments.split(), "--out", tmp_path / "out") == 1
    error = capsys.readouterr().err
    assert error.startswith("Error: ") and error.count("\n") == 1 and message in error
    assert not (tmp_path / "out").exists()


def test_settings_are_read_as_their_types():
    given = ["a=3", "b=.5", "c=true", "d=one-gene", "e=(1, 2.5)", "f=none", "em-mopso.g-h=1e-3"]
    expected = {"a": 3, "b": 0.5, "c": True, "d": "one-gene", "e": [1, 2.5], "f": None, "em-mopso.g_h": 0.001}
    assert json.dumps(parsed_settings(given)) == json.dumps(expected)


def test_a_comparison_spends_equal_budgets_and_resumes(tmp_path, capsys, monkeypatch):
    def only_the_first(plan, resources, execute=search.execute):
        if plan.optimizers[0].name != "nsga2":
            raise KeyboardInterrupt
        return execute(plan, resources)

    methods = ("--algorithm", "nsga2,mopso", "--population", 8, "--set", "mopso.population=16")
    with monkeypatch.context() as patch:
        patch.setattr(search, "execute", only_the_first)
        assert status_of("compare", "kita", *methods, "--evaluations", 480, "--seeds", 4, "--out", tmp_path) == 130
    assert status_of("resume", tmp_path) == 0
    assert capsys.readouterr().out.count("kita: nsga2, 4 seeds of 60 generations") == 1

    runs = {name: read_run(tmp_path / name) for name in ("nsga2", "mopso")}
    assert [run.record["evaluations"] for run in runs.values()] == [4 * 480] * 2
    merged = np.array([[float(row["f1"]), float(row["f2"])] for row in table(tmp_path / "front.csv")])
    every = np.concatenate([run.objectives for run in runs.values()]).astype(float)
    undominated = [point for point in every if not ((every >= point).all(axis=1) & (every > point).any(axis=1)).any()]
    assert set(map(tuple, merged)) <= set(map(tuple, undominated))
    assert all((merged >= point - 1e-4).all(axis=1).any() for point in undominated)  # the rest lead only by rounding
    for row in table(tmp_path / "summary.csv"):
        run, best, span = runs[row["method"]], merged.max(axis=0), np.ptp(merged, axis=0)
        volumes = [hypervolume((best - run.objectives[run.seed == seed]) / span, 1.1) / 1.21 for seed in range(4)]
        assert float(row["hypervolume_median"]) == pytest.approx(np.median(volumes))
        last = [line for line in table(tmp_path / "convergence.csv") if line["method"] == row["method"]][-1]
        assert (last["evaluations"], last["hypervolume_median"]) == ("480", row["hypervolume_median"])
    assert all((tmp_path / name).read_bytes()[1:4] == b"PNG" for name in ("convergence.png", "attainment.png"))


def test_a_folder_alone_imports_no_method_but_naming_it_again_does(tmp_path, capsys, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(factories, "_marks", lambda: tmp_path / "marks")
    (tmp_path / "resumed_method.py").write_text("import jaxres\ndef make(size=4):\n    return jaxres.nsga2(size)\n")
    own = ("--algorithm", "resumed_method:make")
    with monkeypatch.context() as patch:
        patch.setattr(search, "execute", interrupted)
        assert status_of("run", "kita", *own, "--set", "size=8", "--generations", 30, "--out", "run") == 130
    shutil.rmtree(tmp_path / "marks")
    monkeypatch.setattr(factories, "_named", set())
    assert status_of("resume", "run") == 1 and "--algorithm resumed_method:make" in capsys.readouterr().err
    assert status_of("resume", "run", "--algorithm", "mopso") == 1 and "began with" in capsys.readouterr().err
    assert status_of("resume", "run", *own) == 0 and read_run("run").record["evaluations"] == 240
