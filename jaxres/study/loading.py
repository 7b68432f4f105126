"""Finding a case or a study file, and making a `Study` of it."""

import dataclasses
import os
from pathlib import Path
from typing import Any

from jaxres.cases import case_names, case_path
from jaxres.cases.functions import FUNCTIONS
from jaxres.errors import InputError, suggest
from jaxres.readers import ReadOptions, read_series
from jaxres.readers.options import DEFAULTS
from jaxres.reservoir.checks import place
from jaxres.study import schema
from jaxres.study.assembly import assemble, whole_years
from jaxres.study.data_files import Files, digest
from jaxres.study.document import checked, read_document
from jaxres.study.events import event_notices, without_events, years_needed
from jaxres.study.horizon import find_horizon
from jaxres.study.own_units import own_units
from jaxres.study.study import Study, StudyFile, period_dates

RECORD_CHANGED = "No years are held out, since the study's record was replaced or cut."
_TOO_SHORT = "The design events are left out, since the record now has too few years to fit them to."
_MEMBERS_REPLACED = "The ensemble's members are left out, since another record was given."


def load_study(
    source: str | os.PathLike[str], *, inflow: Any = None, read: ReadOptions = DEFAULTS, periods: int | None = None
) -> Study:
    """Load a built-in case by its name, or a study file by its path.

    Args:
        source: the name of a case, the path of a study file, or a folder that holds a `study.toml`.
        inflow: a file, a pandas object or an array, in place of the first reservoir's record. The horizon becomes
            its length.
        read: how to read `inflow`, such as its column and unit.
        periods: keep only this many periods. No years are then held out.

    Returns:
        The study, with its `problem` ready to search.

    Examples:
        >>> load_study("dez", periods=60).problem.n_variables
        60
    """
    path = _find(source)
    with place(str(source)):
        document = read_document(path) if path else {"format": schema.FORMAT, "function": str(source)}
        document.setdefault("name", path.stem if path else str(source))
        spec = checked(document)
    told: list[str] = []
    if spec.function is not None:
        if inflow is not None or periods is not None:
            raise InputError(f"'{spec.function}' is a test function, and has no inflow or periods.")
    elif inflow is not None or periods is not None:
        document = _with_record(document, inflow, read, periods, told)
    if inflow is None and read != DEFAULTS:
        raise InputError(
            "Options for reading a record need the record. Add --inflow FILE, or put them in the study file."
        )
    with place(str(source)):
        refitted = spec.event and (inflow is not None or periods is not None)
        if refitted and whole_years(checked(document), Files(path.parent if path else Path())) < years_needed(spec):
            document = without_events(document)
            told.append(_TOO_SHORT)
        study = _study(document, path)
    if spec.time.hold_out_years and study.held_out_model is None:
        told.append(RECORD_CHANGED)
    return dataclasses.replace(study, notices=(*study.notices, *told))


def _find(source: str | os.PathLike[str]) -> Path | None:
    """The study's file, or None for a test function."""
    if isinstance(source, str) and source in FUNCTIONS:
        return None
    if isinstance(source, str) and source in case_names():
        return case_path(source)
    path = Path(source) / "study.toml" if Path(source).is_dir() else Path(source)
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"There is no study file {path}. Check the path, or write one with `jaxres new`.")
    raise InputError(f"There is no case or study file '{source}'. {suggest(str(source), [*case_names(), *FUNCTIONS])}")


def _with_record(
    document: dict[str, Any], inflow: Any, read: ReadOptions, periods: int | None, told: list[str]
) -> dict[str, Any]:
    time = document.setdefault("time", {})
    # The study's split was chosen for its own record.
    time.pop("hold_out_years", None)
    if inflow is not None:
        nodes = [table for kind in ("reservoir", "junction") for table in document.get(kind, [])]
        first = next((table for table in nodes if "inflow" in table), None)
        if document.get("ensemble", {}).get("method") == "file":
            del document["ensemble"]
            told.append(_MEMBERS_REPLACED)
            first = nodes[0] if len(nodes) == 1 else first
        if first is None:
            raise InputError("The study has no inflow to replace. Give one of its reservoirs an `inflow`.")
        time.pop("periods", None)
        record = read_series(inflow, read)
        if record.edges is not None:
            time.pop("start", None)
        if isinstance(inflow, str | os.PathLike):
            options = {key: list(value) if isinstance(value, tuple) else value for key, value in vars(read).items()}
            first["inflow"] = {"file": str(Path(inflow).resolve())} | {
                k: v for k, v in options.items() if v is not None
            }
        else:
            horizon = find_horizon(schema.Time.model_validate(time), [record])
            values, notices = horizon.cut(record)
            first["inflow"] = {"values": values.tolist(), "unit": "hm3"}
            time["start"] = str(horizon.edges[0].astype("datetime64[D]"))
            told += [f"The inflow: {notice}" for notice in notices]
    if periods is not None:
        time["periods"] = periods
    return document


def _study(document: dict[str, Any], path: Path | None) -> Study:
    spec, files = checked(document), Files(path.parent if path else Path())
    common: dict[str, Any] = {"name": spec.name, "search": spec.search}
    own_hash = {str(path): digest(path)} if path else {}
    own_notice = (spec.notice,) if spec.notice else ()
    if spec.function is not None:
        if spec.function not in FUNCTIONS:
            raise InputError(f"there is no test function '{spec.function}'. {suggest(spec.function, FUNCTIONS)}")
        description = spec.description or FUNCTIONS[spec.function].description
        return Study(
            description=description,
            notices=own_notice,
            input_hashes=own_hash,
            _source=StudyFile(document, files),
            **common,
        )
    built, units = assemble(spec, files), own_units(spec, document)
    return Study(
        description=spec.description,
        model=built.model,
        held_out_model=built.held_out,
        baseline=built.baseline,
        notices=(*own_notice, *built.notices, *event_notices(spec, built.model, units.volume)),
        input_hashes=own_hash | {str(file): value for file, value in files.hashes.items()},
        step=spec.time.step,
        dates=period_dates(built.model.system.calendar),
        held_out_dates=None if built.held_out is None else period_dates(built.held_out.system.calendar),
        dated=built.horizon.dated and spec.ensemble is None,
        units=units,
        signal_units={name: signal.unit for name, signal in spec.signals.items() if signal.unit},
        _source=StudyFile(document, files, built.model, built.held_out),
        **common,
    )
