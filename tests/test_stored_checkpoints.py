"""Each method's checkpoint from each release resumes. A sample has seed 0 finished, and seed 1 half way."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from jaxres import InputError, optimize_seeds
from jaxres.testing.tank import tank
from tests.optimizers.test_conformance import small

STORED = Path(__file__).parent / "stored"


def resumed(sample, folder, **changes):
    shutil.copytree(sample, folder)
    return optimize_seeds(tank(), small(sample.name, **changes), 2, 8, threads=1, checkpoint=folder)


@pytest.mark.parametrize("sample", sorted(STORED.glob("checkpoints-*/*")), ids=lambda path: path.name)
def test_it_goes_on_from_its_whole_state(sample, tmp_path, recwarn):
    result = resumed(sample, tmp_path / "run")
    assert result.generations.tolist() == [8, 8] and result[1].front().feasible
    assert not [warning for warning in recwarn if "start" in str(warning.message)]
    with np.load(sample / "finished-000000.npz") as finished, np.load(sample / "running-0.npz") as running:
        np.testing.assert_array_equal(result.best.x[0], finished["run.state.best.x"][0])
        assert running["run.generation"].tolist() == [4]
        np.testing.assert_array_equal(result.snapshots[1, :10], running["run.snapshots"][0, :10])


@pytest.mark.parametrize(
    ("method", "changes", "words"),
    [("mopso", {"inertia": 0.5}, "inertia was 0.4 and is 0.5"), ("auto", {"population": 16}, "was 15 and is 16")],
)
def test_a_changed_setting_is_noticed_under_its_former_name(method, changes, words, tmp_path):
    with pytest.raises(InputError, match=words):
        resumed(STORED / "checkpoints-1" / method, tmp_path / "run", **changes)
