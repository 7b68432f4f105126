"""Small finished runs for the tests of the report, each made once. Every name in them is meant to cause trouble."""

import functools
import shutil

import numpy as np
import pytest
import tomli_w

from jaxres.report import read_run
from tests.cli.launching import status_of

NAMES = ("</script><b>x</b>", "=1+1", '<!--<script>"a,b"', "$\\oops$ & $title")
STUDY_NAME = "</title><b>study</b>"
NOTICE = "<img src=x onerror=alert(1)> is a stand-in"
GOALS = (
    {"goal": "minimize", "measure": "annual", "of": "shortage"},
    {"goal": "maximize", "measure": "annual", "of": "energy"},
    {"goal": "maximize", "measure": "mean", "of": "storage"},
    {"goal": "minimize", "measure": "peak", "of": "discharge"},
)


def study_text(objectives, step="month", periods=72):
    """Six years. Two objectives come with held-out years, three with hedging and four with a second reservoir."""
    a_month = np.random.default_rng(0).gamma(2, 5, periods) * (1 + 0.7 * np.sin(np.arange(periods) * np.pi / 6))
    lake = {
        "name": "=lake<b>",
        "capacity": "40 hm3",
        "dead_storage": "4 hm3",
        "inflow": {"values": (a_month / (30 if step == "day" else 1)).tolist(), "unit": "hm3"},
        "level": {"table": [[0, 100], [40, 140]], "units": ["hm3", "m"]},
        "demand": [{"name": "@town", "amount": "3 m3/s", "intake": "reservoir"}],
        "plant": [{"max_flow": "6 m3/s", "tailwater": "95 m"}],
    }
    upper = {"name": "+upper", "capacity": "10 hm3", "max_release": "9 m3/s", "downstream": lake["name"]}
    upper["inflow"] = lake["inflow"]
    study = {
        "format": 1,
        "name": STUDY_NAME,
        "description": "<b>described</b>",
        "notice": NOTICE,
        "time": {"step": step, "start": "2000-01-01"} | ({"hold_out_years": 2} if objectives == 2 else {}),
        "reservoir": [lake, upper] if objectives == 4 else [lake],
        "policy": {"kind": "hedging", "points": 2} if objectives == 3 else {"kind": "rule-curves", "points": 2},
        "objective": [{"name": name, **goal} for name, goal in zip(NAMES, GOALS[:objectives], strict=False)],
    }
    return tomli_w.dumps(study)


@functools.cache
def _made(base, objectives):
    folder = base / f"report-{objectives}"
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text(study_text(objectives), encoding="utf-8")
    search = ["--algorithm", "nsga2", "--population", 24, "--generations", 12, "--seeds", 2]
    assert status_of("run", folder / "study.toml", "--out", folder / "a run", *search) == 0
    return folder / "a run"


@pytest.fixture
def run_with(tmp_path_factory, tmp_path):
    """`run_with(objectives)` is a finished run of two seeds, in a folder that the test may change."""

    def copy(objectives):
        return read_run(shutil.copytree(_made(tmp_path_factory.getbasetemp(), objectives), tmp_path / "a run"))

    return copy
