"""`jaxres report`: rebuild a run's report."""

from jaxres import workflow
from jaxres.cli import options


def report(folder: options.Folder) -> None:
    """Rebuild a run's report.html and front.png."""
    print(f"Wrote {workflow.rebuild_report(folder)} and {folder / 'front.png'}")
