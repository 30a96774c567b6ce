import os
import stat

import pytest

from norta_fit.errors import InputError
from norta_fit.files.storage.atomic import atomic_path

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def write(path, text, then=None):
    with atomic_path(path) as temporary:
        temporary.write_text(text)
        if then:
            raise then


def test_success_replaces_the_file_and_leaves_nothing_else(tmp_path):
    write(tmp_path / "a.csv", "old")
    write(tmp_path / "a.csv", "new")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a.csv": "new"}


@pytest.mark.parametrize("failure", [RuntimeError, KeyboardInterrupt])
def test_failure_leaves_the_old_file_whole(tmp_path, failure):
    write(tmp_path / "a.csv", "old")
    with pytest.raises(failure):
        write(tmp_path / "a.csv", "new", then=failure)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a.csv": "old"}


@posix
def test_permissions_are_those_of_a_normal_write(tmp_path):
    (tmp_path / "plain").write_text("")
    write(tmp_path / "new", "")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "plain").stat().st_mode
    (tmp_path / "new").chmod(0o640)
    write(tmp_path / "new", "")
    assert stat.S_IMODE((tmp_path / "new").stat().st_mode) == 0o640


@posix
def test_a_link_is_followed(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write(tmp_path / "link", "text")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "text"


@posix
def test_a_pipe_is_written_directly(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with atomic_path(tmp_path / "pipe") as path:
        assert path == tmp_path / "pipe"
    assert (tmp_path / "pipe").is_fifo()


def test_a_missing_folder_and_a_folder_as_target_are_named(tmp_path):
    with pytest.raises(InputError, match=r"folder .*nowhere' does not exist"):
        write(tmp_path / "nowhere" / "a.csv", "")
    with pytest.raises(InputError, match="it is a folder"):
        write(tmp_path, "")
