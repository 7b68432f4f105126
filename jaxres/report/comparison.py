"""Methods side by side, as a table, as frames and as files."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxres.errors import InputError, suggest
from jaxres.files import atomic
from jaxres.problem import Labels
from jaxres.report.comparison_measures import Method, RankTest, measured, quartiles, rank_tests
from jaxres.report.saved_run import SeedFronts
from jaxres.report.tables import write_csv

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

INDICATORS = ("hypervolume", "igd_plus", "spacing")
FILES = (
    *("summary.csv", "indicators.csv", "rank_test.csv", "convergence.csv", "front.csv", "decisions.csv"),
    *("convergence.png", "attainment.png", "front.png"),
)
SIGNIFICANCE = 0.05
LEGEND = (
    "Median (interquartile range) over seeds, on the scale of the merged front.",
    "With more than five objectives, the hypervolume is an estimate.",
    f"A method beats another if a rank test of hypervolume gives p < {SIGNIFICANCE}, after Holm's correction.",
)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `jaxres.compare` returns. It prints as a table.

    Objectives are scaled so that the merged front spans 0 to 1. The indicators therefore compare the methods of one
    comparison, and not two comparisons.

    Attributes:
        labels: The names, units and directions of the objectives and the variables.
        methods: By label, in order of median hypervolume, best first. Each has its `run`, with every seed's front,
            and its `indicators`, with a value for each seed.
        tests: The rank test of each pair of methods.
        files: The tables and the pictures that were written, if it has a folder.
    """

    labels: Labels
    methods: dict[str, Method]
    tests: list[RankTest]
    files: tuple[Path, ...] = ()

    def __repr__(self) -> str:
        header, rows = self.table()
        lines = [[name.replace("\n", " ") for name in header], *rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join([*("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines), *LEGEND])

    def beaten_by(self, label: str) -> list[str]:
        """Find the methods whose hypervolume is significantly lower than one method's.

        Args:
            label: That method's label.

        Returns:
            The labels of those for which the rank test gives p < 0.05, after Holm's correction.
        """
        if label not in self.methods:
            raise InputError(f"There is no method '{label}' in this comparison. {suggest(label, self.methods)}")
        return [test.other for test in self.tests if test.method == label and test.adjusted < SIGNIFICANCE]

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Lay the comparison out as it is printed.

        Returns:
            The header, and a row of text for each method.
        """
        rows = []
        for label, method in self.methods.items():
            spreads = [quartiles(method.indicators[indicator]) for indicator in INDICATORS]
            cells = [f"{median:.4f} ({high - low:.4f})" for low, median, high in spreads]
            feasible = f"{method.feasible}/{len(method.run.seeds)}"
            rows.append([label, feasible, *cells, ", ".join(self.beaten_by(label)) or "-"])
        return ["method", "feasible", "hypervolume\n(max)", "IGD+\n(min)", "spacing\n(min)", "beats"], rows

    def summary_frame(self) -> "pandas.DataFrame":
        """Summarise each method over its seeds, as summary.csv does.

        Returns:
            A frame by method, with its budget, its seconds, its solutions on the merged front and the quartiles.
        """
        return self._frame("summary.csv", 1)

    def indicator_frame(self) -> "pandas.DataFrame":
        """List the indicators of every seed, as indicators.csv does.

        Returns:
            A frame by method and seed, with `hypervolume`, `igd_plus` and `spacing`.
        """
        return self._frame("indicators.csv", 2)

    def test_frame(self) -> "pandas.DataFrame":
        """List the rank tests, as rank_test.csv does.

        Returns:
            A frame by pair of methods, with the share of pairs of seeds that the first `wins`, `p` and `p_holm`.
        """
        return self._frame("rank_test.csv", 2)

    def convergence_frame(self) -> "pandas.DataFrame":
        """List hypervolume against the budget spent, as convergence.csv does.

        Returns:
            A frame by method and evaluations, with the quartiles of hypervolume over the seeds.
        """
        return self._frame("convergence.csv", 2)

    def front_frame(self) -> "pandas.DataFrame":
        """List the merged front, as front.csv and decisions.csv do.

        Returns:
            A frame by method, seed and solution, with the objectives, the violation and the decisions.
        """
        import pandas

        return pandas.concat([self._frame("front.csv", 3), self._frame("decisions.csv", 3)], axis=1)

    def figures(self) -> "dict[str, Figure]":
        """Draw the comparison's pictures.

        Returns:
            Matplotlib figures by name: "convergence", and for several objectives also "attainment" and "front".
        """
        from jaxres.report.comparison_figures import comparison_figures

        return comparison_figures(self.labels, self.methods)

    def _frame(self, file: str, keys: int) -> "pandas.DataFrame":
        import pandas

        header, rows = _tables(self)[file]
        return pandas.DataFrame(rows, columns=header).set_index(header[:keys])


def compare_runs(runs: Mapping[str, SeedFronts]) -> Comparison:
    (first, labels), *others = ((label, run.labels) for label, run in runs.items())
    for label, other in others:
        if other != labels:
            raise InputError(
                f"'{label}' has other objectives or variables than '{first}'. Compare runs of one problem."
            )
    methods = measured(runs)
    return Comparison(labels, methods, rank_tests({name: m.indicators["hypervolume"] for name, m in methods.items()}))


def write_comparison(folder: Path, comparison: Comparison) -> Comparison:
    """Write the tables and the pictures. Returns the comparison with its `files`."""
    tables, figures = _tables(comparison), {f"{name}.png": figure for name, figure in comparison.figures().items()}
    for name, table in tables.items():
        write_csv(folder / name, *table)
    for name, figure in figures.items():
        with atomic(folder / name, "wb") as file:
            figure.savefig(file, format="png", dpi=130)
    return dataclasses.replace(comparison, files=tuple(folder / name for name in (*tables, *figures)))


def _tables(comparison: Comparison) -> dict[str, tuple[list[str], list[Any]]]:
    labels = comparison.labels
    spreads = [f"{indicator}_{part}" for indicator in INDICATORS for part in ("q1", "median", "q3")]
    headers = {
        "summary.csv": ["method", "seeds", "feasible_seeds", "evaluations", "search_seconds", "on_front", *spreads],
        "indicators.csv": ["method", "seed", *INDICATORS],
        "convergence.csv": ["method", "evaluations", *spreads[:3]],
        "front.csv": ["method", "seed", "solution", *labels.objectives, "violation"],
        "decisions.csv": ["method", "seed", "solution", *labels.variables],
    }
    by_method = {name: _rows(method) for name, method in comparison.methods.items()}
    tables = {
        file: (header, [[name, *row] for name, rows in by_method.items() for row in rows[file]])
        for file, header in headers.items()
    }
    return tables | {"rank_test.csv": (["method", "other", "wins", "p", "p_holm"], comparison.tests)}


def _rows(method: Method) -> dict[str, list[Any]]:
    run, rows = method.run, method.merged_rows
    spreads = [value for indicator in INDICATORS for value in quartiles(method.indicators[indicator])]
    counts = [
        len(run.seeds),
        method.feasible,
        method.evaluations[-1],
        run.record.get("timings", {}).get("search"),
        len(rows),
    ]
    curve = zip(method.evaluations, method.convergence.T, strict=True)
    return {
        "summary.csv": [[*counts, *spreads]],
        "indicators.csv": list(zip(run.seeds, *(method.indicators[name] for name in INDICATORS), strict=True)),
        "convergence.csv": [[evaluations, *quartiles(values)] for evaluations, values in curve],
        "front.csv": [[run.seed[k], run.solution[k], *run.objectives[k], run.violation[k]] for k in rows],
        "decisions.csv": [[run.seed[k], run.solution[k], *run.x[k]] for k in rows],
    }
