"""Searching a published basin by the command, and scoring its front."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import jaxres
from experiments.common import data_folder
from jaxres.pareto import hypervolume
from jaxres.report import SavedRun

CORNER = 1.1
_DIRECTIONS = 100_000


def searched(study: Path, seed: int, folder: Path) -> SavedRun:
    """`jaxres run` with an empty compilation cache, unless `folder` holds its result already."""
    if not (folder / "front.png").exists():
        command = [sys.executable, "-m", "jaxres.cli", "run", study, "--seed", str(seed), "--out", folder]
        with tempfile.TemporaryDirectory() as cache:
            began = time.perf_counter()
            environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
            subprocess.run([*command, "--overwrite"], env=environment, check=True, stdout=subprocess.DEVNULL)
        print(f"{folder.name}: {time.perf_counter() - began:.0f} s for the whole command", flush=True)
    return jaxres.read_run(folder)


def published(basin: str, what: str) -> np.ndarray:
    return np.loadtxt(data_folder() / basin / f"published_{what}.csv", delimiter=",", skiprows=1)


def in_original_model(basin: str, folder: Path) -> str:
    """What an independent statement of the published model says of a run's decisions, if one lies beside the data."""
    script, kept = data_folder().parent / "reference" / "basins.py", folder.with_suffix(".txt")
    if script.exists() and not kept.exists():
        kept.write_bytes(subprocess.check_output([sys.executable, script, basin, folder / "decisions.csv"]))
    return kept.read_text().splitlines()[-1] if kept.exists() else "there is no independent model"


def volume(cost: np.ndarray, box: np.ndarray) -> float:
    """The hypervolume, estimated from fixed directions, where the costs `box` span 0 to 1."""
    return hypervolume((cost - box.min(axis=0)) / np.ptp(box, axis=0), CORNER, directions=_DIRECTIONS)


def share_matched(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(np.mean([(ours <= point).all(axis=1).any() for point in theirs]))


def largest_fall(saved: SavedRun, box: np.ndarray) -> float:
    """The most that a run's hypervolume lay below that of an earlier snapshot, as a share of it."""
    signs = np.where(saved.labels.maximize, -1, 1)
    volumes = np.array([volume(shot.objectives * signs, box) for shot in saved.history[0][:-1]])
    return float(np.max(1 - volumes / np.maximum.accumulate(np.maximum(volumes, 1e-12))))
