"""`operate` on the real Dez record: against dynamic programming with a perfect forecast, and in a hindcast."""

import json

import jax
import numpy as np

import jaxres
from experiments.common import data_folder, output_folder
from experiments.real_studies import is_quick
from experiments.unseen_years import followed, halves
from jaxres.cli.display import show_table
from jaxres.exact import stochastic_dp

WEIGHTS = {"supply": (1, 0), "equal": (1, 1), "power": (0, 1)}
# With one class of inflow, stochastic DP takes each month's mean for certain, and ignores the last inflow.
CLASSES = {"stochastic DP": 15, "stochastic DP with one class": 1}


def against_dp(study: jaxres.Study) -> dict[str, dict[str, float]]:
    """The weighted cost of one perfect forecast to the record's end, and the least of the front of `dp`."""
    assert study.model is not None and study.dates is not None
    with jax.enable_x64():
        front = jaxres.optimize(study.problem, jaxres.dp(41), jax.random.key(0)).front()
    storage, inflow = float(study.model.system.reservoirs[0].initial_storage), np.asarray(study.model.inflow[0])
    found = {}
    for name, weights in WEIGHTS.items():
        plan = jaxres.operate(study, date=study.dates[0], storage=storage, forecast=inflow, weights=weights)
        found[name] = {"operate": plan.objectives[0] @ plan.prices, "dp": (front.objectives @ plan.prices).min()}
    return found


def against_stochastic_dp(models: tuple[jaxres.Model, jaxres.Model], weightings: dict) -> dict[str, dict[str, float]]:
    """The weighted cost of the last 20 years. Both methods learn from the first 20, and have the same prices."""
    study, found = jaxres.Study.of(models[0], held_out=models[1]), {}
    for name, weights in weightings.items():
        hindcast = jaxres.hindcast(study, weights=weights)
        objectives = {
            method: followed(models, stochastic_dp(models[0], [hindcast.prices], storages=101, classes=classes))[1, 0]
            for method, classes in CLASSES.items()
        } | hindcast.objectives
        found[name] = {method: values @ hindcast.prices for method, values in objectives.items()}
    return found


def show(found: dict[str, dict[str, float]], against: str) -> None:
    methods = list(next(iter(found.values())))
    cells = {
        method: [f"{costs[method]:.5g} ({costs[method] / costs[against] - 1:+.3%})" for costs in found.values()]
        for method in methods
    }
    show_table(["weights", *found], ([method, *row] for method, row in cells.items()))


def main() -> None:
    quick, data = is_quick(__doc__), data_folder()
    read = jaxres.ReadOptions(column="inflow_mcm", unit="hm3")
    study = jaxres.load_study("dez", inflow=data / "dez" / "dez_monthly.csv", read=read, periods=24 if quick else 480)
    show(perfect := against_dp(study), "dp")
    show(
        hindcast := against_stochastic_dp(halves(data), {"supply": WEIGHTS["supply"]} if quick else WEIGHTS),
        "stochastic DP",
    )
    path = output_folder("operate") / "results.json"
    path.write_text(json.dumps({"perfect forecast": perfect, "hindcast": hindcast}, indent=1), encoding="utf-8")
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
