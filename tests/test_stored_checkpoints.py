"""Each method's checkpoint from each release resumes. A sample has seed 0 finished, and seed 1 half way."""

import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

from jaxres import InputError, optimize_seeds
from jaxres.pareto import hypervolume
from jaxres.runner import CheckpointWarning
from jaxres.runner.ensembles.migration import stored_best
from jaxres.runner.result import reported_front
from jaxres.testing.tank import tank
from tests.optimizers.test_conformance import small

STORED = Path(__file__).parent / "stored"
CHANGED = STORED / "checkpoints-1" / "auto"


def resumed(sample, folder, **changes):
    shutil.copytree(sample, folder)
    changes = {"archive": None} | changes if sample == CHANGED else changes
    return optimize_seeds(tank(), small(sample.name, **changes), 2, 8, threads=1, checkpoint=folder)


@pytest.mark.parametrize("sample", sorted(set(STORED.glob("checkpoints-*/*")) - {CHANGED}), ids=lambda path: path.name)
def test_it_goes_on_from_its_whole_state(sample, tmp_path, recwarn):
    result = resumed(sample, tmp_path / "run")
    assert result.generations.tolist() == [8, 8] and result[1].front().feasible
    assert not [warning for warning in recwarn if "start" in str(warning.message)]
    with np.load(sample / "finished-000000.npz") as finished, np.load(sample / "running-0.npz") as running:
        np.testing.assert_array_equal(result.best.x[0], finished["run.state.best.x"][0])
        assert running["run.generation"].tolist() == [4]
        taken = running["run.snapshot_generations"][0] > 0
        np.testing.assert_array_equal(result.snapshots[1, taken], running["run.snapshots"][0, taken])


def test_a_method_whose_state_has_changed_goes_on_from_its_best_solutions(tmp_path):
    with pytest.warns(CheckpointWarning, match=r"auto has changed|jaxres was"):
        result = resumed(CHANGED, tmp_path / "run")
    assert result.generations.tolist() == [8, 8]
    with np.load(CHANGED / "finished-000000.npz") as finished, np.load(CHANGED / "running-0.npz") as running:
        kept, begun = (jax.tree.map(lambda field: field[0], stored_best(file)) for file in (finished, running))
    np.testing.assert_array_equal(result[0].front().x, reported_front(kept, result.labels).x)
    assert hypervolume(result[1].front().cost, 20) >= hypervolume(reported_front(begun, result.labels).cost, 20)


@pytest.mark.parametrize(
    ("method", "changes", "words"),
    [("mopso", {"inertia": 0.5}, "inertia was 0.4 and is 0.5"), ("auto", {"population": 16}, "was 15 and is 16")],
)
def test_a_changed_setting_is_noticed_under_its_former_name(method, changes, words, tmp_path):
    with pytest.raises(InputError, match=words):
        resumed(STORED / "checkpoints-1" / method, tmp_path / "run", **changes)
