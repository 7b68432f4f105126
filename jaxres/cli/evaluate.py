"""`jaxres evaluate`: score a table of decisions on a study."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions

Decisions = Annotated[
    Path | None, option("--decisions", "FILE", "A CSV, text or xlsx table, a row a solution. By default the run's own.")
]
ByPosition = Annotated[bool, option("--by-position", None, "Take the columns in order, whatever their names.")]
Out = Annotated[Path | None, option("--out", "FILE", "Write the scores here, not to standard output.")]


@with_flags(read=reader_flags)
def evaluate(
    source: options.Source,
    decisions: Decisions = None,
    by_position: ByPosition = False,
    out: Out = None,
    held_out: options.HeldOut = False,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    overwrite: options.Overwrite = False,
    *,
    read: "ReadOptions",
) -> None:
    """Score a table of decisions, from jaxres or another tool, and write their objectives as CSV."""
    from jaxres.readers.table import counted
    from jaxres.report.tables import frame_table, write_rows

    with contextlib.redirect_stdout(sys.stderr):  # standard output is for the table
        scores = workflow.evaluate(
            source,
            decisions,
            by_position=by_position,
            held_out=held_out,
            inflow=inflow,
            read=read,
            periods=periods,
            out=out,
            overwrite=overwrite,
            progress=True,
        )
    if out is None:
        write_rows(sys.stdout, *frame_table(scores))
    else:
        feasible = (scores.iloc[:, -1] <= 0).sum()
        print(f"Wrote {out}: {counted(len(scores), 'solution')}, {feasible:,} feasible.", file=sys.stderr)
