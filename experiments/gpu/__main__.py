"""Compile searches for a GPU on a machine that has none, count what a generation asks of it, and check the budgets.

    python -m experiments.gpu [STUDY:METHOD ...] [--processes 2] [--trips SEEDS GENERATIONS]

It needs the `gpu-compiler` extra. Nothing runs on a GPU. The exit status is 1 if a budget is broken.
"""

import argparse
import functools
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor

from experiments.gpu import card
from experiments.gpu.budgets import examined
from experiments.gpu.cases import CASES, SEEDS
from jaxres.backend import environment


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    by_name = {case.name: case for case in CASES}
    parser.add_argument("cases", nargs="*", help=f"by default all: {', '.join(by_name)}")
    parser.add_argument("--processes", type=int, default=1, help="how many cases to compile at once")
    parser.add_argument(
        "--trips",
        type=int,
        nargs=2,
        action="append",
        default=[],
        metavar=("SEEDS", "GENERATIONS"),
        help="also count the loops' trips and the host's waits, in a search on the CPU; it may be repeated",
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.cases if name not in by_name]:
        parser.error(f"there is no case {unknown[0]}; choose from {', '.join(by_name)}")

    # The processes that compile inherit these. A cached program would leave no dump.
    flags = " ".join(f"--{name}={value}" for name, value in environment.DETERMINISM_FLAGS.items())
    os.environ.update(XLA_FLAGS=flags, JAX_PLATFORMS="cpu", JAX_ENABLE_COMPILATION_CACHE="false")
    os.environ.update(JAX_SKIP_CUDA_CONSTRAINTS_CHECK="1", TF_CPP_MIN_LOG_LEVEL="1")
    print(f"One generation of {SEEDS} seeds, compiled for an {card.NAME}. Each figure is followed by its budget.")
    print(f"{'':26}{'launches':>20}{'loops and branches':>20}{'working MB':>20}{'one graph':>12}{'compile s':>12}")
    cases, faults = [by_name[name] for name in arguments.cases or by_name], []
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(arguments.processes, spawn, environment.use_cuda_graph) as pool:
        for text, broken in pool.map(functools.partial(examined, samples=arguments.trips), cases):
            print(text, flush=True)
            faults += broken
    sys.exit("\n".join(["Over budget:", *faults]) if faults else 0)


if __name__ == "__main__":
    main()
