"""The flags that several commands share."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxres import limits
from jaxres.backend import environment
from jaxres.cli.flags import option

Case = Annotated[str, typer.Argument(metavar="CASE|STUDY.toml", help="A built-in case, or a study file.")]
Source = Annotated[str, typer.Argument(metavar="RUN|CASE|STUDY.toml", help="A run's folder, a case or a study file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `jaxres run` wrote.")]
Out = Annotated[Path, option("--out", "DIR", "The folder to write.")]
Overwrite = Annotated[bool, option("--overwrite", None, "Replace earlier results.")]
Inflow = Annotated[Path | None, option("--inflow", "FILE", "A record to use in place of the study's own.")]
Periods = Annotated[int | None, option("--periods", "N", "Keep only the first N periods.")]
HeldOut = Annotated[bool, option("--held-out", None, "Use the years that the search did not see.")]
Weights = Annotated[str | None, option("--weights", "W1,W2,...", "One for each objective, in order. Equal by default.")]
Population = Annotated[int | None, option("--population", "N", "Candidates in a generation.", "Search")]
Seed = Annotated[int, option("--seed", "N", "The first seed, 0 by default.", "Search")]
X64 = Annotated[bool, option("--x64", None, "Search in float64. Results are always scored in it.", "Search")]

Device = Annotated[
    str | None,
    option("--device", "cpu|gpu", "By default a GPU, if there is one and the search is large.", "Large runs"),
]
CudaGraph = Annotated[bool, option("--cuda-graph", None, "On a GPU, run the search as one CUDA graph.", "Large runs")]
Memory = Annotated[str | None, option("--memory", "SIZE", "For the seeds that run at once, such as 2GB.", "Large runs")]
Threads = Annotated[int | None, option("--threads", "N", "The CPU cores to use; by default, all.", "Large runs")]
CheckpointEvery = Annotated[
    float | None, option("--checkpoint-every", "SECONDS", "Time between checkpoints, 5 by default.", "Large runs")
]
Coordinator = Annotated[
    str | None,
    option("--coordinator", "HOST:PORT", "Where the processes meet.", "Large runs", envvar="JAX_COORDINATOR_ADDRESS"),
]
Processes = Annotated[int | None, option("--processes", "N", "How many share the run; SLURM's tasks.", "Large runs")]
Process = Annotated[int | None, option("--process", "K", "Which of them this is, from 0.", "Large runs")]


def resource_flags(
    checkpoint_every: CheckpointEvery = None,
    memory: Memory = None,
    threads: Threads = None,
    coordinator: Coordinator = None,
    processes: Processes = None,
    process: Process = None,
    device: Device = None,
    cuda_graph: CudaGraph = False,
) -> dict[str, Any]:
    """The arguments of `run`, `resume` and `compare` that say what a search may use."""
    from jaxres.workflow import connecting

    if device == "cpu":
        environment.use_cpu_only()
    if cuda_graph:
        environment.use_cuda_graph()
    return {
        "checkpoint_every": checkpoint_every,
        "memory": memory,
        "threads": threads,
        "connect": partial(connecting.connect, coordinator, processes, process),
        "device": device,
    }


def seed_range(first: int, seeds: int) -> range:
    limits.count("--seeds", seeds, 1, limits.SEEDS)
    return range(limits.count("--seed", first, 0, limits.LARGEST_SEED + 1 - seeds), first + seeds)


def settings_of(assignments: list[str] | None, population: int | None) -> dict[str, Any]:
    from jaxres.workflow.methods import parsed_settings

    return parsed_settings(assignments or ()) | ({} if population is None else {"population": population})
