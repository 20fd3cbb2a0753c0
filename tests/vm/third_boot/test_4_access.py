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
        "ledctl claims",
        "ledctl show morning",
        f"busctl call {MANAGER} SampleLights as 1 status",
        f"busctl call {MANAGER} SyncLights as 1 status",
        "busctl introspect org.ledd1 /org/ledd1",
        "busctl call org.ledd1 /org/ledd1 org.freedesktop.DBus.Peer Ping",
        f"busctl get-property {MANAGER} Version",
    ],
)
def test_anyone_may_read(command):
    run(command, user="stranger")


@pytest.mark.parametrize(
    "command",
    [
        "toggle status",
        "on status night",
        "scene --next",
        "claim status --for 5s",
        "claim status --name mine",
        "release mine",
        "save mine",
        "save mine status",
        "forget mine",
        "reload",
    ],
)
def test_a_stranger_is_refused_and_told_the_group(command):
    before = light("status")
    done = run(f"ledctl {command}", user="stranger", check=False)
    assert done.returncode == 1
    assert "leds" in done.stderr
    assert light("status") == before


@pytest.mark.parametrize("call", ["UpdateClaim 'ua{sv}' 1 0", "Release u 1"])
def test_a_stranger_cannot_touch_a_claim_by_its_id(call):
    assert (
        "Access denied" in run(f"busctl call {MANAGER} {call}", user="stranger", check=False).stderr
    )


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


@pytest.mark.parametrize(
    ("user", "cause"), [("stranger", "the bus policy"), ("root", "another ledd is running")]
)
def test_a_second_daemon_is_told_why_it_cannot_have_the_name(user, cause):
    done = run('ledd --simulate --state-dir "$(mktemp -d)"', user=user, check=False)
    assert done.returncode == 1
    assert cause in done.stderr
