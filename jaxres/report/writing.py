"""A run's report.html and front.png."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np

from jaxres.files import atomic
from jaxres.report.explorer.page import page
from jaxres.report.explorer.payload import payload
from jaxres.report.saved_run import SavedRun


def write_report(run: SavedRun) -> Path:
    """Write the explorer, report.html, and the picture front.png into a run's folder.

    Args:
        run: What `jaxres.run` or `jaxres.read_run` returned.

    Returns:
        The path of the page.
    """
    with ThreadPoolExecutor(1) as aside:
        # matplotlib loads while XLA compiles the simulation.
        aside.submit(import_module, "matplotlib.figure")
        data = payload(run)
    with atomic(run.path / "report.html") as file:
        file.write(page(data))

    from jaxres.report.figures_summary import summary_figure

    today = data.get("baseline")
    figure = summary_figure(run, today and (today["name"], np.array(today["objectives"])))
    with atomic(run.path / "front.png", "wb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(file, format="png", dpi=120, pil_kwargs={"compress_level": 3})
    return run.path / "report.html"
