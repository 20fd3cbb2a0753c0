"""The signals by which a client follows claims, scenes and reloads."""

from support.boards import cat
from support.live import eventually, variants


def manager_signals(live):
    return [(member, *body) for path, member, body in live.peer.heard() if path == "/org/ledd1"]


def test_each_change_of_a_claim_is_signalled_even_beneath_another(live):
    live.start(cat())
    holder = live.new_peer()
    holder.call("Claim", "sa{sv}a{sv}", "status", {}, variants({"priority": 200}))
    live.peer.listen()
    hidden = holder.call("Claim", "sa{sv}a{sv}", "status", {}, {})
    assert manager_signals(live) == [("ClaimsChanged",)]
    for look in ({"color": "red"}, {"dimmer": 50}):
        holder.call("UpdateClaim", "ua{sv}", hidden, variants(look))
        assert manager_signals(live) == [("ClaimsChanged",)]
    holder.call("Release", "u", hidden)
    assert manager_signals(live) == [("ClaimsChanged",)]
    live.set("status", color="blue")
    assert manager_signals(live) == []
    holder.close()
    eventually(lambda: manager_signals(live) == [("ClaimsChanged",)])


def test_a_scene_that_is_saved_again_or_deleted_is_signalled(live):
    live.start(cat()).peer.call("SaveScene", "s", "mine")
    live.set("status", color="blue")
    live.peer.listen()
    for method in ("SaveScene", "DeleteScene"):
        live.peer.call(method, "s", "mine")
        assert ("SceneChanged", "mine") in manager_signals(live)


def test_reloaded_follows_all_that_the_reload_changed(live):
    live.start(cat()).peer.call("Claim", "sa{sv}a{sv}", "keys", {}, {})
    live.peer.listen()
    live.config.write_text(cat().replace("light.keys", "light.lamp"))
    live.peer.call("Reload")
    members = [member for member, *_ in manager_signals(live)]
    assert members[-1] == "Reloaded"
    assert {"InterfacesAdded", "InterfacesRemoved", "ClaimsChanged"} <= set(members)
