"""How long a user waits for whole commands, from the shell."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np

from experiments.benchmark.cases import dez_record


def waits(quick: bool) -> Iterator[tuple[str, float, float]]:
    """Each command, with its median seconds under an empty compilation cache and under a filled one."""
    commands = {"--help": ["--help"], "run demo": ["run", "demo"]}
    if not quick:
        planning = ["--algorithm", "mopso", "--population", "200", "--generations", "150", "--set", "archive=250"]
        commands[f"run planning {' '.join(planning)}"] = ["run", "planning", *planning]
        for periods in ("60", "480") if (record := dez_record()) else ():
            inflow = ["--inflow", str(record), "--column", "inflow_mcm", "--unit", "hm3", "--periods", periods]
            commands[f"run dez --inflow RECORD --periods {periods}"] = ["run", "dez", *inflow]
    for name, arguments in commands.items():
        cold, cached = np.median([_twice(arguments) for _ in range(1 if quick else 3)], axis=0)
        yield f"jaxres {name}", cold, cached


def _twice(arguments: list[str]) -> list[float]:
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"}
        for attempt in range(2):
            out = ["--out", f"{folder}/{attempt}"] if arguments[0] == "run" else []
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "jaxres.cli", *arguments, *out], env=environment, capture_output=True, check=True
            )
            seconds.append(time.perf_counter() - began)
    return seconds
