import jax
import pytest

from jaxres.runner.ensembles import cluster


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"CUDA_VISIBLE_DEVICES": "3"}, [0]),
        ({"ROCR_VISIBLE_DEVICES": "0"}, [0]),
        ({"CUDA_VISIBLE_DEVICES": "0,1,2,3"}, [3]),
        ({"CUDA_VISIBLE_DEVICES": "0,1"}, [1]),
        ({"CUDA_VISIBLE_DEVICES": "0,1", "SLURM_GPUS_PER_TASK": "a100:2"}, [0, 1]),
        ({"CUDA_VISIBLE_DEVICES": "0,1", "JAX_LOCAL_DEVICE_IDS": "0"}, None),
        ({}, None),
    ],
)
def test_a_slurm_task_takes_a_gpu_that_it_can_see(monkeypatch, variables, expected):
    for name in (*cluster._VISIBLE, "JAX_LOCAL_DEVICE_IDS", "SLURM_GPUS_PER_TASK"):
        monkeypatch.delenv(name, raising=False)
    slurm = dict(zip(cluster._SLURM, ("1", "localhost", "4", "3", "3"), strict=True))
    for name, value in (slurm | variables).items():
        monkeypatch.setenv(name, value)
    asked = {}
    monkeypatch.setattr(jax.distributed, "initialize", lambda *_, **options: asked.update(options))
    monkeypatch.setattr(jax.distributed, "shutdown", lambda: None)
    monkeypatch.setattr(jax.config, "update", lambda *_: None)
    assert cluster.meet(None, None, None) == (3, 4)
    assert asked["local_device_ids"] == expected
