"""The doctor notices where the name ledctl runs the program of Intel's ledmon."""

import pytest

from ledctl.diagnosis import other_ledctl


@pytest.mark.parametrize(
    ("user_path", "sudo_path", "advised"),
    [
        ("bin", "bin", []),
        ("bin:sbin", "sbin:bin", ["sudo leddctl"]),
        ("sbin:bin", "sbin:bin", ["leddctl", "sudo leddctl"]),
        ("links:sbin", "links:sbin", []),
        ("nothing", "nothing", []),
    ],
)
def test_it_points_to_leddctl_only_where_ledmon_comes_first(
    tmp_path, monkeypatch, user_path, sudo_path, advised
):
    monkeypatch.chdir(tmp_path)
    for name in ("bin/ledctl", "bin/leddctl", "sbin/ledctl"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch(0o755)
    (tmp_path / "links").mkdir()
    (tmp_path / "links/ledctl").symlink_to(tmp_path / "bin/ledctl")
    findings = list(other_ledctl(user_path, sudo_path))
    assert [finding.cure.split('"')[1] for finding in findings] == advised
    assert all("sbin/ledctl" in finding.text for finding in findings)
