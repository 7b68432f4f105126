"""Files written in each released format keep opening. The samples in tests/stored are never regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from jaxres import load_study
from jaxres.cli import main
from jaxres.report import SavedRun, read_run

STORED = Path(__file__).parent / "stored"
SAMPLES = sorted(STORED.glob("format-*"))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)
def test_an_interrupted_run_opens_and_resumes(sample, tmp_path, capsys):
    folder = shutil.copytree(sample, tmp_path / "run")
    before = read_run(folder)
    scored = before.study.problem.evaluate(before.x)
    np.testing.assert_allclose(np.abs(scored.cost), before.objectives, rtol=1e-4, atol=1e-4)
    assert before.record["status"] == "interrupted" and before.validation.shape == before.objectives.shape

    with pytest.raises(SystemExit) as ended:
        main(["resume", str(folder)])
    after = read_run(folder)
    assert not ended.value.code and after.record["status"] == "finished" and (folder / "report.html").exists()
    assert "set aside" not in "".join(capsys.readouterr())
    np.testing.assert_array_equal(after.x[after.seed == 0], before.x[before.seed == 0])
    np.testing.assert_array_equal(after.history[1][0].objectives, before.history[1][0].objectives)


def test_a_saved_run_built_as_in_the_first_release_reads_its_own_folder():
    read = read_run(SAMPLES[0])
    arrays = (read.seed, read.solution, read.x, read.objectives, read.violation, read.validation)
    built = SavedRun(read.path, read.record, read.labels, read.seeds, *arrays, None)
    assert built.study.name == read.record["study"] and len(built.history) == len(read.seeds)
    assert built.history[0][-1].generation > 0


@pytest.mark.parametrize("path", sorted(STORED.glob("studies-*/*.toml")), ids=lambda path: path.stem)
def test_a_study_file_gives_the_values_that_it_gave_in_its_release(path):
    recorded = json.loads(path.with_suffix(".json").read_text())
    problem = load_study(path).problem
    scored = problem.evaluate(recorded["x"])
    assert list(problem.variables) == recorded["variables"]
    np.testing.assert_allclose(
        np.column_stack([scored.cost, scored.violation]), recorded["scores"], rtol=1e-3, atol=1e-4
    )
