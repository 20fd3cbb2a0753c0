"""The reader of files in /sys."""

import os

import pytest

from ledd_service.sysfs_files import LinuxSysfs


def test_a_file_that_is_not_ready_is_an_error_like_any_other(tmp_path, monkeypatch):
    """An empty pipe that does not block gives EAGAIN, as a battery does until it is ready."""
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    os.mkfifo(tmp_path / "temp")
    writer, real_open = os.open(tmp_path / "temp", os.O_RDWR), os.open
    monkeypatch.setattr(os, "open", lambda path, flags: real_open(path, flags | os.O_NONBLOCK))
    with pytest.raises(BlockingIOError):
        LinuxSysfs().read("/sys/temp")
    os.close(writer)


def test_a_file_of_several_pages_is_read_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path))
    (tmp_path / "trigger").write_text("cpu " * 3000 + "[timer]\n")
    assert LinuxSysfs().read("/sys/trigger").endswith("cpu [timer]")
