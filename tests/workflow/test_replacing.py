"""Only what jaxres wrote is deleted or replaced."""

import shutil

import pytest

import jaxres
from jaxres.workflow import analyse_yield, new_study
from tests.workflow.models import BOWLS, SEARCH

QUIET = SEARCH | {"report": False, "overwrite": True}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def add(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    return [folder / name for name in names]


@pytest.mark.parametrize("marker", ["run.json", "compare.json"])
@pytest.mark.parametrize("record", ['{"epochs": 3}', '{"format": 1, "status": "preparing"}', '{"format": 99}', "{"])
def test_another_programs_folder_is_left_alone(tmp_path, marker, record):
    add(tmp_path, "front.csv", "summary.csv", "report.html", "checkpoint/weights.npz")
    (tmp_path / marker).write_text(record)
    before = contents(tmp_path)
    with pytest.raises(jaxres.InputError, match="another folder"):
        jaxres.run(BOWLS, tmp_path, **QUIET)
    with pytest.raises(jaxres.InputError, match="another folder"):
        jaxres.compare(BOWLS, ["nsga2"], folder=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_users_files_in_a_run_folder_outlive_a_new_run_and_its_end(tmp_path):
    jaxres.run("demo", tmp_path, **QUIET)
    names = ("checkpoint/notes.txt", "checkpoint/.hidden", "checkpoint/old/running-0.npz", "inputs/survey.csv")
    mine = add(tmp_path, *names, "reference.csv", "details.json", ".thesis.partial", "inputs/flat-brook.csv")
    add(tmp_path, "checkpoint/running-0.npz")
    jaxres.run("kita", tmp_path, **QUIET)
    assert [path.read_text() for path in mine] == ["mine"] * len(mine)
    assert not (tmp_path / "validation.csv").exists() and not list(tmp_path.glob("checkpoint/*.npz"))

    before = contents(tmp_path)
    for source, taken in (("demo", "inputs/flat-brook.csv"), (BOWLS, "details.json")):
        with pytest.raises(jaxres.InputError, match=f"its own {taken}"):
            jaxres.run(source, tmp_path, **QUIET)
    assert contents(tmp_path) == before


def test_an_edited_copy_of_the_study_is_replaced_only_by_its_own_content(tmp_path):
    new_study(tmp_path / "mine.toml", "kita")
    run = tmp_path / "run"
    jaxres.run(tmp_path / "mine.toml", run, **QUIET)
    (run / "study.toml").write_text((run / "study.toml").read_text().replace('"mine"', '"edited"'))
    with pytest.raises(jaxres.InputError, match=r"its own study\.toml"):
        jaxres.run("kita", run, **QUIET)
    assert jaxres.run(run / "study.toml", run, **QUIET).record["study"] == jaxres.read_run(run).study.name == "edited"


def test_neither_yields_nor_series_replace_a_file_that_is_not_theirs(tmp_path):
    add(tmp_path, "yield.csv")
    with pytest.raises(jaxres.InputError, match=r"its own yield\.csv"):
        analyse_yield("demo", out=tmp_path, overwrite=True)
    study, record = new_study(tmp_path / "dam.toml")
    other = shutil.copy(record, tmp_path / "other.csv")
    for more in ({"out": record}, {"export_policy": study}, {"out": other, "policy": other}):
        with pytest.raises(jaxres.InputError, match="one of the inputs"):
            jaxres.simulate(study, overwrite=True, **more)
