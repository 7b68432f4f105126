"""Meeting the other processes of a run, through `jax.distributed`."""

import os
import re
import sys

import jax

from jaxres.errors import InputError
from jaxres.runner.ensembles.processes import ProcessGroup, patience

_SLURM = ("SLURM_JOB_ID", "SLURM_STEP_NODELIST", "SLURM_NTASKS", "SLURM_PROCID", "SLURM_LOCALID")


def meet(coordinator: str | None, processes: int | None, process: int | None) -> ProcessGroup:
    """This process's group, once all have started. Call it before JAX computes anything.

    Only the options and SLURM's variables are consulted: JAX's own detection would also query cloud services.
    """
    under_slurm = processes is None and process is None and all(name in os.environ for name in _SLURM)
    if under_slurm:
        processes, process = int(os.environ["SLURM_NTASKS"]), int(os.environ["SLURM_PROCID"])
    if processes in (None, 1) and not process:
        return ProcessGroup()
    if processes is None or process is None or not (coordinator or under_slurm):
        raise InputError("A run on several processes needs --coordinator, --processes and --process, or else srun.")
    if not 0 <= process < processes:
        raise InputError(f"--process is {process}, but with --processes {processes} it runs from 0 to {processes - 1}.")
    address = re.fullmatch(r"(.+):(\d{1,5})", coordinator or "")
    if coordinator and not (address and 0 < int(address[2]) < 2**16):
        raise InputError(
            f"--coordinator cannot be '{coordinator}'. Give process 0's host and a port, as in node1:5500."
        )

    wait = max(60, round(patience()))
    print(f"Process {process} waits up to {wait} s for all {processes} to start.", file=sys.stderr)
    jax.config.update("jax_enable_preemption_service", False)  # it would take SIGTERM for itself
    jax.distributed.initialize(
        coordinator,
        processes,
        process,
        cluster_detection_method="slurm" if under_slurm else "deactivate",
        initialization_timeout=wait,
        coordinator_bind_address=coordinator if address and address[1] in ("127.0.0.1", "localhost") else None,
    )
    # Each now knows its devices. While they stay connected, JAX aborts them all when one dies, with nothing saved.
    jax.distributed.shutdown()
    return ProcessGroup(process, processes)
