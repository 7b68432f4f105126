"""Meeting the other processes of a run, through `jax.distributed`."""

import os
import re
import sys

import jax

from jaxres.errors import InputError
from jaxres.runner.ensembles.processes import ProcessGroup, patience

_SLURM = ("SLURM_JOB_ID", "SLURM_STEP_NODELIST", "SLURM_NTASKS", "SLURM_PROCID", "SLURM_LOCALID")
_VISIBLE = ("CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES")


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
        local_device_ids=_own_gpus() if under_slurm else None,
        cluster_detection_method="slurm" if under_slurm else "deactivate",
        initialization_timeout=wait,
        coordinator_bind_address=coordinator if address and address[1] in ("127.0.0.1", "localhost") else None,
    )
    # Each now knows its devices. While they stay connected, JAX aborts them all when one dies, with nothing saved.
    jax.distributed.shutdown()
    return ProcessGroup(process, processes)


def _own_gpus() -> list[int] | None:
    """This SLURM task's share of the GPUs that it can see, or `None` to leave the choice to JAX.

    JAX takes the GPU of the task's number on its node. But SLURM may show each task only its own, numbered from 0.
    """
    shown = next((os.environ[name] for name in _VISIBLE if os.environ.get(name)), "")
    if not shown or os.environ.get("JAX_LOCAL_DEVICE_IDS"):
        return None
    visible = len(shown.split(","))
    per_task = os.environ.get("SLURM_GPUS_PER_TASK", "").rpartition(":")[2]  # as in "2" or "a100:2"
    if per_task == str(visible):
        return list(range(visible))
    return [int(os.environ["SLURM_LOCALID"]) % visible]
