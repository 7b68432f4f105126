"""What the studies of real reservoirs share: their files, the search, the replay of a record, and the pictures."""

import argparse
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxres
from jaxres import reservoir as water
from jaxres.backend.pytree import replace
from jaxres.cli import app
from jaxres.cli.display import show_table
from jaxres.hydrology.calendar import make_calendar
from jaxres.pareto import l2_compromise
from jaxres.report import SavedRun, read_run
from jaxres.study import Study

TAF = 1.23348183754752  # hm3
_USUAL_DATA = "../../../shared/data"


def is_quick(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a short search, to see that it runs")
    return parser.parse_args().quick


def write_study(name: str, data: Path, folder: Path) -> Path:
    """A copy of a study in experiments/studies that reads the records where they are."""
    text = (Path(__file__).parent / "studies" / f"{name}.toml").read_text(encoding="utf-8")
    path = folder / "study.toml"
    path.write_text(text.replace(_USUAL_DATA, data.resolve().as_posix()), encoding="utf-8")
    return path


def whole_record(path: Path) -> Study:
    """The study with no years held out."""
    study: Any = jaxres.load_study(path)
    return jaxres.load_study(path, periods=len(study.dates) + len(study.held_out_dates))


def search(path: Path, generations: int) -> SavedRun:
    """`jaxres run` with the default method, into the folder `run` beside the study."""
    out = path.parent / "run"
    app(["run", str(path), "--out", str(out), "--generations", str(generations), "--overwrite"], standalone_mode=False)
    return read_run(out)


def replay(study: Any, first: int, inflow: np.ndarray, release: np.ndarray, **changes: float) -> water.Flows:
    """The first reservoir alone from period `first`, with observed flows in hm3, no minimum flow, and `changes`."""
    reservoir = study.model.system.reservoirs[0].during(slice(first, first + len(inflow)))
    reservoir = replace(reservoir, min_flow=None, release_surplus=False, downstream=None, **changes)
    system = water.System([reservoir], make_calendar(study.step, study.dates[first], len(inflow)))
    flows = water.Model(system, inflow, water.schedule(system)).simulate(release)
    return flows[reservoir.name]


def validation(saved: SavedRun, others: Mapping[str, tuple[water.Policy, Any]]) -> dict[str, np.ndarray]:
    """Objectives as `(searched and held-out years, objectives)`, of solutions chosen on the searched years alone."""
    cost, study = saved.front().cost, saved.study
    picks = dict(zip((f"best {name}" for name in saved.labels.objectives), cost.argmin(axis=0), strict=True))
    picks["compromise"] = l2_compromise(cost).best
    rows, held_out = saved.front_rows(), np.asarray(saved.validation)
    scores = {name: np.stack([saved.objectives[rows[k]], held_out[rows[k]]]) for name, k in picks.items()}
    for name, (policy, x) in others.items():
        models: Any = (study.model, study.held_out_model)
        with jax.enable_x64():  # as the run's own tables are scored
            scores[name] = np.array([replace(model, policy=policy)(x)[0] for model in models])
    print("\nOn the searched years, and on the held-out years:")
    lines = [[name, *(f"{a:,.6g}, {b:,.6g}" for a, b in pair.T)] for name, pair in scores.items()]
    show_table(["policy", *_headings(saved)], lines)
    return scores


def draw_fronts(saved: SavedRun, marked: Mapping[str, np.ndarray], path: Path) -> None:
    """Every pair of objectives, on the searched years above and on the held-out years below."""
    names = _headings(saved)
    pairs = list(itertools.combinations(range(len(names)), 2))
    figure = Figure(figsize=(4.2 * len(pairs), 8), layout="constrained")
    parts = {"searched years": saved.objectives, "held-out years": np.asarray(saved.validation)}
    for part, (title, values) in enumerate(parts.items()):
        for place, (a, b) in enumerate(pairs):
            axes = figure.add_subplot(2, len(pairs), part * len(pairs) + place + 1)
            axes.scatter(values[:, a], values[:, b], s=10, color="#0072B2", alpha=0.6, label="the front's solutions")
            for (name, scores), marker, colour in zip(marked.items(), "*sD", ("#D55E00", "k", "#009E73"), strict=False):
                axes.scatter(scores[part, a], scores[part, b], s=90, marker=marker, color=colour, label=name)
            axes.set(xlabel=names[a], ylabel=names[b], title=title)
            axes.grid(alpha=0.25)
            axes.locator_params(axis="x", nbins=5)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel(saved.study.notices[0], fontsize=9)
    figure.savefig(path, dpi=110)


def draw_replay(title: str, years: Sequence[Any], errors: Mapping[str, np.ndarray], path: Path) -> None:
    """Observed and replayed storage, and each year's largest error. Each of `years` has `dates`, and both in hm3."""
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    above, below = figure.subplots(2, height_ratios=(2, 1))
    for year in years:
        above.plot(year.dates, year.observed, color="k", linewidth=1.6)
        above.plot(year.dates, year.replayed, color="#E69F00", linewidth=0.8)
    above.legend(
        above.lines[:2], ["observed", "replayed from each October"], frameon=False, ncols=2, loc="lower center"
    )
    above.set(ylabel="storage (hm3)", title=title, ylim=(0, None))
    for name, shares in errors.items():
        below.plot([year.dates[-1] for year in years], 100 * shares, "o-", markersize=3, linewidth=0.8, label=name)
    below.set(ylabel="largest error\n(% of capacity)", ylim=(0, None), xlim=above.get_xlim())
    below.legend(frameon=False)
    figure.savefig(path, dpi=110)


def _headings(saved: SavedRun) -> list[str]:
    return [f"{name}, {unit}" for name, unit in zip(saved.labels.objectives, saved.labels.objective_units, strict=True)]
