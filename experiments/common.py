"""What the experiments share: where real records are found, and where results go."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def data_folder() -> Path:
    """The folder of real records. Without it the experiment stops, and says why."""
    folder = Path(os.environ.get("JAXRES_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        print(f"Skipped: there are no real records at {folder}. Set JAXRES_DATA (see docs/cases.md).", file=sys.stderr)
        sys.exit(1 if os.environ.get("CI") == "true" else 0)
    return folder


def output_folder(name: str) -> Path:
    folder = ROOT / "experiments" / "output" / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder
