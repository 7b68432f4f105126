"""The searches that are compiled for a GPU, and the budgets that they are held to."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import jaxres
from experiments.common import data_folder
from experiments.real_studies import write_study
from jaxres.optimizers import METHODS
from jaxres.runner.ensembles.plan import Plan, checked_plan

SEEDS, WAITS = 256, 30
BASINS = ("nile", "susquehanna")


class Case(NamedTuple):
    """A method on a study, and the most that a generation of `SEEDS` seeds may take.

    Attributes:
        launches: kernels and copies, with one trip of each loop that depends on the data.
        loops: such loops, and branches. Each makes the host wait.
        megabytes: working memory, beside the runs' states.
        one_graph: whether `--cuda-graph` must make the whole search one graph.
    """

    study: str
    method: str
    launches: int
    loops: int
    megabytes: int
    population: int | None = None
    periods: int | None = None
    one_graph: bool = True

    @property
    def name(self) -> str:
        return f"{self.study}:{self.method}" + (f":{self.population}" if self.population else "")

    def plan(self, seeds: int = SEEDS) -> Plan:
        with tempfile.TemporaryDirectory() as folder:
            source = write_study(self.study, data_folder(), Path(folder)) if self.study in BASINS else self.study
            study = jaxres.load_study(source, periods=self.periods)
        optimizer = METHODS[self.method](**({"population": self.population} if self.population else {}))
        return checked_plan(study.problem, [optimizer], seeds, None)


MAIN = (
    Case("dez", "auto", 1200, 3, 100),
    Case("demo", "auto", 450, 3, 50),
    Case("feitsui", "mmga", 800, 1, 50),
    Case("planning", "tv-mopso", 300, 1, 100),
)
# The longest compilations come first, so that the processes end together.
CASES = (
    Case("nile", "auto", 36_000, 3, 500, one_graph=False),
    Case("susquehanna", "auto", 66_000, 3, 400),
    *MAIN,
    Case("dez", "mpca-sa", 350, 1, 10, periods=12, one_graph=False),
    Case("dez", "dp", 3000, 0, 100, periods=6, one_graph=False),
    Case("kita", "gradient", 250, 2, 75),
    Case("kita", "nsga2", 125, 1, 75, population=2000),
    Case("kita", "nsga3", 125, 1, 10),
    Case("kita", "epsilon-nsga2", 150, 2, 20),
    Case("kita", "mopso", 100, 1, 10),
    Case("kita", "em-mopso", 100, 1, 10),
    Case("kita", "pso", 50, 0, 10),
    Case("kita", "epsilon-constraint", 50, 0, 15),
    Case("kita", "weighting", 50, 0, 15),
)
