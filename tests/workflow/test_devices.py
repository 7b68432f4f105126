"""The choice of a device, with the CPU standing in for a card."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import jax
import pytest

import jaxres
from jaxres.backend import devices, environment
from jaxres.workflow import search
from jaxres.workflow.plans import planned, with_device
from tests.cli.launching import status_of
from tests.workflow.models import BOWLS, SEARCH

QUIET = SEARCH | {"report": False}


class Cards(list):
    """Devices that were found by asking for a GPU."""


@pytest.fixture
def searched_on(monkeypatch):
    """Gives the machine a GPU, and lists the kind of device that each search is given."""
    kinds, execute, cpus = [], search.execute, jax.local_devices(backend="cpu")
    monkeypatch.setattr(devices, "found", lambda platform: Cards(cpus) if platform == "gpu" else cpus)
    monkeypatch.setattr(devices, "usual_platform", lambda: "gpu")

    def watched(plan, resources):
        kinds.append("gpu" if isinstance(resources.devices, Cards) else "cpu")
        return execute(plan, resources)

    monkeypatch.setattr(search, "execute", watched)
    return kinds


@pytest.fixture
def no_gpu(monkeypatch):
    monkeypatch.setattr(devices, "found", lambda platform: jax.devices("cpu") if platform == "cpu" else [])


def test_a_small_run_stays_on_the_cpu_and_says_so_unless_it_was_told(searched_on, tmp_path, capsys):
    for device, kind, said in ((None, "cpu", True), ("cpu", "cpu", False), ("gpu", "gpu", False)):
        saved = jaxres.run(BOWLS, tmp_path / str(device), device=device, **QUIET | {"progress": True})
        assert searched_on[-1] == saved.record["options"]["device"] == kind
        assert ("runs on the CPU" in capsys.readouterr().out) == said


@pytest.mark.parametrize(
    ("seeds", "population", "kind"), [(1, 100, "cpu"), (19, 100, "cpu"), (20, 100, "gpu"), (1, 2000, "gpu")]
)
def test_the_default_counts_the_simulations_of_a_generation(searched_on, seeds, population, kind):
    options, note = with_device(planned(jaxres.Study.of(BOWLS), jaxres.nsga2(population), seeds, 5), {})
    assert options == {"device": kind} and (f"{seeds * population:,} simulations" in note) == (kind == "cpu")


def test_a_comparison_takes_a_device(searched_on):
    jaxres.compare(BOWLS, [SEARCH["optimizer"]], seeds=2, evaluations=100, progress=False, device="gpu")
    assert searched_on == ["gpu"]


def test_a_resumed_run_keeps_its_device_while_there_is_one(searched_on, tmp_path, request):
    def stop(share):
        raise ZeroDivisionError

    again = {"source": BOWLS, "optimizer": SEARCH["optimizer"], "report": False}
    with pytest.raises(ZeroDivisionError):
        jaxres.run(BOWLS, tmp_path, device="gpu", **QUIET | {"progress": stop})
    for device in (None, "cpu"):
        with pytest.raises(ZeroDivisionError):
            jaxres.resume(tmp_path, device=device, progress=stop, **again)
    request.getfixturevalue("no_gpu")
    with pytest.warns(jaxres.RunWarning, match="began on a GPU"):
        assert jaxres.resume(tmp_path, progress=False, **again).record["status"] == "finished"
    assert searched_on == ["gpu", "gpu", "cpu", "cpu"]


def test_the_threads_that_score_a_gpus_results_use_the_cpu(searched_on, tmp_path, monkeypatch):
    seen, seed_fronts = [], search.seed_fronts

    def watched(*arguments):
        with ThreadPoolExecutor(1) as pool:
            seen.append(pool.submit(lambda: jax.default_device.value).result())
        return seed_fronts(*arguments)

    monkeypatch.setattr(search, "seed_fronts", watched)
    jaxres.run(BOWLS, tmp_path, device="gpu", **QUIET)
    assert seen == jax.local_devices(backend="cpu")[:1] and jax.default_device.value is None


def test_a_device_that_is_missing_or_unknown_is_refused_before_anything_is_written(no_gpu, tmp_path, capsys):
    for command in ("run", "compare"):
        for device, cause in (("gpu", "A GPU was asked for, but JAX finds none"), ("cuda", "cannot be 'cuda'")):
            assert status_of(command, "kita", "--out", tmp_path / "out", "--device", device) == 1
            assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()
    record = {"format": 1, "status": "started", "seeds": [0], "precision": "float32", "labels": {}}
    (tmp_path / "run.json").write_text(json.dumps(record))
    assert status_of("resume", tmp_path, "--device", "gpu") == 1
    assert "JAX finds none" in capsys.readouterr().err


def test_a_kind_of_device_that_jax_lacks_is_not_found():
    assert devices.found("cpu") == jax.local_devices(backend="cpu") and devices.found("tpu") == []


def test_the_cuda_graph_is_set_once_and_only_before_jax_starts(monkeypatch, tmp_path, capsys):
    jax.devices()
    monkeypatch.setenv("XLA_FLAGS", "--xla_gpu_autotune_level=0")
    assert status_of("run", "kita", "--out", tmp_path, "--cuda-graph") == 1
    assert "JAX has started" in capsys.readouterr().err
    monkeypatch.setattr("jax._src.xla_bridge.backends_are_initialized", lambda: False)
    environment.use_cuda_graph()
    environment.use_cuda_graph()
    assert os.environ["XLA_FLAGS"] == f"--xla_gpu_autotune_level=0 {environment.CUDA_GRAPH_FLAG}"
    monkeypatch.setenv("XLA_FLAGS", "flags.txt")
    with pytest.raises(jaxres.InputError, match="names the file"):
        environment.use_cuda_graph()
