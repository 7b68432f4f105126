import contextlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from jaxres import InputError, hydrology
from jaxres.backend import memory
from jaxres.errors import out_of_memory_explained
from jaxres.runner.ensembles import layout as layouts
from jaxres.runner.ensembles.checkpoint import CheckpointWarning
from jaxres.runner.ensembles.plan import checked_plan

resource = pytest.importorskip("resource")
GB = 10**9
METHOD = jaxres.nsga2(4)
# Its state is tiny, but each of four candidates sorts 40 MB.
HUNGRY = jaxres.Problem(lambda x: jnp.sort(jnp.sin(x[0] * jnp.arange(1e7)))[:2], [0], [1])


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Writes the system's files, for a machine with 8 GB free and no limits."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text))

    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path / "groups")
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (resource.RLIM_INFINITY,) * 2)
    write({"proc/meminfo": "MemTotal: 99999999 kB\nMemAvailable: 7000000 kB\nSwapFree: 812500 kB\n"})
    return write


def test_free_memory_is_the_least_that_the_system_a_group_or_a_limit_leaves(machine, monkeypatch):
    assert memory.available() == 8 * GB
    machine({"proc/self/cgroup": "0::/job/step\n", "groups/job/step/memory.max": "max"})
    machine({"groups/job/memory.max": 7 * GB, "groups/job/memory.current": 3 * GB})
    machine({"groups/job/memory.stat": f"anon 5\ninactive_file {GB}\n"})
    assert memory.available() == 5 * GB
    machine({"proc/self/cgroup": "4:memory:/not/mounted/here\n1:cpu:/\n"})
    machine({"groups/memory/memory.limit_in_bytes": 4 * GB, "groups/memory/memory.usage_in_bytes": GB})
    assert memory.available() == 3 * GB
    machine({"proc/self/status": "Name: python\nVmSize: 1000000 kB\nVmData: 1000 kB\n"})
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (3 * GB,) * 2)
    assert 1.8 * GB < memory.available() < 1.976 * GB


@pytest.mark.parametrize("run", [jaxres.optimize, lambda *given: jaxres.optimize_seeds(*given, 2)])
def test_a_run_that_cannot_fit_is_refused_in_one_line(machine, run):
    machine({"proc/meminfo": "MemAvailable: 100000 kB"})
    with pytest.raises(InputError, match=r"^[^\n]*needs at least [\d.]+ GB of memory, and 102 MB is free. Use a small"):
        run(jaxres.Problem(lambda x: x[:2], np.zeros(10_000), 1), jaxres.nsga2(50_000))
    with pytest.raises(InputError, match="needs about"):
        run(HUNGRY, METHOD)


def test_fewer_seeds_run_at_once_where_all_would_not_fit(machine):
    plan = checked_plan(HUNGRY, [METHOD], 8, 2)
    needed = layouts.bytes_per_run(plan)
    assert needed >= 4 * 4e7
    machine({"proc/meminfo": f"MemAvailable: {int(2.5 * needed / 1024)} kB"})
    assert len(layouts.layout(plan, 8, jax.devices("cpu"), threads=8).devices) == 2
    with pytest.raises(InputError, match="Lower `width`"):
        layouts.layout(plan, 8, jax.devices("cpu"), width=3)
    with pytest.raises(InputError, match="ensemble of 100,000 runs"):
        machine({"proc/meminfo": f"MemAvailable: {int((needed + 1e7) / 1024)} kB"})
        layouts.layout(checked_plan(HUNGRY, [METHOD], 100_000, 2), 8, jax.devices("cpu"))


def test_a_gpu_keeps_a_resumed_width_unless_the_memory_says_otherwise(monkeypatch):
    monkeypatch.setattr("jaxres.runner.ensembles.layout.on", contextlib.nullcontext)

    class Gpu:
        platform = "gpu"

        def __init__(self, runs):
            self.memory_stats = lambda: {"bytes_limit": 100 * needed, "bytes_in_use": (100 - runs) * needed}

    plan = checked_plan(HUNGRY, [METHOD], 120, 2)
    needed = layouts.bytes_per_run(plan)
    assert layouts.layout(plan, 120, [Gpu(100)], earlier_width=60).width == 60
    assert layouts.layout(plan, 120, [Gpu(100)], earlier_width=60, memory=60 * needed).width == 60
    with pytest.warns(CheckpointWarning, match="10 runs in place of 60"):
        assert layouts.layout(plan, 120, [Gpu(100)], earlier_width=60, memory=10 * needed).width == 10
    with pytest.warns(CheckpointWarning):
        assert layouts.layout(plan, 120, [Gpu(20.5)], earlier_width=60).width == 20
    with pytest.raises(InputError, match="is free on the GPU"):
        layouts.layout(plan, 1, [Gpu(0.5)])


def test_an_ensemble_that_cannot_fit_is_not_drawn(machine):
    machine({"proc/meminfo": "MemAvailable: 50000 kB"})
    with pytest.raises(InputError, match="Drawing 5,001 sequences of 5,000 periods needs about 100 MB"):
        hydrology.moving_windows(np.ones((10_000, 1)), 5000, 1)


@pytest.mark.parametrize("allocate", [lambda: np.empty(2**60, bool), lambda: np.asarray(jnp.zeros((2**29, 2**29)))])
def test_an_allocation_that_fails_all_the_same_becomes_one_line(allocate):
    with pytest.raises(InputError, match=r"^It ran out of memory[^\n]*\. Use less\.$"):
        out_of_memory_explained("It", "Use less.")(allocate)()
    with pytest.raises(RuntimeError, match="another"), out_of_memory_explained("It", "Use less."):
        raise RuntimeError("another fault")


def test_the_check_compiles_nothing_twice_and_asks_the_compiler_once(caplog, monkeypatch):
    problem = jaxres.Problem(lambda x: x, [0], [1])
    with jax.log_compiles():
        jaxres.optimize(problem, METHOD, generations=2)
    assert caplog.text.count("Compiling jit(advance)") == 1
    monkeypatch.delattr(jax.stages.Compiled, "memory_analysis")
    assert jaxres.optimize(problem, METHOD, generations=3).evaluations == 12
