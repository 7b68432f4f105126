"""The options that `run`, `resume` and `compare` share."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxres.cli.flags import option
from jaxres.errors import InputError

if TYPE_CHECKING:
    from jaxres.study import Study

_BYTES = {"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "kib": 2**10, "mib": 2**20, "gib": 2**30, "tib": 2**40}


Case = Annotated[str, typer.Argument(metavar="CASE|STUDY.toml", help="A built-in case, or a study file.")]
Out = Annotated[Path, option("--out", "DIR", "The folder to write.")]
Overwrite = Annotated[bool, option("--overwrite", None, "Replace the results that the folder holds.")]
Inflow = Annotated[Path | None, option("--inflow", "FILE", "A record to use in place of the study's own.")]
Periods = Annotated[int | None, option("--periods", "N", "Keep only the first N periods.")]
Population = Annotated[int | None, option("--population", "N", "Candidates in a generation.", "Search")]
Seed = Annotated[int, option("--seed", "N", "The first seed, 0 by default.", "Search")]
X64 = Annotated[bool, option("--x64", None, "Compute in float64.", "Search")]

Memory = Annotated[str | None, option("--memory", "SIZE", "Memory for the seeds in flight, such as 2GB.", "Large runs")]
Threads = Annotated[
    int | None, option("--threads", "N", "Seeds at once on a CPU; by default, its cores.", "Large runs")
]
CheckpointEvery = Annotated[
    float | None, option("--checkpoint-every", "SECONDS", "Time between checkpoints, 5 by default.", "Large runs")
]
Coordinator = Annotated[
    str | None,
    option("--coordinator", "HOST:PORT", "Where the processes meet.", "Large runs", envvar="JAX_COORDINATOR_ADDRESS"),
]
Processes = Annotated[int | None, option("--processes", "N", "How many share the run; SLURM's tasks.", "Large runs")]
Process = Annotated[int | None, option("--process", "K", "Which of them this is, from 0.", "Large runs")]


def given_study(case: str, given: Mapping[str, Any]) -> "Study":
    """The study, with the record and the reader's options among a command's arguments."""
    import jaxres

    return jaxres.load_study(case, inflow=given["inflow"], read=given["read"], periods=given["periods"])


def seed_range(first: int, seeds: int) -> range:
    from jaxres import limits
    from jaxres.limits import count
    from jaxres.runner.ensembles.plan import LARGEST_SEED

    count("--seeds", seeds, 1, limits.SEEDS)
    return range(count("--seed", first, 0, LARGEST_SEED + 1 - seeds), first + seeds)


def running_options(memory: str | None, checkpoint_every: float | None, threads: int | None) -> dict[str, float]:
    """Those that were given, checked, in bytes and seconds."""
    from jaxres import limits
    from jaxres.limits import count

    options: dict[str, float] = {} if threads is None else {"threads": count("--threads", threads, 1, limits.SEEDS)}
    if memory is not None:
        match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([kmgt]i?)b?", memory.strip().lower())
        if not match or not float(match[1]):
            raise InputError(f"--memory cannot be '{memory}'. Give a size with its unit, such as 500MB or 2GB.")
        options["memory"] = float(match[1]) * _BYTES[match[2] + "b"]
    if checkpoint_every is not None:
        if not 0 <= checkpoint_every < float("inf"):
            raise InputError(f"--checkpoint-every cannot be {checkpoint_every:g}. Give seconds, zero or more.")
        options["checkpoint_every"] = checkpoint_every
    return options
