"""The real ledd-access and its client, on a folder that stands in for /sys."""

import errno
import os
import pwd
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from ledd.transports.access import HelpedSysfs

ACT = "/sys/class/leds/ACT"
CHIP = "/sys/class/pwm/pwmchip0"
ALLOWED = [
    f"{ACT}/brightness",
    f"{ACT}/multi_intensity",
    f"{ACT}/a_newer_kernels_setting",
    f"{ACT}/ports/usb1-port1",
    f"{CHIP}/export",
    f"{CHIP}/pwm3/duty_cycle",
    f"{CHIP}/pwm-0:1/polarity",
]
REFUSED = [
    f"{ACT}/uevent",
    f"{ACT}/power/control",
    f"{ACT}/flash_strobe",
    f"{ACT}/child/uevent",
    f"{ACT}/child/enable",
    f"{ACT}/device/reset",
    f"{ACT}/link",
    f"{ACT}/../other",
    "/sys/class/leds/../brightness",
    f"{CHIP}/uevent",
    f"{CHIP}/pwm3/capture",
    "/sys/power/state",
]


@pytest.fixture
def on_disk(tmp_path, monkeypatch):
    """Makes the files, and returns a function that gives the place of one."""
    monkeypatch.setenv("LEDD_SYSFS", str(tmp_path / "sys"))

    def locate(path):
        return tmp_path / path.removeprefix("/")

    locate(ACT).mkdir(parents=True)
    (tmp_path / "parent").mkdir()
    locate(f"{ACT}/device").symlink_to(tmp_path / "parent")
    locate(f"{ACT}/link").symlink_to(tmp_path / "elsewhere")
    for path in ALLOWED + REFUSED:
        locate(path).parent.mkdir(parents=True, exist_ok=True)
        locate(path).write_text("")
    locate(f"{ACT}/trigger").write_text("none [timer]")
    return locate


class Helper:
    """Holds the socket and starts the program with it, as systemd does."""

    def __init__(self, address):
        self.address = str(address)
        self.listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.listener.bind(self.address)
        self.listener.listen()

    def start(self, user=None):
        user = user or pwd.getpwuid(os.getuid()).pw_name
        program = [sys.executable, "-c", "from ledd.commands.access import main; main()", user]
        command = ["sh", "-c", 'LISTEN_PID=$$ exec "$@" 3<&0', "sh", *program]
        self.process = subprocess.Popen(command, stdin=self.listener)

    def stop(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def helper(on_disk, tmp_path):
    helper = Helper(tmp_path / "socket")
    helper.start()
    yield helper
    helper.stop()
    helper.listener.close()


@pytest.fixture
def sysfs(helper):
    return HelpedSysfs(helper.address)


def test_it_opens_what_sets_an_led_or_a_pwm_channel(sysfs, on_disk):
    for path in ALLOWED:
        sysfs.write(path, "7")
        assert on_disk(path).read_text() == "7"


def test_it_opens_nothing_else(sysfs, on_disk):
    for path in REFUSED:
        with pytest.raises(OSError, match=r"denied|Not a directory|symbolic links"):
            sysfs.write(path, "7")
        assert on_disk(path).read_text() == ""


def test_an_led_with_no_trigger_has_no_settings(sysfs, on_disk):
    on_disk(f"{ACT}/trigger").write_text("[none] timer")
    with pytest.raises(PermissionError):
        sysfs.write(f"{ACT}/a_newer_kernels_setting", "7")
    on_disk(f"{ACT}/effect").write_text("rainbow")
    sysfs.write(f"{ACT}/effect", "monocolor")
    assert on_disk(f"{ACT}/effect").read_text() == "monocolor"


@pytest.mark.parametrize("path", [f"{ACT}/delay_on", "/sys/class/leds/gone/brightness"])
def test_a_file_that_is_not_there_is_reported_as_missing(sysfs, path):
    with pytest.raises(FileNotFoundError):
        sysfs.write(path, "7")


def test_a_fade_needs_the_helper_only_once(helper, sysfs, on_disk):
    sysfs.write(f"{ACT}/brightness", "1")
    helper.stop()
    sysfs.write(f"{ACT}/brightness", "2")
    assert on_disk(f"{ACT}/brightness").read_text() == "2"


def test_a_restart_of_the_helper_goes_unnoticed(helper, sysfs, on_disk):
    sysfs.write(f"{CHIP}/export", "1")
    helper.stop()
    helper.start()
    sysfs.write(f"{CHIP}/export", "2")
    assert on_disk(f"{CHIP}/export").read_text() == "2"


def test_a_client_that_leaves_early_does_not_end_the_helper(helper, sysfs, on_disk):
    for request in (b"", f"{ACT}/brightness".encode()):
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as client:
            client.connect(helper.address)
            client.send(request)
    sysfs.write(f"{CHIP}/export", "1")
    assert on_disk(f"{CHIP}/export").read_text() == "1"


def test_a_silent_client_holds_up_nobody_and_is_answered_later(helper, sysfs, on_disk):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as silent:
        silent.connect(helper.address)
        sysfs.write(f"{CHIP}/export", "1")
        silent.send(b"/sys/power/state")
        assert int(silent.recv(16)) == errno.EACCES
    assert on_disk(f"{CHIP}/export").read_text() == "1"


def test_a_request_that_dies_with_the_helper_is_made_again(helper, sysfs, on_disk):
    sysfs.write(f"{CHIP}/export", "1")
    helper.stop()
    with ThreadPoolExecutor() as pool:
        writing = pool.submit(sysfs.write, f"{CHIP}/export", "2")
        with helper.listener.accept()[0] as lost:
            lost.recv(4096)
        helper.start()
        writing.result()
    assert on_disk(f"{CHIP}/export").read_text() == "2"


def test_another_user_gets_no_answer(helper, on_disk):
    helper.stop()
    helper.start("daemon")
    with pytest.raises(OSError, match="ledd-access does not answer") as raised:
        HelpedSysfs(helper.address).write(f"{ACT}/brightness", "7")
    assert raised.value.errno == errno.ENOTCONN
    assert on_disk(f"{ACT}/brightness").read_text() == ""
