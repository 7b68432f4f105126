"""A lake and a forecast whose best plan has a closed form."""

import numpy as np
import tomli_w

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar

# Four months from April, and three members.
FORECAST = np.array([[3.0, 5, 6], [2, 4, 7], [2, 5, 6], [3, 4, 7]])
SQUARED = water.Objective("shortage", water.total(water.Quantity("shortage", exponent=2)))


def lake_model(inflow=(7.0,) * 48, capacity=100):
    lake = water.Reservoir("lake", capacity, demands=[water.Demand("town", 10)])
    system = water.System([lake], make_calendar("month", "2001-01", len(inflow)))
    return water.Model(system, np.array(inflow), water.standard(), [SQUARED])


def small_study(folder, name="small"):
    """The same lake as a file."""
    lake = {
        "name": "lake",
        "capacity": "100 hm3",
        "inflow": {"values": [7] * 48, "unit": "hm3"},
        "level": {"table": [[0, 100], [100, 200]], "units": ["hm3", "m"]},
        "demand": [{"name": "town", "amount": "10 hm3"}],
    }
    goal = {"name": "shortage", "goal": "minimize", "measure": "total", "of": "shortage", "exponent": 2}
    study = {"format": 1, "name": name, "reservoir": [lake], "policy": {"kind": "standard"}, "objective": [goal]}
    (folder / "small.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return folder / "small.toml"


def write_forecast(path, members="abc", flows=FORECAST):
    rows = (",".join([f"2025-{month:02}-01", *map(str, row)]) for month, row in enumerate(flows.tolist(), start=4))
    path.write_text("\n".join([",".join(["date", *members]), *rows]), encoding="utf-8")
    return path
