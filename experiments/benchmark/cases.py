"""The reservoir cases of the benchmark, and their numbers as plain arrays for the peers."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from experiments.common import ROOT

if TYPE_CHECKING:
    from jaxres.study import Study


def dez_record() -> Path | None:
    """The real Dez record, if it is at hand. Otherwise the case's stand-in serves."""
    path = Path(os.environ.get("JAXRES_DATA", ROOT.parent / "shared" / "data")) / "dez" / "dez_monthly.csv"
    return path if path.is_file() else None


def load_case(case: str, periods: int | None) -> "Study":
    from jaxres.study import ReadOptions, load_study

    if case == "dez" and (record := dez_record()):
        return load_study(case, inflow=record, read=ReadOptions(column="inflow_mcm", unit="hm3"), periods=periods)
    return load_study(case, periods=periods)


def case_arrays(case: str, periods: int | None) -> dict[str, np.ndarray]:
    """Read in another process, so that JAX does not count towards a peer's memory."""
    printed = subprocess.check_output([sys.executable, "-m", __name__, case, json.dumps(periods)], cwd=ROOT)
    return {name: np.array(values) for name, values in json.loads(printed).items()}


def _print_arrays(case: str, periods: str) -> None:
    model = load_case(case, json.loads(periods)).model
    lake = model.system.reservoirs[0]
    arrays = {
        "inflow": model.inflow[0, :, 0],
        "demand": lake.demands[0].volume,
        "evaporation": lake.evaporation_depth,
        "days": model.system.calendar.days,
        "lower": model.policy.lower,
        "upper": model.policy.upper,
    }
    if case == "feitsui":
        arrays |= {"level_x": lake.level.x, "level_y": lake.level.y, "area_x": lake.area.x, "area_y": lake.area.y}
        arrays["upper_curve"] = model.policy.parameters(model.policy.lower)[0].curves[2]
    print(json.dumps({name: np.asarray(values).tolist() for name, values in arrays.items()}))


if __name__ == "__main__":
    _print_arrays(*sys.argv[1:])
