import shutil
import subprocess
from pathlib import Path

import pytest
import systemctl
from board import ALL, BOOTED, DEBS
from guest import CONFIG, STATE, run, until


def pytest_sessionstart():
    # These checks install and purge a system service, and replace systemctl.
    if not DEBS.is_dir() or Path("/run/dbus/system_bus_socket").exists():
        pytest.exit("these checks run only in a clean root; use scripts/test-deb", returncode=2)


@pytest.fixture(scope="session", autouse=True)
def system():
    """The root's own system bus, with Debian's policy, and the stand-in for systemctl."""
    run("dpkg-divert --local --rename /usr/bin/systemctl")
    shutil.copy(systemctl.__file__, "/usr/bin/systemctl")
    run(f"mkdir -p {systemctl.FOLDER} /run/dbus")
    with subprocess.Popen(["dbus-daemon", "--system", "--nofork", "--nosyslog"]) as bus:
        until(Path("/run/dbus/system_bus_socket").exists)
        yield
        bus.terminate()


@pytest.fixture(autouse=True)
def no_ledd(system):
    """Each test starts without ledd. The libraries stay, to save time."""
    run(f"rm -rf {systemctl.TAP} && mkdir -m 777 {systemctl.TAP}")
    for name in ("calls", "log"):
        (systemctl.FOLDER / name).write_text("")
    BOOTED.mkdir(parents=True, exist_ok=True)
    yield
    print((systemctl.FOLDER / "log").read_text(), systemctl.CALLS.read_text())
    run("ledd-setup uninstall", check=False)
    run(f"dpkg --purge {' '.join(ALL)}")
    for folder in (CONFIG.parent, STATE):
        shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture(scope="session")
def next_version():
    """A folder with the same packages as version 99.0."""
    folder = Path("/var/tmp/next")
    folder.mkdir()
    for deb in DEBS.iterdir():
        tree, version = folder / deb.stem, deb.name.split("_")[1]
        run(f"dpkg-deb --raw-extract {deb} {tree}")
        run(f"sed -i s/{version}/99.0/g {tree}/DEBIAN/control $(find {tree} -name version.py)")
        run(f"dpkg-deb --build -Znone {tree} {folder}")
    return folder
