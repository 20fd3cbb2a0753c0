from contextlib import suppress
from pathlib import Path

import guest
import kernel
import pytest


def pytest_sessionstart():
    # These checks install, kill and uninstall a system service.
    if not Path(__file__).is_relative_to(guest.CLONE):
        pytest.exit("these checks run only in the guest; use scripts/test-vm", returncode=2)


def pytest_runtest_setup(item):
    if item.get_closest_marker("after_reboot") and Path("/var/lib/installed-before-boot").exists():
        pytest.skip("it checks what the boots before have left, and this boot runs alone")
    if guest.is_read_only("/") and not item.get_closest_marker("read_only_root"):
        make_root_writable()


def make_root_writable():
    """From here on it is an ordinary system, whose units get another try."""
    guest.run("mount -o remount,rw / && sed -i '/^host /!d' /etc/fstab && systemctl daemon-reload")
    guest.run(f"systemctl stop ledd && umount {guest.STATE}")
    guest.run("systemd-tmpfiles --create; journalctl --flush; systemctl reset-failed")
    guest.run("systemctl start ledd")


def pytest_runtest_logreport(report):
    # A boot takes minutes, so a failure is shown at once and not only in the summary.
    if report.failed:
        print(f"\n{report.longreprtext}", flush=True)


@pytest.fixture
def service():
    """The service running, with every light dark."""
    guest.run("systemctl reset-failed ledd; systemctl start ledd")
    guest.ledctl("set all --brightness 0 --wait")


@pytest.fixture
def trace(service):
    return kernel.Trace()


@pytest.fixture
def extra_config(service):
    """A file in ledd.d, for one test."""
    path = guest.CONFIG.with_name("ledd.d") / "extra.toml"
    path.parent.mkdir(exist_ok=True)
    yield path
    path.unlink(missing_ok=True)
    guest.run("systemctl reset-failed ledd; systemctl reload-or-restart ledd")


@pytest.fixture
def configure(extra_config):
    """Call it with tables to add to the config, and it returns when their chips are working."""

    def faults():
        return [chip["error"] for chip in guest.status()["chips"] if chip["state"] != "ok"]

    def add(tables):
        extra_config.write_text(tables)
        guest.run("systemctl reload ledd")
        guest.until(lambda: all(c["state"] != "starting" for c in guest.status()["chips"]))
        with suppress(AssertionError):  # what follows says more
            guest.until(lambda: not faults(), seconds=30)
        assert not faults()

    return add


@pytest.fixture
def override(service):
    """Call it with [Service] settings to change the unit for one test."""
    path = Path("/run/systemd/system/ledd.service.d/test.conf")

    def write(settings):
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"[Service]\n{settings}\n")
        guest.run("systemctl daemon-reload")

    yield write
    path.unlink(missing_ok=True)
    guest.run("systemctl daemon-reload")
