"""Whole commands on large invented studies, with nothing compiled."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

STUDIES = {
    "30 reservoirs, rule curves": (30, "rule-curves", 1),
    "30 reservoirs, rbf": (30, "rbf", 1),
    "30 reservoirs, network": (30, "network", 1),
    "1,000 sequences, hedging": (1, "hedging", 1000),
    "1,000 sequences, network": (1, "network", 1000),
}


def large_systems(quick: bool) -> Iterator[tuple[str, float, float]]:
    """Each study's name, and the seconds and megabytes that `jaxres run` takes for two generations."""
    for name, sizes in list(STUDIES.items())[: 1 if quick else None]:
        with tempfile.TemporaryDirectory() as folder:
            (study := Path(folder, "study.toml")).write_text(tomli_w.dumps(cascade(*sizes)))
            command = [sys.executable, "-m", "jaxres.cli", "run", study, "--generations", "2", "--out", f"{folder}/run"]
            environment, began = os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/cache"}, time.perf_counter()
            process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise RuntimeError(f"The run of {name} failed.")
        yield name, seconds, usage.ru_maxrss * 1024 / 1e6


def cascade(reservoirs: int, policy: str, sequences: int) -> dict[str, Any]:
    """Fifty years of months, with stand-in inflows. Each dam has a town and a powerhouse."""

    def dam(k: int) -> dict[str, Any]:
        flows = {"mean": [9, 11, 14, 12, 8, 5, 3, 2, 3, 4, 6, 8], "cv": 0.5, "lag_one": 0.4, "seed": k}
        return {
            "name": f"dam {k}",
            "capacity": "120 hm3",
            "dead_storage": "10 hm3",
            "inflow": {"stand_in": flows, "unit": "m3/s"},
            "level": {"table": [[0, 200], [10, 218], [50, 241], [120, 260]], "units": ["hm3", "m"]},
            "demand": [{"name": "town", "amount": "5 m3/s", "intake": "reservoir"}],
            "plant": [{"capacity": "4 MW", "max_flow": "9 m3/s", "tailwater": "197 m"}],
        } | ({"downstream": f"dam {k + 1}"} if k + 1 < reservoirs else {})

    goals = {"shortage": "minimize", "energy": "maximize"}
    return {
        "format": 1,
        "time": {"step": "month", "periods": 600},
        "reservoir": [*map(dam, range(reservoirs))],
        "policy": {"kind": policy},
        "objective": [{"name": of, "goal": goal, "measure": "annual", "of": of} for of, goal in goals.items()],
    } | ({"ensemble": {"method": "thomas-fiering", "sequences": sequences}} if sequences > 1 else {})
