"""Two reservoirs in series, from NumPy arrays to the explorer. Every number is invented."""

import numpy as np
from matplotlib.figure import Figure

import jaxres
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar

calendar = make_calendar("month", "2001-01-01", 120)
wet_season = 1 + 0.8 * np.cos(2 * np.pi * (calendar.season - 2) / 12)
runoff = wet_season * np.random.default_rng(0).lognormal(0, 0.4, 120)
inflow = np.column_stack([20 * runoff, 5 * runoff])  # hm3 a month, with a column for each reservoir

level = water.Table([0, 50, 150], [300, 340, 360])  # from hm3 to m
plant = water.Plant(efficiency=0.9, tailwater=290, max_flow=1.2)  # hm3 a day
upper = water.Reservoir("upper", capacity=150, dead_storage=20, level=level, plants=[plant], downstream="lower")
farms = water.Demand("farms", volume=25 * (2 - wet_season), intake="reservoir")
lower = water.Reservoir("lower", capacity=40, min_flow=1, demands=[farms])

objectives = [
    water.Objective("shortage", water.annual("shortage"), unit="hm3/year"),
    water.Objective("energy", water.annual("energy"), maximize=True, unit="GWh/year"),
]
model = water.Model(water.System([upper, lower], calendar), inflow, water.hedging(points=4), objectives)

saved = jaxres.run(model, "cascade-run", optimizer=jaxres.nsga2(60), generations=200, overwrite=True)
choice = jaxres.choose(saved, {"shortage": 1, "energy": 1})
print(f"Open {saved.path / 'report.html'}. With equal weights: {choice}")

figure = Figure((10, 4), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[2, 3])
jaxres.report.plot_front(saved.front(), left, weights=[1, 1]).legend()
jaxres.report.plot_storage(model, choice.x, right, reservoir="upper")
figure.savefig("cascade.png")
