"""Check the reproducibility contract on this machine's devices, then run the benchmarks on them.

On a GPU it also sets the launches and the time of a generation beside the counts and the estimate of docs/gpu.md.

    python -m experiments.check_device [--checks-only] [--quick] [--cuda-graph] [--method NAME ...]

The exit status is 1 if anything that docs/reproducibility.md promises for this kind of device does not hold.
"""

import argparse
import contextlib
import functools
import hashlib
import inspect
import json
import os
import subprocess
import sys
import tempfile
from typing import TYPE_CHECKING, Any

from jaxres.backend import environment

if TYPE_CHECKING:
    from jaxres import Problem, Result
    from jaxres.optimizers import Optimizer

SEEDS, GENERATIONS = (5, 6, 7), 6
CHECKS = ("again", "resumed", "alone", "one device", "new process")
# Elsewhere than on a CPU these two change the batch width, and are promised only to be close.
CPU_ONLY = ("alone", "one device")


class Paused(Exception):
    """Raised from the progress callback, to leave a checkpoint half way."""


@functools.cache
def small(method: str) -> tuple["Problem", "Optimizer"]:
    """The method with a small population, on a year of the Dez case.

    Methods that see only scores take a test function, which compiles sooner. NSGA-II stands for them on the simulator.
    """
    import jaxres
    from jaxres.optimizers import METHODS

    factory = METHODS[method]
    settings = {"population": 12} if "population" in inspect.signature(factory).parameters else {}
    optimizer = factory(**settings)
    study = jaxres.load_study("kita") if optimizer.tell and method != "nsga2" else jaxres.load_study("dez", periods=12)
    return study.problem, optimizer


def digest(result: "Result") -> str:
    """A hash of every byte of a result, its history included."""
    import jax
    import numpy as np

    return hashlib.sha256(b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(result))).hexdigest()


def ensemble(method: str, **options: Any) -> "Result":
    import jaxres

    return jaxres.optimize_seeds(*small(method), SEEDS, GENERATIONS, **options)


def resumed(method: str) -> "Result":
    def pause(share: float) -> None:
        if share > 0.2:
            raise Paused

    with tempfile.TemporaryDirectory() as folder:
        with contextlib.suppress(Paused):
            ensemble(method, checkpoint=folder, checkpoint_every=0, progress=pause)
        return ensemble(method, checkpoint=folder)


def check(method: str) -> tuple[str, dict[str, bool]]:
    """The hash of an ensemble on all devices, and whether each other way to run it gives the same."""
    import jax
    import numpy as np

    import jaxres

    straight = digest(ensemble(method))
    alone = [jaxres.optimize(*small(method), jax.random.key(seed), GENERATIONS) for seed in SEEDS]
    others = {
        "again": ensemble(method),
        "resumed": resumed(method),
        "alone": jax.tree.map(lambda *leaves: np.stack(leaves), *alone),
        "one device": ensemble(method, devices=jax.local_devices()[:1], threads=1),
    }
    return straight, {name: digest(result) == straight for name, result in others.items()}


def in_new_process(method: str) -> str:
    """The hash from a process that compiles afresh."""
    command = [sys.executable, "-m", "experiments.check_device", "--hash", "--method", method]
    fresh = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false", "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    return subprocess.run(command, env=fresh, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def run_checks(methods: list[str], new_processes: int) -> bool:
    import jax

    from jaxres.backend import machine

    devices = jax.local_devices()
    print(f"{len(devices)} x {machine.device_name(devices[0])}; {json.dumps(machine.versions())}")
    print(f"XLA_FLAGS={os.environ.get('XLA_FLAGS', '')}\n")
    print(f"{'method':20}" + "".join(f"{name:13}" for name in CHECKS))
    kept = True
    for number, method in enumerate(methods):
        straight, same = check(method)
        if number < new_processes:
            same["new process"] = in_new_process(method) == straight
        promised = {name: devices[0].platform == "cpu" or name not in CPU_ONLY for name in same}
        words = {name: "same" if same[name] else "BROKEN" if promised[name] else "differs" for name in same}
        print(f"{method:20}" + "".join(f"{words.get(name, '-'):13}" for name in CHECKS), flush=True)
        kept = kept and "BROKEN" not in words.values()
    print("\nThe contract holds." if kept else "\nThe contract is broken on this device.")
    return kept


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--method", action="append", help="by default, all")
    parser.add_argument("--checks-only", action="store_true", help="run no benchmark")
    parser.add_argument("--quick", action="store_true", help="a new process for one method only, and small benchmarks")
    parser.add_argument("--cuda-graph", action="store_true", help="as for `jaxres run`")
    parser.add_argument("--hash", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # the processes started below need the GPU too
    environment.prepare()
    if arguments.cuda_graph:
        environment.use_cuda_graph()
    environment.use_cores(len(SEEDS))
    import jax

    from experiments.gpu.estimate import compare_with
    from jaxres.optimizers import METHODS

    methods = arguments.method or list(METHODS)
    if arguments.hash:
        print(digest(ensemble(methods[0])))
        return
    passed = run_checks(methods, new_processes=1 if arguments.quick else len(methods))
    if not arguments.checks_only:
        print()
        compare_with(jax.local_devices()[0], arguments.quick)
    for module in () if arguments.checks_only else ("experiments.benchmark_ensemble", "experiments.benchmark"):
        print(f"\n{module}", flush=True)
        passed &= subprocess.run([sys.executable, "-m", module, *["--quick"] * arguments.quick]).returncode == 0
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
