import contextlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from experiments.check_device import check
from jaxres import InputError, optimize_seeds
from jaxres.backend import machine
from jaxres.files import locked
from jaxres.optimizers import METHODS
from jaxres.runner.ensembles.checkpoint import CheckpointWarning
from jaxres.runner.ensembles.layout import bytes_per_run, layout
from jaxres.runner.ensembles.plan import checked_plan
from jaxres.runner.ensembles.seeds import _scores
from tests.cli.launching import free_address
from tests.workflow.models import FLOWS, lake_model

ROOT = Path(__file__).parents[2]
TRACES = []


def bowls(x, centre):
    TRACES.append(x)
    return jnp.stack([(x**2).sum(), ((x - centre) ** 2).sum()])


PROBLEM = jaxres.Problem(bowls, [-2.0] * 3, [2.0] * 3, data=np.float32(1))
OPTIMIZER = jaxres.nsga2(8)
SEEDS = [3, 2**32 - 1, 0, 11, 4]


class Pause(Exception):
    pass


def raw(result):
    return [(np.shape(leaf), np.asarray(leaf).tobytes()) for leaf in jax.tree.leaves(result)]


def run(folder=None, **options):
    return optimize_seeds(PROBLEM, OPTIMIZER, SEEDS, 10, checkpoint=folder, **{"threads": 1} | options)


def run_until(share, folder, **options):
    def pause(done):
        if done >= share:
            raise Pause

    with pytest.raises(Pause):
        run(folder, checkpoint_every=0, progress=pause, **options)


@pytest.fixture(scope="module")
def straight():
    return run()


@pytest.fixture
def paused(tmp_path):
    run_until(0.5, tmp_path / "saved")
    return tmp_path / "saved"


@pytest.mark.slow
def test_every_method_gives_the_same_bytes_alone_on_two_devices_and_resumed():
    # A process of its own, because the number of devices is fixed when JAX starts.
    script = "from tests.runner.ensembles.test_seeds import on_two_devices; on_two_devices()"
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu", "XLA_FLAGS": ""}
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines() == [f"{method},again,resumed,alone,one device" for method in METHODS], done.stderr
    assert done.returncode == 0, done.stderr


def on_two_devices():
    assert jax.local_device_count() == 2
    for method in METHODS:
        print(method, *[name for name, same in check(method)[1].items() if same], sep=",")
    sharded = optimize_seeds(PROBLEM, OPTIMIZER, SEEDS, 4, width=2)
    np.testing.assert_allclose(sharded.best.x, optimize_seeds(PROBLEM, OPTIMIZER, SEEDS, 4).best.x, atol=1e-4)


def test_two_distributed_processes_each_return_the_bytes_of_one(tmp_path, straight):
    script = (
        "import sys, jax\n"
        "jax.config.update('jax_cpu_collectives_implementation', None)\n"  # it would listen beyond the loopback
        "address, process, folder = sys.argv[1:]\n"
        "jax.distributed.initialize(address, 2, int(process), cluster_detection_method='deactivate', "
        "coordinator_bind_address=address)\n"
        "from tests.runner.ensembles.test_seeds import raw, run\n"
        "print(raw(run(folder)))"
    )
    address, environment = free_address(), os.environ | {"JAX_PLATFORMS": "cpu"}
    commands = [[sys.executable, "-c", script, address, process, tmp_path] for process in "01"]
    processes = [subprocess.Popen(c, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) for c in commands]
    assert [process.communicate()[0].strip() for process in processes] == [str(raw(straight))] * 2
    assert {"finished-000000.npz", "finished-000001.npz"} <= {path.name for path in tmp_path.iterdir()}


def test_each_seed_is_the_run_of_its_key(straight):
    for k, seed in enumerate(SEEDS):
        assert raw(straight[k]) == raw(jaxres.optimize(PROBLEM, OPTIMIZER, jax.random.key(seed), 10))
    assert raw(straight[0]) != raw(straight[1])
    assert straight.evaluations == 5 * 10 * 8


def test_new_seeds_lengths_and_data_need_no_new_trace(straight):
    TRACES.clear()
    other = jaxres.Problem(bowls, [-1.0] * 3, [2.0] * 3, data=np.float32(2))
    assert optimize_seeds(other, OPTIMIZER, 2, 7, devices=jax.local_devices()[:1]).generations.tolist() == [7, 7]
    assert not TRACES


def test_a_vmapped_sweep_compiles_once_keeps_its_width_and_agrees_with_single_runs(tmp_path, caplog):
    sweep = [jaxres.nsga2(8, crossover_rate=rate) for rate in (0.1, np.array(0.5), 1)]

    def swept(**options):
        return optimize_seeds(PROBLEM, sweep, [1, 2, 3], 4, devices=jax.local_devices()[:1], **options)

    def pause(done):
        if done > 0.6:
            raise Pause

    with jax.log_compiles():
        result = swept(width=4)
    assert caplog.text.count("Compiling jit(advance_shards)") == 1
    assert result.best.x.shape == (3, 3, 8, 3)
    unbatched = swept(threads=4)
    for k, optimizer in enumerate(sweep):
        alone = jaxres.optimize(PROBLEM, optimizer, jax.random.key(3), 4)
        assert raw(unbatched[k, 2]) == raw(alone)
        np.testing.assert_allclose(result[k, 2].best.x, alone.best.x, atol=1e-4)
    assert raw(result[0, 2]) != raw(result[2, 2])
    with contextlib.suppress(Pause):
        swept(width=4, checkpoint=tmp_path, progress=pause)
    assert raw(swept(checkpoint=tmp_path)) == raw(result)


def test_the_width_on_another_device_fits_the_budget_and_evens_the_batches(monkeypatch):
    monkeypatch.setattr("jaxres.runner.ensembles.layout.on", contextlib.nullcontext)

    class Gpu:
        platform = "gpu"

        def memory_stats(self):
            return {"bytes_limit": 2 * 100 * needed}

    plan = checked_plan(PROBLEM, [OPTIMIZER], 1000, 10)
    needed = bytes_per_run(plan)
    assert needed > 2 * 4 * (2 * 8 * 3 + 20 * 8 * 2)  # two copies of the candidates and the history
    assert layout(plan, 1000, [Gpu()] * 2)[1] == 100
    assert layout(plan, 1000, [Gpu()] * 2, memory=150 * needed)[1] == 125
    assert layout(plan, 1000, [Gpu()] * 2, memory=400 * needed)[1] == 167  # the card holds only 200
    assert layout(plan, 1000, jax.devices("cpu")[:1], memory=3.5 * needed, threads=8) == (jax.devices("cpu")[:1] * 3, 1)
    with pytest.raises(InputError, match="One seed needs"):
        layout(plan, 1000, [Gpu()], memory=needed - 1)


@pytest.mark.parametrize("share", [0.01, 0.4, 0.5, 1.0])
def test_resuming_gives_the_same_bytes_and_repeats_no_work(tmp_path, straight, share):
    run_until(share, tmp_path)
    shares = []
    assert raw(run(tmp_path, progress=shares.append)) == raw(straight)
    assert all(done > share for done in shares)


def test_seeds_under_way_on_many_threads_are_resumed_on_fewer(tmp_path, straight):
    run_until(0.3, tmp_path, threads=4)
    run_until(0.4, tmp_path, threads=1)
    assert raw(run(tmp_path, threads=3)) == raw(straight)


def test_a_finished_seed_is_written_once_with_no_pickle(paused):
    before = {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paused.glob("finished-*")}
    run(paused, checkpoint_every=0)
    assert len(before) == 2
    assert all((path.stat().st_ino, path.stat().st_mtime_ns) == stamp for path, stamp in before.items())
    assert len({path.stat().st_size for path in paused.glob("finished-*")}) == 1
    with np.load(paused / "finished-000004.npz", allow_pickle=False) as archive:
        assert archive["run.state.best.x"].shape == (1, 8, 3)


@pytest.mark.parametrize("name", ["running-0.npz", "finished-000001.npz"])
@pytest.mark.parametrize("damage", ["empty", "half", "flipped"])
def test_a_damaged_file_is_named_and_only_its_seeds_run_again(paused, straight, name, damage):
    content = bytearray((paused / name).read_bytes())
    if damage == "flipped":
        content[content.index(b'{"format"') + 30] ^= 1
    (paused / name).write_bytes(content[: {"empty": 0, "half": len(content) // 2}.get(damage)])
    shares = []
    with pytest.warns(CheckpointWarning, match=rf"{name} is cut short or damaged.*kept: [12]\."):
        assert raw(run(paused, progress=shares.append)) == raw(straight)
    assert shares[0] > 0.2


def test_another_run_is_refused_with_what_differs(paused):
    def shifted(x, centre):
        return bowls(x, centre) + 1

    def like(fn=bowls, centre=1):
        return jaxres.Problem(fn, [-2.0] * 3, [2.0] * 3, data=np.float32(centre))

    for problem, optimizer, seeds, generations, named in [
        (PROBLEM, OPTIMIZER, SEEDS, 11, "generations was 10 and is 11"),
        (PROBLEM, OPTIMIZER, [1], 10, "seeds was"),
        (PROBLEM, jaxres.nsga2(8, crossover_rate=0.5), SEEDS, 10, "crossover_rate was 0.9 and is 0.5"),
        (like(centre=2), OPTIMIZER, SEEDS, 10, "problem.data has changed"),
        (like(shifted), OPTIMIZER, SEEDS, 10, "function gives other values"),
    ]:
        with pytest.raises(InputError, match=named):
            optimize_seeds(problem, optimizer, seeds, generations, checkpoint=paused)


def test_a_new_version_is_named_and_a_newer_format_refused(paused, straight, monkeypatch, tmp_path):
    newer = shutil.copytree(paused, tmp_path / "newer")
    usual = machine.versions()
    monkeypatch.setattr(machine, "versions", lambda: usual | {"jax": "99.0"})
    with pytest.warns(CheckpointWarning, match=f"jax was {jax.__version__} and is 99.0"):
        assert raw(run(paused)) == raw(straight)
    monkeypatch.setattr("jaxres.runner.ensembles.checkpoint.FORMAT", 0)
    with pytest.raises(InputError, match="Upgrade jaxres"):
        run(newer)


def test_a_model_whose_values_a_release_has_corrected_goes_on_with_a_warning(paused, monkeypatch, tmp_path):
    def search(**options):
        return optimize_seeds(lake_model(FLOWS[:12]), OPTIMIZER, 1, 4, checkpoint=tmp_path, **options)

    def pause(done):
        raise Pause

    with pytest.raises(Pause):
        search(progress=pause)
    usual = machine.versions()
    monkeypatch.setattr("jaxres.runner.ensembles.seeds._scores", lambda problem: [1.01 * x for x in _scores(problem)])
    with pytest.raises(InputError, match="other values"):
        search()
    monkeypatch.setattr(machine, "versions", lambda: usual | {"jaxres": "99.0"})
    with pytest.warns(CheckpointWarning, match="the model gives other values"):
        assert search().generations.tolist() == [4]
    with pytest.raises(InputError, match="other values"):  # no release can correct a function of the user's
        run(paused)


def test_ctrl_c_saves_and_then_interrupts(tmp_path, straight):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(tmp_path, progress=lambda done: done > 0.3 and signal.raise_signal(signal.SIGINT))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (tmp_path / "finished-000000.npz").exists()
    assert raw(run(tmp_path)) == raw(straight)


@pytest.mark.parametrize("process", [0, 1])
def test_a_folder_in_use_is_refused(tmp_path, process):
    with locked(tmp_path, process), pytest.raises(InputError, match="another process is writing"):
        run(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seeds": []}, "1 to 100,000 runs"),
        ({"seeds": 10**9}, "`seeds` must be"),
        ({"seeds": [1, 1]}, "listed twice"),
        ({"seeds": [-1]}, "`seed` must be"),
        ({"seeds": [0.5]}, "`seed` must be"),
        ({"optimizer": [OPTIMIZER, jaxres.nsga2(10)]}, "only in the values"),
        ({"memory": "2GB"}, "number of bytes"),
        ({"checkpoint_every": -1}, "number of seconds"),
        ({"width": 0}, "`width` must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        optimize_seeds(**{"problem": PROBLEM, "optimizer": OPTIMIZER, "seeds": 2} | arguments)
