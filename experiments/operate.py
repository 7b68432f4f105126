"""`operate` on the real Dez record: against dynamic programming with a perfect forecast, and in a hindcast."""

import json

import jax
import numpy as np

import jaxres
from experiments.common import data_folder, output_folder
from experiments.real_studies import is_quick
from experiments.unseen_years import Halves, followed, halves
from jaxres.cli.display import show_table
from jaxres.exact.stochastic import Recursion
from jaxres.reservoir import LookupTable

WEIGHTS = {"supply": (1, 0), "equal": (1, 1), "power": (0, 1)}
SDP = "stochastic DP"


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


def stochastic_table(record: jaxres.Model, prices: np.ndarray, *, memory: bool) -> LookupTable:
    """Without `memory`, each month's inflow is as uncertain as ever, but does not depend on the month before."""
    recursion = Recursion(record, storages=101, classes=15, releases=41, years=30, min_supply=0.0)
    if not memory:
        recursion.chain = recursion.chain._replace(transitions=np.full_like(recursion.chain.transitions, 1 / 15))
    return recursion.solve(prices[None]).tables[0]


def against_stochastic_dp(
    models: Halves, weightings: dict, longer: tuple[str, ...] = ()
) -> dict[str, dict[str, float]]:
    """The weighted cost of the last 20 years. Both methods learn from the first 20, and have the same prices.

    The forecasts in `longer` are also tried 12 months ahead.
    """
    study, found = jaxres.Study.of(models[0], held_out=models[1]), {}
    for name, weights in weightings.items():
        hindcast = jaxres.hindcast(study, weights=weights)
        objectives = {
            method: followed(models, [stochastic_table(models[0], hindcast.prices, memory=memory)])[1, 0]
            for method, memory in {SDP: True, f"{SDP} without the last inflow": False}.items()
        } | hindcast.objectives
        if longer:
            year_ahead = jaxres.hindcast(study, longer, ahead=12, weights=weights).objectives
            objectives |= {f"{forecast}, 12 months": year_ahead[forecast] for forecast in longer}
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
    cases = ({"supply": WEIGHTS["supply"]}, ()) if quick else (WEIGHTS, ("climatology", "past-years", "perfect"))
    show(hindcast := against_stochastic_dp(halves(data), *cases), SDP)
    path = output_folder("operate") / "results.json"
    path.write_text(json.dumps({"perfect forecast": perfect, "hindcast": hindcast}, indent=1), encoding="utf-8")
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
