"""From what a caller asks for to a checked plan of a search, and to the record that describes it."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import jax

from jaxres import limits
from jaxres.backend import devices
from jaxres.errors import InputError
from jaxres.operators.descent import sequences_of
from jaxres.optimizer import Optimizer
from jaxres.report.saved_run import Record
from jaxres.runner.arguments import as_optimizer, fitted
from jaxres.runner.ensembles.batches import run_shapes
from jaxres.runner.ensembles.layout import layout
from jaxres.runner.ensembles.plan import Plan, checked_plan, precision
from jaxres.runner.ensembles.processes import ProcessGroup
from jaxres.study import Study
from jaxres.workflow import methods
from jaxres.workflow.fronts import Scorers
from jaxres.workflow.study_entries import study_entries

Seeds = int | Iterable[int]
_BYTES = {"k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


class Method(NamedTuple):
    """An optimizer as a record describes it. If `by_name`, its name and settings are enough to build it again."""

    name: str
    settings: dict[str, Any]
    optimizer: Optimizer
    by_name: bool


def chosen_method(study: Study, given: Optimizer | str | None, settings: Mapping[str, Any]) -> Method:
    """An optimizer as it is, or the method of a name with the study's settings and then `settings`."""
    if not isinstance(given, str | None):
        optimizer = as_optimizer(given)
        if settings:
            raise InputError("`settings` are for a method that is given by its name. Pass them to its function.")
        described = methods.described(optimizer)
        return Method(*described or (optimizer.name, {}), optimizer, described is not None)
    name = methods.method_name(given or study.search.algorithm or methods.DEFAULT_METHOD)
    resolved = methods.resolved_settings(study, name, settings)
    return Method(name, resolved, methods.built(name, resolved), True)


def planned(study: Study, optimizer: Optimizer, seeds: Seeds, generations: int | None) -> Plan:
    """A plan that has passed every check but that of memory."""
    fitted(optimizer, study.problem)  # for its fuller message, if the problem is refused
    plan = checked_plan(study.problem, [optimizer], seeds, generations)
    run_shapes(plan)
    return plan


def with_device(plan: Plan, options: Record) -> tuple[Record, str]:
    """`options` with the kind of device that the search is to use, and what to say if that leaves a GPU idle."""
    if "device" in options:
        return options, ""
    simulations = plan.size * plan.optimizers[0].evaluations * sequences_of(plan.problem)
    platform = devices.suited_to(simulations)
    note = (
        f"This search runs on the CPU: it has {simulations:,} simulations a generation, and a GPU is chosen from "
        f'{devices.SIMULATIONS_FOR_A_GPU:,}. To use the GPU, add --device gpu (device="gpu" in Python).'
    )
    return options | {"device": platform}, note if platform != devices.usual_platform() else ""


def devices_for(options: Record) -> list[jax.Device]:
    """Those of the run's kind. A run from an earlier release, or from a machine of another kind, takes JAX's own."""
    return ("device" in options and devices.found(options["device"])) or jax.local_devices()


def check_memory(plan: Plan, options: Record, group: ProcessGroup) -> None:
    """Refuse a plan that does not fit, before its folder is made. The search checks this again when it starts.

    The check compiles the search. Several processes therefore skip it unless they have a budget, because one that
    compiles before its heartbeat has begun may be taken for lost.
    """
    if group.processes == 1 or "memory" in options:
        layout(plan, plan.size, devices_for(options), memory=options.get("memory"))


def scorers_for(study: Study, plan: Plan) -> Scorers:
    return Scorers.of(study, run_shapes(plan).state.best.size)


def new_record(study: Study, method: Method, plan: Plan, options: Record) -> Record:
    """The entries of run.json that are known before the search."""
    from_python = {"source": not study.file_backed, "optimizer": not method.by_name}
    return study_entries(study) | {
        "status": "preparing",
        "from_python": [name for name, needed in from_python.items() if needed],
        "seeds": list(plan.seeds),
        "precision": precision(),
        "algorithm": method.name,
        "settings": method.settings,
        "generations": plan.generations,
        "evaluations_per_generation": plan.optimizers[0].evaluations,
        "note": plan.optimizers[0].note,
        "options": dict(options),
        "fingerprint": None if study.file_backed else scorers_for(study, plan).fingerprint(),
    }


def listed_seeds(seeds: Seeds) -> list[int] | range:
    """A count as the seeds from 0. `checked_plan` checks each seed."""
    if isinstance(seeds, range):
        return seeds
    if isinstance(seeds, Iterable) and getattr(seeds, "ndim", None) != 0:
        return seeds.tolist() if hasattr(seeds, "tolist") else list(seeds)
    return range(limits.count("seeds", seeds, 1, limits.SEEDS))


def running_options(
    memory: float | str | None, threads: int | None, checkpoint_every: float | None, device: str | None = None
) -> Record:
    """Those that were given, checked, in bytes and seconds."""
    options: Record = {} if threads is None else {"threads": limits.count("threads", threads, 1, limits.SEEDS)}
    if memory is not None:
        size = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([kmgt]i?)b?", str(memory).strip().lower())
        options["memory"] = float(size[1]) * _BYTES[size[2]] if size else memory
        if not (isinstance(options["memory"], Real) and float(options["memory"]) > 0):
            raise InputError(f"The memory cannot be {memory!r}. Give a size with its unit, such as 500MB or 2GB.")
    if checkpoint_every is not None:
        if not (isinstance(checkpoint_every, Real) and 0 <= checkpoint_every < float("inf")):
            raise InputError(
                f"The time between checkpoints cannot be {checkpoint_every!r}. Give seconds, zero or more."
            )
        options["checkpoint_every"] = checkpoint_every
    if device is not None:
        if not (isinstance(device, str) and device in devices.PLATFORMS):
            raise InputError(f"The device cannot be {device!r}. Give 'cpu' or 'gpu', or leave it out.")
        options["device"] = device
    return options
