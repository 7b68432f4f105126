import errno
import os

import pytest

from jaxres import InputError
from jaxres.files import atomic, checkpoint_files, locked

USERS = [".thesis.partial", ".thesis.2024.partial", ".lock-notes", "finished-notes.npz", "running-0.npz.bak", "a.json"]


def make(folder, names):
    for name in names:
        (folder / name).write_text("text")


def test_taking_a_folder_deletes_what_a_crash_left_and_nothing_else(tmp_path):
    with atomic(tmp_path / "front.csv"):
        (temporary,) = os.listdir(tmp_path)
    make(tmp_path, [temporary, *USERS])
    with locked(tmp_path):
        assert set(os.listdir(tmp_path)) == {".lock", "front.csv", *USERS}


def test_a_checkpoint_lists_the_files_of_every_release_and_none_of_the_users(tmp_path):
    ours = ["finished-000003.npz", "finished-000000.damaged", "running-1.npz", "process-0.json", ".lock", ".lock-2"]
    ours += ["assignment.json", "orders.json", ".running-0.npz.41.partial", ".process-1.json.7.jaxres.partial"]
    make(tmp_path, ours + USERS)
    (tmp_path / "running-2.npz").mkdir()
    assert [path.name for path in checkpoint_files(tmp_path)] == sorted(ours)
    assert checkpoint_files(tmp_path / "missing") == []


def test_a_folder_has_one_writer_at_a_time(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="another process"), locked(tmp_path):
        pass
    with locked(tmp_path):
        pass


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_refused(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with pytest.raises(InputError, match="cannot lock files"), locked(tmp_path):
        pass
