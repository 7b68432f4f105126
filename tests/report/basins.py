"""A small hourly basin with one of everything, written in US units, and a finished run of it."""

import functools
import shutil

import numpy as np
import pytest

from jaxres.report import read_run
from tests.cli.launching import status_of

ACRE_FOOT, CFS = 43_560 * 0.3048**3 / 1e6, 0.3048**3  # in hm3 and in m3/s
WEIR = "=weir <b>"
STUDY = f"""format = 1
time = {{ step = "hour", calendar = "365-day", start = 2004-02-27, periods = 96 }}
signals.price = {{ values = {[20 + hour % 24 for hour in range(96)]}, unit = "USD/MWh" }}
policy = {{ kind = "rbf", units = 2, hold = "6 hours" }}

[[junction]]
name = "{WEIR}"
downstream = "mouth"
inflow = "20 cfs"
reach = {{ travel_time = "1.5 hours", loss = 0.1 }}
demand = [{{ name = "farms", amount = {{ values = {[100 + 40 * (hour % 5) for hour in range(96)]}, unit = "cfs" }}, \
returns = 0.25, returns_to = "mouth" }}]
transfer = [{{ name = "lift", to = "pond", amount = "30 cfs", controlled = true, pump = {{ head = "100 ft" }} }}]

[[junction]]
name = "mouth"

[[reservoir]]
name = "dam"
downstream = "{WEIR}"
capacity = "4000 af"
initial_storage = "3000 af"
inflow = {{ file = "flow.csv" }}
seepage = "5 cfs"
seepage_to = "{WEIR}"
max_release = "500 cfs"
plant = [{{ fixed_head = "80 ft" }}]

[[reservoir]]
name = "pond"
capacity = "100 af"
initial_storage = "50 af"
demand = [{{ name = "town", amount = "10 cfs", intake = "reservoir", controlled = false }}]

[[objective]]
name = "shortage"
goal = "minimize"
measure = "total"
of = "shortage"

[[objective]]
name = "storage"
goal = "maximize"
measure = "mean"
of = "storage"
"""


def write_study(folder, more=""):
    days = np.datetime64("2004-02-27") + np.arange(5)
    (folder / "flow.csv").write_text("date,flow (cfs)\n" + "".join(f"{day},200\n" for day in days))
    (folder / "basin.toml").write_text(STUDY + more, encoding="utf-8")
    return folder / "basin.toml"


@functools.cache
def _made(base):
    write_study(base)
    search = ["--algorithm", "nsga2", "--population", 8, "--generations", 2]
    assert status_of("run", base / "basin.toml", "--out", base / "basin", *search) == 0
    return base / "basin"


@pytest.fixture
def basin(tmp_path_factory, tmp_path):
    return read_run(shutil.copytree(_made(tmp_path_factory.getbasetemp()), tmp_path / "basin"))
