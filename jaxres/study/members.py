"""An ensemble whose members come from the user's files."""

import dataclasses

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.hydrology.records import check_size
from jaxres.readers import ReadOptions, Series, read_ensemble
from jaxres.study import forms, schema
from jaxres.study.data_files import Files
from jaxres.study.horizon import Horizon, find_horizon
from jaxres.study.nodes import build_inflows, title
from jaxres.study.period_values import SeriesReader, repeats_yearly
from jaxres.study.records import options_of


def member_files(study: schema.StudyFile) -> dict[str, forms.Series]:
    """The file of members for each node that has one. It is empty unless the ensemble's method is "file"."""
    given = study.ensemble.inflow if study.ensemble else None
    if not given:
        return {}
    names = [node.name for node in study.nodes]
    own = [node for node in study.nodes if node.inflow and not node.inflow.like and not repeats_yearly(node.inflow)]
    if schema.ONLY_NODE in given:
        if len(own or names) != 1:
            raise InputError(
                'inflow: say whose it is. Give a file for each node, like inflow = { upper = { file = "upper.csv" } }.'
            )
        given = {own[0].name if own else names[0]: given[schema.ONLY_NODE]}
    allowed = {"file", "scale", *(field.name for field in dataclasses.fields(ReadOptions))}
    for name, spec in given.items():
        if name not in names:
            raise InputError(f"inflow: there is no reservoir or junction '{name}'. {suggest(name, names)}")
        if spec.file is None or spec.model_fields_set - allowed:
            raise InputError("inflow: it takes a `file`, the reader's options and `scale`, and no other key.")
    for node in own:
        if node.name not in given:
            raise InputError(f"inflow: {title(node)} has a record and no members. Add a file of members for it.")
    return given


def read_members(study: schema.StudyFile, files: Files, record: Horizon | None) -> tuple[SeriesReader, np.ndarray]:
    """A reader for the members' own periods, and their inflows as `(members, periods, nodes)`."""
    specs = member_files(study)
    members = {name: read_ensemble(files.path(str(spec.file)), options_of(spec)) for name, spec in specs.items()}
    reader = SeriesReader(files, _horizon(study, members, record), {}, study.signals)
    leader, order = next(iter(members.items()))
    check_size(len(order), reader.horizon.count, len(study.nodes))
    columns = {}
    for name, own in members.items():
        if len(own) != len(order):
            raise InputError(f"'{leader}' has {len(order):,} members, and '{name}' has {len(own):,}. Make them agree.")
        if own.keys() != order.keys():
            reader.notices.append(f"The members of '{leader}' and '{name}' differ in name, and are paired in order.")
        rows = []
        for series in [own[member] for member in order] if own.keys() == order.keys() else own.values():
            values, notices = reader.horizon.cut(series)
            rows.append(values * specs[name].scale)
            reader.notices += [f"{specs[name].file}: {notice}" for notice in notices]
        columns[name] = np.stack(rows)
    return reader, build_inflows(study.nodes, reader, columns)


def _horizon(study: schema.StudyFile, members: dict[str, dict[str, Series]], record: Horizon | None) -> Horizon:
    """Dated members keep their own dates. Others start when the study does."""
    firsts = [next(iter(own.values())) for own in members.values()]
    time = study.time.model_copy(update={"periods": None, "hold_out_years": None})
    if record is not None:
        dated = any(series.edges is not None for series in firsts)
        time = time.model_copy(update={"start": None if dated else str(record.edges[0].astype("datetime64[D]"))})
    whole, years = find_horizon(time, firsts), study.ensemble and study.ensemble.years
    count = whole.periods_in(years) if years else whole.count
    if count > whole.count:
        raise InputError(f"`years` is {years}, and the members have only {whole.calendar.years:.3g}. Lower it.")
    return Horizon(time, whole.edges[0], min(count, study.time.periods or count), whole.dated)
