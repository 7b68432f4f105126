"""Preparing the devices and the processes of a search, once its number of seeds is known."""

from jaxres.backend import environment
from jaxres.runner.ensembles.cluster import meet
from jaxres.runner.ensembles.processes import ProcessGroup


def connect(coordinator: str | None, processes: int | None, process: int | None, seeds: int) -> ProcessGroup:
    environment.use_cores(seeds)
    return meet(coordinator, processes, process)
