"""What the papers' scripts share: seeded runs with their cost, edited cases, and a report of tables and figures."""

import argparse
import time
import tomllib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
import tomli_w
from matplotlib.figure import Figure

import jaxres
from experiments.common import ROOT, output_folder
from jaxres.cases import case_path
from jaxres.optimizers import Optimizer
from jaxres.pareto import hypervolume
from jaxres.study import Study

STAND_IN = "stand-in inflow, assumed constants"


@dataclass(frozen=True)
class Runs:
    """One method's fronts from seed 0 up, seed 0's history, and the cost of one run without compilation."""

    fronts: list[jaxres.Front]
    history: list[jaxres.Snapshot]
    evaluations: int
    cpu_seconds: float

    def each(self, measure: Callable[[jaxres.Front], Any]) -> np.ndarray:
        return np.array([measure(front) for front in self.fronts])

    @property
    def cost(self) -> list[str]:
        """The cells under `COST`."""
        return [f"{self.evaluations:,}", f"{self.cpu_seconds:.3g}"]


COST = ["evaluations", "CPU s"]


class Report:
    """Prints each table, and keeps tables and figures in the script's output folder."""

    def __init__(self, name: str, description: str | None) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="short runs that only show that the script works")
        parser.add_argument("--update-docs", action="store_true", help="also replace the pictures in docs/images")
        given = parser.parse_args()
        self.quick: bool = given.quick
        self.folder = output_folder(f"papers/{name}{'-quick' * self.quick}")
        self._update_docs: bool = given.update_docs and not given.quick
        self._text = ""

    def run(self, problem: jaxres.Problem, optimizer: Optimizer, generations: int, seeds: int) -> Runs:
        if self.quick:
            generations, seeds = min(generations, 40), min(seeds, 2)
        jax.block_until_ready(jaxres.optimize(problem, optimizer, generations=1))
        started = time.process_time()
        keys = map(jax.random.key, range(seeds))
        results = jax.block_until_ready([jaxres.optimize(problem, optimizer, key, generations) for key in keys])
        seconds = (time.process_time() - started) / seeds
        fronts = [result.front() for result in results]
        if infeasible := sum(not front.feasible for front in fronts):
            self.say(f"{infeasible} of {seeds} runs of {optimizer.name} found no feasible solution.")
        return Runs(fronts, results[0].history(), results[0].evaluations, seconds)

    def study(self, name: str, document: dict[str, Any]) -> Study:
        """Write an edited case as a study file, which `jaxres run` takes too, and load it."""
        path = self.folder / f"{name}.toml"
        path.write_text(tomli_w.dumps(document | {"name": name}), encoding="utf-8")
        return jaxres.load_study(path)

    def say(self, text: str) -> None:
        print(text, end="\n\n", flush=True)
        self._text += f"{text}\n\n"
        (self.folder / "results.md").write_text(self._text, encoding="utf-8")

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        lines = [header, ["---"] * len(header), *([_cell(value) for value in row] for row in rows)]
        self.say(f"## {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines))

    def save(self, name: str, figure: Figure, *, in_docs: bool = False) -> None:
        figure.savefig(self.folder / f"{name}.png", dpi=110)
        if in_docs and self._update_docs:
            figure.savefig(ROOT / "docs" / "images" / f"papers-{name}.png", dpi=80)
        print(f"Drew {self.folder / name}.png\n")


def case_document(name: str) -> dict[str, Any]:
    return tomllib.loads(case_path(name).read_text(encoding="utf-8"))


def panels(title: str, rows: int, columns: int) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(4.4 * columns, 3.3 * rows + 0.3), layout="constrained")
    figure.suptitle(title)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def draw_fronts(axes: Any, fronts: dict[str, jaxres.Front], pair: tuple[int, int] = (0, 1)) -> None:
    """Two objectives of each front, with their names and units."""
    for (name, front), marker in zip(fronts.items(), "ox+^sv", strict=False):
        style = {"markersize": 4} if len(front) > 1 else {"markersize": 10, "markeredgewidth": 3, "zorder": 3}
        axes.plot(*front.objectives[:, pair].T, marker, fillstyle="none", label=name, **style)
    labels = next(iter(fronts.values())).labels
    axes.set(xlabel=objective_label(labels, pair[0]), ylabel=objective_label(labels, pair[1]))
    axes.locator_params(axis="x", nbins=6)
    axes.legend(fontsize="small")


def objective_label(labels: Any, index: int) -> str:
    unit = labels.objective_units[index]
    return labels.objectives[index].replace("_", " ") + (f", {unit}" if unit else "")


def box_share(costs: Iterable[np.ndarray]) -> Callable[[np.ndarray], float]:
    """Hypervolume as a share of the box that holds all these fronts, with a tenth added on the worse sides."""
    every = np.vstack(list(costs))
    ideal, span = every.min(axis=0), np.ptp(every, axis=0)
    return lambda cost: hypervolume(cost, ideal + 1.1 * np.where(span > 0, span, 1), ideal=ideal)


def summary(values: Any) -> list[float]:
    """The cells under `SUMMARY`."""
    return [np.min(values), np.max(values), np.mean(values), np.median(values), np.std(values, ddof=1)]


SUMMARY = ["least", "most", "mean", "median", "deviation"]


def mean_and_error(values: Any) -> str:
    """The mean over seeds, and its standard error."""
    return f"{_cell(np.mean(values))} ± {np.std(values, ddof=1) / np.sqrt(len(values)):.2g}"


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if abs(float(value)) >= 1000 else f"{value:.4g}"
    return str(value)
