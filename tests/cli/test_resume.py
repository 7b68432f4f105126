"""Real processes that are killed, signalled, starved of disk or left alone by their partner."""

import json
import random
import signal
import time

import pytest

from jaxres.report import read_run
from tests.cli.launching import Launched, free_address, status_of

RUN = ("run", "zdt1", "--algorithm", "nsga2", "--population", 8, "--generations", 30, "--seeds", 101)
OFTEN = ("--checkpoint-every", 0)
RARELY = ("--checkpoint-every", 5)


def results(folder):
    return [(folder / name).read_bytes() for name in ("front.csv", "decisions.csv", "history.npz")]


def finished_files(folder):
    return sorted((folder / "checkpoint").glob("finished-*.npz"))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Logs, and one compilation cache for all processes."""
    return tmp_path_factory.mktemp("processes")


@pytest.fixture(scope="module")
def unbroken(home):
    status, output = Launched(home, *RUN, "--out", home / "unbroken").end()
    assert status == 0, output
    return results(home / "unbroken")


def assert_resumes(home, folder, unbroken, devices=1):
    status, output = Launched(home, "resume", folder, *RARELY, devices=devices).end()
    assert status == 0, output
    assert results(folder) == unbroken
    assert not list(folder.glob("*.partial")) and not (folder / "checkpoint").exists()
    return output


@pytest.mark.slow
def test_twenty_kills_at_random_moments_and_more_during_writes(home, unbroken, tmp_path):
    def saves():
        return {path.name: path.stat().st_size for path in finished_files(tmp_path)}

    first = Launched(home, *RUN, *OFTEN, "--out", tmp_path, fault=("kill", "running", 3))
    assert first.end()[0] == -signal.SIGKILL
    moments = random.Random(0)
    for kill in range(20):
        kept = saves()
        launched = Launched(home, "resume", tmp_path, devices=2 if kill % 5 == 4 else 1)
        launched.until(lambda kept=kept: len(finished_files(tmp_path)) > len(kept))
        time.sleep(moments.uniform(0, 0.05))
        launched.send(signal.SIGKILL)
        status, output = launched.end()
        assert status == -signal.SIGKILL and "Warning" not in output
        assert kept.items() < saves().items()
    for name, how_often in (("finished", OFTEN), ("decisions.csv", RARELY), ("run.json", RARELY)):
        assert Launched(home, "resume", tmp_path, *how_often, fault=("kill", name, 0)).end()[0] == -signal.SIGKILL
    assert_resumes(home, tmp_path, unbroken)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_front_and_the_folder_has_one_writer(home, unbroken, tmp_path, capsys, number):
    launched = Launched(home, *RUN, *OFTEN, "--out", tmp_path)
    launched.until(lambda: finished_files(tmp_path))
    launched.send(signal.SIGSTOP)
    assert status_of("resume", tmp_path) == status_of(*RUN, "--out", tmp_path, "--overwrite") == 1
    launched.send(number), launched.send(signal.SIGCONT)
    status, output = launched.end()
    assert capsys.readouterr().err.count("another process is writing to this folder") == 2
    assert status == 128 + number and f"jaxres resume {tmp_path}" in output and "Traceback" not in output
    saved = read_run(tmp_path)
    assert saved.record["status"] == "interrupted" and saved.front().feasible and 0 < len(saved.seeds) < 101
    assert_resumes(home, tmp_path, unbroken, devices=2)
    assert [sitting["devices"] for sitting in read_run(tmp_path).record["sittings"]] == [1, 2]


def test_a_full_disk_and_then_a_truncated_checkpoint(home, unbroken, tmp_path):
    status, output = Launched(home, *RUN, *OFTEN, "--out", tmp_path, fault=("full", "finished", 3)).end()
    assert status == 1 and "Traceback" not in output
    assert "finished-000003.npz: No space left on device. Free some space." in output and "jaxres resume" in output
    first, *others = finished_files(tmp_path)
    first.write_bytes(first.read_bytes()[:1000])
    assert len(others) == 2
    warning = f"Warning: {first} is cut short or damaged, so its seeds start again. Finished seeds kept: 2."
    assert warning in assert_resumes(home, tmp_path, unbroken)


def test_two_slurm_tasks_give_the_bytes_of_one_process(home, unbroken, tmp_path):
    job = {"SLURM_JOB_ID": "1", "SLURM_STEP_NODELIST": "127.0.0.1", "SLURM_NTASKS": "2"}
    arguments = (*RUN, "--out", tmp_path, "--coordinator", free_address())
    tasks = [
        Launched(home, *arguments, devices=k + 1, **job, SLURM_PROCID=f"{k}", SLURM_LOCALID=f"{k}") for k in (0, 1)
    ]
    ends = [task.end() for task in tasks]
    assert [status for status, _ in ends] == [0, 0], ends
    assert results(tmp_path) == unbroken
    assert json.loads((tmp_path / "run.json").read_text())["sittings"][0]["processes"] == 2


@pytest.mark.slow
def test_a_lost_process_is_named_and_its_finished_seeds_are_kept(home, unbroken, tmp_path):
    arguments = (*RUN, "--out", tmp_path, "--coordinator", free_address(), "--processes", 2, "--process")
    first = Launched(home, *arguments, 0, JAXRES_PATIENCE="8")
    second = Launched(home, *arguments, 1, *OFTEN, fault=("kill", "finished", 4))
    assert second.end()[0] == -signal.SIGKILL
    status, output = first.end()
    assert status == 1 and "Process 1 gave no sign of life for 8 s and is lost. 55 of 101 seeds finished" in output
    assert_resumes(home, tmp_path, unbroken)
