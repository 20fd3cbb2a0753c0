"""The packages on a Debian that has none of their libraries, and that has never booted.

Each step needs the last. What needs a running systemd is in tests/vm.
"""

import subprocess
from pathlib import Path

from guest import output, run
from installed import PACKAGED_UNIT, apt, daemons, enabled_unit

from support.modules import IMPORT_ALL


def install(package):
    return apt(f"install /debs/{package}_*.deb 2>&1")


def import_all(*packages):
    subprocess.run(["python3", "-I", "-c", IMPORT_ALL, *packages], check=True)


def test_the_client_alone_brings_its_libraries_and_no_service():
    install("python3-ledctl")
    import_all("ledctl", "ledd_common")
    assert run("python3 -c 'import gi'", check=False).returncode
    assert not Path(PACKAGED_UNIT).exists()


def test_an_install_into_an_image_enables_the_service_and_starts_nothing():
    said = install("ledd")
    # This is what systemctl says here if it is asked to start or reload anything.
    assert "Running in chroot" not in said
    assert (daemons(), enabled_unit()) == ([], PACKAGED_UNIT)
    assert "leds" in output("id --groups --name ledd-rules").split()
    assert enabled_unit("ledd-rules")
    assert enabled_unit("ledd-ddp") is None
    assert not output("dpkg --verify python3-ledctl ledd")


def test_the_service_brings_its_libraries():
    assert run("python3 -c 'import pip'", check=False).returncode
    import_all("ledd", "ledd_ddp", "ledd_rules", "ledd_service")


def test_every_example_config_is_there_and_right():
    examples = set(Path("/usr/share/ledd/examples").glob("*.toml"))
    assert {path.name for path in examples} == {p.name for p in Path("/src/config").glob("*.toml")}
    for example in examples:
        run(f"ledd --check --config {example}")


def test_the_bridge_brings_its_library_and_is_not_enabled():
    install("ledd-mqtt")
    import_all("ledd_mqtt")
    assert enabled_unit("ledd-mqtt") is None
    run("systemd-analyze verify ledd.service ledd-mqtt.service ledd-failed@x.service --man=no")


def test_only_the_window_brings_gtk():
    assert not output("dpkg-query --show 'libgtk*' 'libadwaita*' | cut -s -f 2", check=False)
    install("ledd-desktop")
    # It looks for a display only once it has found its toolkit.
    assert "there is no display" in run("ledd-desktop", check=False).stderr
    import_all("ledd_desktop")
    assert Path("/usr/share/applications/org.ledd1.Desktop.desktop").exists()
