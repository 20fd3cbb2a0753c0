"""Members, signatures, signals, errors, and the keys and types inside a{sv}."""

from xml.etree import ElementTree

from released.facts import BOARD, assert_kept
from support.live import Refused, eventually, variants

PATHS = ("/org/ledd1", "/org/ledd1/light/status", "/org/ledd1/chip/front")
LOOKS = [
    {"on": True},
    {"color": "teal", "brightness": 30.5, "fade_ms": 10},
    {"brightness_step": -5},
    {"current_ma": 5},
    {"pattern": "blink", "period_ms": 400, "repeat": 3},
    {"pattern": "none", "period_ms": 0, "repeat": 0},
    *({"color": color} for color in ("#f80", "#FF8800", "2700K")),
    *({"brightness": (code, 40)} for code in "ynqiuxtd"),
    {"brightness": 101},
    {"color": "no-such"},
    {"pattern": "no-such"},
    {"no-such": 1},
    {"current_ma": 500},
    {"pattern": "blink", "period_ms": 1},
    {"dimmer": 50},
    {"dimmer": 0},
    *({"color": color} for color in ("ff8800", "255,136,0", "hsl(32, 100%, 50%)")),
    *({"pattern": "blink", "repeat": 1, "then": end} for end in ("steady", "hold", "off", "back")),
    {"pattern": "blink", "repeat": 1, "then": "no-such"},
    *({"brightness_step": step} for step in ("up", "down")),
    {"color": ("ai", [255, 136, 0])},
]
CALLS = [
    *(("Set", "sa{sv}", "status", look) for look in LOOKS),
    ("Set", "sa{sv}", "no-such", {"on": True}),
    ("Toggle", "sa{sv}", "case", {"fade_ms": 10}),
    ("ActivateScene", "sa{sv}", "work", {"fade_ms": 0}),
    ("ActivateScene", "sa{sv}", "no-such", {}),
    ("SaveScene", "s", "mine"),
    ("SaveScene", "s", "work"),
    ("DeleteScene", "s", "mine"),
    ("DeleteScene", "s", "no-such"),
    ("Claim", "sa{sv}a{sv}", "keys", {"on": True}, {"detach": True, "timeout_ms": 10}),
    ("Claim", "sa{sv}a{sv}", "keys", {"on": True}, {"detach": True}),
    ("Claim", "sa{sv}a{sv}", "keys", {"on": True}, {"priority": 256}),
    ("Release", "u", 99999),
    ("SetLights", "asa{sv}", ["status", "no-such"], {"on": True}),
    ("SaveLights", "sas", "some", ["status", "keys"]),
    ("DeleteScene", "s", "some"),
    ("GetScene", "s", "no-such"),
    ("Claim", "sa{sv}a{sv}", "keys", {"on": True}, {"detach": True, "name": "alarm"}),
    ("ReleaseNamed", "s", "alarm"),
    ("Claim", "sa{sv}a{sv}", "status", {"on": True}, {"channel": "A1", "timeout_ms": 10}),
    ("UpdateClaim", "ua{sv}", 99999, {"on": True}),
    *(("Set", "sa{sv}", "bar", look) for look in ({"fill": 40, "spread": 2}, {"fill": 101})),
    *(
        ("Claim", "sa{sv}a{sv}", "case", {"dimmer": 20}, {"timeout_ms": 10, **option})
        for option in ({"order": 2}, {"lights": ("as", ["keys"])}, {"replaces": 99999})
    ),
    ("Claim", "sa{sv}a{sv}", "keys", {"on": True}, {"timeout_ms": 10, "follow_base": True}),
    ("SamplePixels", "su", "bar", 257),
    ("SyncLights", "as", ["case"]),
    ("Trace", "u", 3_600_000),
    ("Reload", None),
    ("Sync", None),
]
OUTCOMES = [
    ("SetLights", "asa{sv}", ["status"]),
    ("ToggleLights", "asa{sv}", ["keys"]),
    ("ApplyScene", "sa{sv}", "work"),
    ("NextScene", "a{sv}"),
]


def members(peer):
    for path in PATHS:
        xml = peer.call("Introspect", path=path, interface="org.freedesktop.DBus.Introspectable")
        for interface in ElementTree.fromstring(xml).findall("interface"):
            if not any(word in interface.get("name") for word in ("ledd1", "ObjectManager")):
                continue
            for member in interface:
                where = f"{path} {member.tag} {interface.get('name')}.{member.get('name')}"
                if member.tag == "property":
                    yield f"{where}: {member.get('type')} {member.get('access')}"
                    if not member.findall("annotation[@value='false']"):
                        yield f"{where} changes: signalled"
                else:
                    args = [f"{a.get('direction', 'out')} {a.get('type')}" for a in member]
                    yield f"{where}: ({', '.join(args)})"


def keys(where, options):
    for key, (signature, value) in options.items():
        yield f"{where} .{key}: {signature}"
        for inner in {"a{sv}": [value], "aa{sv}": value}.get(signature, []):
            yield from keys(f"{where} .{key}", inner)


def outcome(peer, method, signature, *body, **where):
    body = [variants(arg) if isinstance(arg, dict) else arg for arg in body]
    try:
        peer.call(method, signature, *body, **where)
    except Refused as refusal:
        return refusal.name
    return "done"


def replies(live):
    peer = live.peer
    for method, signature, *body in CALLS:
        yield f"{method} {body}: {outcome(peer, method, signature, *body)}"
    terms = variants({"priority": 7, "timeout_ms": 600_000, "label": "mine", "detach": False})
    claim = peer.call("Claim", "sa{sv}a{sv}", "status", variants({"color": "red"}), terms)
    yield f"Release of another's claim: {outcome(live.new_peer(), 'Release', 'u', claim)}"
    yield f"UpdateClaim: {outcome(peer, 'UpdateClaim', 'ua{sv}', claim, {'brightness': 20})}"
    yield from keys("ListClaims", next(c for c in peer.call("ListClaims") if c["id"][1] == claim))
    objects = peer.objects()
    for path in PATHS:
        for interface, properties in objects.get(path, {}).items():
            yield from keys(interface, properties)
    properties = "org.freedesktop.DBus.Properties"
    manager = peer.call("GetAll", "s", "org.ledd1.Manager", interface=properties)
    yield from keys("org.ledd1.Manager", manager)
    yield from keys("Sample", peer.call("Sample", "s", "status")[0])
    yield from keys("Trace", peer.call("Trace", "u", 20)[0])
    yield f"Resolve case: {peer.call('Resolve', 's', 'case')}"
    injected = outcome(peer, "Inject", "ss", "front", "none", interface="org.ledd1.Simulator")
    yield f"Inject: {injected}"
    for method, signature, *body in OUTCOMES:
        yield from keys(method, peer.call(method, signature, *body, variants({"fade_ms": 0})))
    yield from keys("SampleLights", peer.call("SampleLights", "as", ["status"])[0])
    yield from keys("SamplePixels", peer.call("SamplePixels", "su", "bar", 4))
    for light, look in peer.call("GetScene", "s", "work").items():
        yield from keys(f"GetScene {light}", look)
    yield f"ReleaseNamed of no claim: {peer.call('ReleaseNamed', 's', 'no-such')}"


def signals(live):
    peer = live.peer
    peer.listen()
    live.set("desk", color="plum", brightness=12, pattern="flash", period_ms=700, repeat=900)
    peer.call(
        "Release", "u", peer.call("Claim", "sa{sv}a{sv}", "desk", variants({"on": False}), {})
    )
    live.config.write_text(BOARD + '[light."a-b_c é"]\nchip = "front"\nchannels = "C2"\n')
    peer.call("Reload")
    live.config.write_text(BOARD)
    peer.call("Reload")
    heard = []
    eventually(lambda: heard.extend(peer.heard()) or "InterfacesRemoved" in str(heard))
    for path, member, body in heard:
        if member in ("InterfacesAdded", "InterfacesRemoved"):
            yield f"{path} sends {member} {body[0]}"
        elif member == "ClaimEnded":
            yield f"{path} sends {member} id"
        elif member == "PropertiesChanged" and path.endswith("/desk"):
            yield from keys(f"{path} sends {member}", body[1])
    live.config.write_text("no-such = 1")
    yield f"Reload of a bad config: {outcome(peer, 'Reload', None)}"


def test_the_bus_api_is_kept(live):
    live.start(BOARD, "--simulate")
    assert_kept("dbus", [*members(live.peer), *replies(live), *signals(live)])
