"""The shipped bus policy and the daemon's own checks, on a private bus that is strict like the
system's. The test answers for polkit, so that it can be slow or wrong. The VM has the real one.
"""

import os
import subprocess
import uuid
from contextlib import closing
from xml.etree import ElementTree

import pytest
from jeepney import HeaderFields, MessageType, message_bus, new_error, new_method_return

from ledd.api import permissions
from ledd_common.frames import FrameMemory
from support.boards import ROOT
from support.live import BIN, Peer, Refused, eventually

POLICY = ROOT / "dbus/org.ledd1.conf"
POLKIT = "org.freedesktop.PolicyKit1"
NOBODY = 65534
BUS_CONFIG = """<busconfig>
  <listen>{address}</listen>
  <policy context="default">
    <allow user="*"/>
    <allow send_destination="org.freedesktop.DBus"/>
    <allow send_requested_reply="true" send_type="method_return"/>
    <allow send_requested_reply="true" send_type="error"/>
    <allow send_type="signal"/>
    <allow receive_sender="*"/>
  </policy>
  <policy user="root">
    <allow own="org.freedesktop.PolicyKit1"/>
    <allow send_destination="org.freedesktop.PolicyKit1"/>
  </policy>
  <include>{policy}</include>
</busconfig>"""

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can call as another user")


def set_keys(brightness):
    return Peer.message("Set", "sa{sv}", "keys", {"brightness": ("d", brightness)})


def error_of(reply):
    return reply.header.fields.get(HeaderFields.error_name, "").rpartition(".")[2]


def next_message(peer, *types):
    while (message := peer.connection.receive(timeout=30)).header.message_type not in types:
        pass
    return message


def next_reply(peer):
    return next_message(peer, MessageType.method_return, MessageType.error)


class System:
    def __init__(self, live):
        self.live = live
        self.address = f"unix:abstract=ledd-test-{uuid.uuid4()}"
        config = live.folder / "bus.conf"
        config.write_text(BUS_CONFIG.format(address=self.address, policy=POLICY))
        command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={config}"]
        live.spawn(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL).stdout.readline()
        self.root = Peer(self.address)
        self.polkit = Peer(self.address)
        os.seteuid(NOBODY)
        try:
            self.user = Peer(self.address)
        finally:
            os.seteuid(0)

    def has(self, name):
        return self.root.send(message_bus.NameHasOwner(name))

    def start_ledd(self, *flags):
        env = dict.fromkeys(["DBUS_SYSTEM_BUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS"], self.address)
        command = [BIN / "ledd", "--simulate", "--state-dir", self.live.state, *flags]
        with (self.live.folder / "log").open("a") as log:
            self.live.spawn(command, env, stderr=log)
        eventually(lambda: self.has("org.ledd1"), 60)
        self.root.send(set_keys(1))

    def start_polkit(self):
        self.polkit.send(message_bus.RequestName(POLKIT))

    def question(self):
        return next_message(self.polkit, MessageType.method_call)

    def answer(self, question, authorized, challenge=False):
        reply = new_method_return(question, "(bba{ss})", ((authorized, challenge, {}),))
        self.polkit.connection.send(reply)

    def brightness(self):
        return self.root.call("Sample", "s", "keys")[0]["brightness"][1]


@pytest.fixture
def bare(live):
    system = System(live)
    yield system
    for peer in (system.root, system.polkit, system.user):
        peer.close()


@pytest.fixture
def system(bare):
    bare.start_polkit()
    bare.start_ledd()
    return bare


def test_the_daemon_checks_every_method_that_the_policy_opens_for_it():
    def members(rules):
        return {rule.get("send_member") for rule in ElementTree.parse(POLICY).iterfind(rules)}

    opened = members(f"policy/allow[@send_destination='{permissions.CHECKING_NAME}']")
    assert opened == permissions.SEAT_METHODS
    assert members("policy[@user='ledd-mqtt']/allow") == permissions.BRIDGE_METHODS
    assert members("policy[@user='ledd-ddp']/allow") == permissions.DDP_METHODS
    assert not opened & members("policy[@context='default']/allow[@send_destination='org.ledd1']")


@needs_root
def test_polkit_is_asked_anew_for_each_call(system):
    for brightness, authorized, error in [(20, True, ""), (30, False, "AccessDenied")]:
        system.user.connection.send(set_keys(brightness))
        question = system.question()
        subject = ("system-bus-name", {"name": ("s", system.user.connection.unique_name)})
        assert question.body == (subject, "org.ledd1.change-lights", {}, 0, "")
        system.answer(question, authorized)
        assert error_of(next_reply(system.user)) == error
        assert system.brightness() == 20


@needs_root
def test_calls_keep_their_order_and_a_slow_polkit_holds_up_nobody_else(system):
    for message in (set_keys(20), Peer.message("Sample", "s", "keys"), set_keys(30)):
        system.user.connection.send(message)
    system.user.send(message_bus.GetId())  # The bus has now passed all three on.
    question = system.question()
    system.root.send(set_keys(10))
    assert system.brightness() == 10
    system.answer(question, True)
    first, sample, last = (next_reply(system.user) for _ in range(3))
    assert (error_of(first), error_of(last)) == ("", "")
    assert sample.body[0][0]["brightness"] == ("d", 20)
    assert system.brightness() == 30


@needs_root
@pytest.mark.parametrize("trouble", ["error", "nonsense", "password", "exit"])
def test_anything_but_a_yes_refuses(system, trouble):
    system.user.connection.send(set_keys(50))
    system.user.connection.send(Peer.message("Sync"))
    question = system.question()
    if trouble == "error":
        system.polkit.connection.send(new_error(question, f"{POLKIT}.Error.Failed", "s", ("no",)))
    elif trouble == "nonsense":
        system.polkit.connection.send(new_method_return(question, "b", (True,)))
    elif trouble == "password":
        system.answer(question, False, challenge=True)
    else:
        system.polkit.close()
    assert [error_of(next_reply(system.user)) for _ in range(2)] == ["AccessDenied", ""]
    assert system.brightness() == 1
    system.root.send(set_keys(2))


@needs_root
def test_the_bus_decides_until_polkit_appears(bare):
    bare.start_ledd()
    with pytest.raises(Refused, match="Rejected send message"):
        bare.user.send(set_keys(50))
    bare.start_polkit()
    eventually(lambda: bare.has(permissions.CHECKING_NAME))
    bare.user.connection.send(set_keys(50))
    bare.answer(bare.question(), True)
    assert not error_of(next_reply(bare.user))


@needs_root
def test_the_policy_opens_nothing_on_a_daemon_that_does_not_check(bare):
    bare.start_polkit()
    bare.start_ledd("--session")  # Like an older release, it then leaves everything to the bus.
    with pytest.raises(Refused, match="Rejected send message"):
        bare.user.send(set_keys(50))


@needs_root
def test_frames_take_the_right_to_claim(system):
    os.seteuid(NOBODY)
    try:
        stranger = Peer(system.address, enable_fds=True)
    finally:
        os.seteuid(0)
    with closing(stranger):
        for authorized, error in ((False, "AccessDenied"), (True, "InvalidArgs")):
            stranger.connection.send(Peer.message("ShowFrames", "uhhh", 1, 0, 0, 0))
            system.answer(system.question(), authorized)
            assert error_of(next_reply(stranger)) == error


@needs_root
def test_a_sender_that_asks_for_frames_again_and_again_and_never_reads_stalls_nobody(system):
    memory, (our_end, ledds_end) = FrameMemory.starting_with(b"abc"), os.pipe()
    with closing(Peer(system.address, enable_fds=True)) as sender, closing(memory):
        claim = sender.call("Claim", "sa{sv}a{sv}", "keys", {}, {})
        for _ in range(1500):
            passed = *memory.descriptors, ledds_end
            sender.connection.send(Peer.message("ShowFrames", "uhhh", claim, *passed))
        system.root.send(set_keys(5))
        assert system.brightness() > 60
    eventually(lambda: system.brightness() == 5)
    os.close(our_end)
    os.close(ledds_end)
