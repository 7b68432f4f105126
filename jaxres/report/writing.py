"""The page and the picture of a run, and those of its stress test."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from jaxres.files import atomic
from jaxres.report.explorer.page import page
from jaxres.report.explorer.payload import payload
from jaxres.report.saved_run import SavedRun
from jaxres.report.stress_test import StressTest


def write_report(run: SavedRun) -> Path:
    """Write the explorer, report.html, and the picture front.png into a run's folder.

    Args:
        run: What `jaxres.run` or `jaxres.read_run` returned.

    Returns:
        The path of the page.
    """
    data = _write_page(run.path, run)

    from jaxres.report.figures_summary import summary_figure

    today = data.get("baseline")
    _write_picture(
        run.path / "front.png", summary_figure(run, today and (today["name"], np.array(today["objectives"])))
    )
    return run.path / "report.html"


def write_stress_report(test: StressTest, folder: Path) -> None:
    """The run's explorer with a section on the stress test, and the chosen solution's failures as a picture."""
    _write_page(folder, test.run, test)

    from jaxres.report.figures_stress import failure_figure

    _write_picture(folder / "failures.png", failure_figure(test))


def _write_page(folder: Path, run: SavedRun, test: StressTest | None = None) -> dict[str, Any]:
    with ThreadPoolExecutor(1) as aside:
        # matplotlib loads while XLA compiles the simulation.
        aside.submit(import_module, "matplotlib.figure")
        data = payload(run, test)
    with atomic(folder / "report.html") as file:
        file.write(page(data))
    return data


def _write_picture(path: Path, figure: Any) -> None:
    with atomic(path, "wb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(file, format="png", dpi=120, pil_kwargs={"compress_level": 3})
