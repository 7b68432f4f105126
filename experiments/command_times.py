"""The time of one `jaxres operate` and of one `jaxres stress`, each in a new process with nothing compiled."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import jaxres
from jaxres.report import write_csv

MEMBERS, MONTHS, SOLUTIONS = 50, 12, 200


def write_forecast(case: str, path: Path) -> None:
    """A stand-in forecast from January 2030: the record's years in turn, each times a seeded factor."""
    model = jaxres.load_study(case).model
    assert model is not None
    years = np.asarray(model.inflow)[0, :, 0].reshape(-1, MONTHS)
    members = np.resize(years, (MEMBERS, MONTHS)) * np.random.default_rng(0).lognormal(0, 0.15, (MEMBERS, 1))
    rows = ([f"2030-{month + 1:02}-01", *flows] for month, flows in enumerate(members.T.tolist()))
    write_csv(path, ["date", *(f"member {k + 1}" for k in range(MEMBERS))], rows)


def timed(title: str, folder: Path, *arguments: object) -> None:
    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
    command = [sys.executable, "-m", "jaxres.cli", *map(str, arguments), "--out", tempfile.mkdtemp(dir=folder)]
    began, used = time.monotonic(), cpu()
    subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
    print(f"{title}: {time.monotonic() - began:.1f} s, with {cpu() - used:.1f} s of CPU time", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for case in ("dez", "demo"):
            write_forecast(case, forecast := folder / f"{case}.csv")
            flags = ("--date", "2030-01-01", "--storage", "60%", "--forecast", forecast, "--unit", "hm3")
            timed(f"operate {case}, {MEMBERS} members and {MONTHS} months", folder, "operate", case, *flags)
        # A population holds some solutions that others beat, so it needs to be larger than the front.
        method = jaxres.nsga2(SOLUTIONS + 30)
        run = jaxres.run("demo", folder / "run", optimizer=method, generations=200, report=False, progress=False)
        timed(f"stress demo, {len(run.x)} solutions and 100 scenarios", folder, "stress", run.path)


if __name__ == "__main__":
    main()
