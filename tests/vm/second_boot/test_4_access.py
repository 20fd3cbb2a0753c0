"""The bus policy. The user owner is in the group leds; stranger is not."""

import kernel
import pytest
from guest import light, run

pytestmark = pytest.mark.usefixtures("service")

MANAGER = "org.ledd1 /org/ledd1 org.ledd1.Manager"


@pytest.mark.parametrize(
    "command",
    [
        "ledctl list",
        "ledctl get status",
        "ledctl status",
        "busctl introspect org.ledd1 /org/ledd1",
        "busctl call org.ledd1 /org/ledd1 org.freedesktop.DBus.Peer Ping",
        f"busctl get-property {MANAGER} Version",
    ],
)
def test_anyone_may_read(command):
    run(command, user="stranger")


@pytest.mark.parametrize(
    "command", ["toggle status", "claim status --for 5s", "save mine", "forget mine", "reload"]
)
def test_a_stranger_is_refused_and_told_the_group(command):
    before = light("status")
    done = run(f"ledctl {command}", user="stranger", check=False)
    assert done.returncode == 1
    assert "leds" in done.stderr
    assert light("status") == before


def test_a_member_is_served():
    run("ledctl set status --brightness 100 --wait", user="owner")
    assert kernel.register(0x66, 3) == 0b000100


@pytest.mark.parametrize(
    ("user", "allowed"), [("root", True), ("ledd", True), ("owner", False), ("stranger", False)]
)
def test_who_may_ask_for_the_name(user, allowed):
    # Flags 6: replace the owner if it lets us, and do not queue. Answer 3: it does not.
    call = "busctl call org.freedesktop.DBus / org.freedesktop.DBus RequestName su org.ledd1 6"
    done = run(call, user=user, check=False)
    assert done.stdout == "u 3\n" if allowed else "Access denied" in done.stderr
