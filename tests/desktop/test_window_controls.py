"""What the window's controls do to the lights, and what they show of them."""

import signal
import time

import pytest
from jeepney import HeaderFields, MatchRule, message_bus

from support.folders import holds, make_led
from support.live import eventually, variants

RED, BLUE, UNLIT = (255, 0, 0), (0, 0, 255), (0x33, 0x33, 0x38)
STRIP = """
[chip.strip]
driver = "ws2812"
spi = "0.0"
pixels = 8

[light.bar]
chip = "strip"
"""
KERNEL_LEDS = """
[chip.kernel]
driver = "sysfs"

[light.act]
chip = "kernel"
channels = ["ACT"]
start = "kernel"

[light.unplugged]
chip = "kernel"
channels = ["gone::status"]
"""


def expect(live, light, **wanted):
    def check():
        found = live.json("get", light)
        assert {key: found[key] for key in wanted} == wanted

    eventually(check)


def overhear_calls(live):
    """Return a function that lists the calls to ledd's manager so far, each as method and body."""
    peer = live.new_peer()
    rule = MatchRule(type="method_call", interface="org.ledd1.Manager", eavesdrop=True)
    peer.send(message_bus.AddMatch(rule))
    queue = peer.connection.filter(rule, bufsize=10_000).queue

    def calls():
        peer.send(message_bus.GetId())
        return [
            (call.header.fields[HeaderFields.member], call.body)
            for call in queue
            if call.header.fields[HeaderFields.sender] != live.peer.connection.unique_name
        ]

    return calls


def swatch_colour(window, light):
    left, top, _width, _height = window.find("list item", light).box
    return window.pixel(left + 30, top + 32)


def test_the_switch_the_slider_and_the_dimmer_change_the_lights(live, window):
    window.find("switch", "keys").click()
    expect(live, "keys", on=True, brightness=100)
    window.find("slider", "keys brightness").slide_to(40)
    expect(live, "keys", on=True, brightness=40)
    window.find("switch", "keys").click()
    expect(live, "keys", on=False, brightness=40)
    window.find("slider", "Dimmer").slide_to(25)
    expect(live, "status", on=False, dimmer=25)
    window.wait_for_text("All lights at 25%")


def test_a_light_has_only_the_controls_that_it_can_use(live, window):
    for light in ("status", "keys", "ceiling", "charge"):
        window.find("button", f"{light} options").click()
    assert window.find("slider", "charge hue").range == (0, 120)
    assert {name for name in window.names("slider") if "brightness" not in name} == {
        "Dimmer",
        "status hue",
        "status temperature",
        "ceiling temperature",
        "charge hue",
    }
    assert "power" in window.names("switch")
    assert "power brightness" not in window.names("slider")
    assert {"status blue", "charge yellow"} <= set(window.names("button"))
    assert not {"charge blue", "keys red", "ceiling red"} & set(window.names("button"))
    assert window.find("slider", "ceiling temperature").range == (2700, 5000)

    window.find("slider", "ceiling temperature").slide_to(3000)
    expect(live, "ceiling", on=True, color="3000K")
    window.find("button", "status blue").click()
    expect(live, "status", on=True, color="blue")
    window.find("slider", "status hue").slide_to(60)
    expect(live, "status", color="#ffff00")


def test_it_follows_changes_and_writes_none_of_them_back(live, window):
    window.find("button", "status options").click()
    hue = window.find("slider", "status hue")
    calls = overhear_calls(live)
    live.set("status", color="#00ffff", brightness=33.3, pattern="breathe", dimmer=70)
    window.wait_for_text("#00ffff 33.3% breathe")
    eventually(lambda: hue.value == 180)
    assert window.find("switch", "status").has_state("checked")
    assert window.find("slider", "status brightness").value == pytest.approx(33.3)
    live.set("status", color="2700K", pattern="none")
    eventually(lambda: window.find("slider", "status temperature").value == 2700)
    live.set("all", on=False, dimmer=50)
    eventually(lambda: window.find("slider", "Dimmer").value == 50)

    # This request goes out after any that the window might have made by itself.
    window.find("switch", "keys").click()
    expect(live, "keys", on=True)
    reads = ("Describe", "Sample", "SampleLights", "GetScene", "ListClaims", "Resolve")
    assert [call for call in calls() if call[0] not in reads] == [
        ("Set", ("keys", {"on": ("b", True)}))
    ]


def test_a_swatch_has_the_lights_colour_and_moves_with_its_pattern(live, window):
    assert max(swatch_colour(window, "status")) < 64
    live.set("status", color="blue")
    eventually(lambda: swatch_colour(window, "status") == (0, 0, 255))
    live.set("status", color="red", pattern="blink")
    eventually(lambda: swatch_colour(window, "status") == (255, 0, 0))
    eventually(lambda: max(swatch_colour(window, "status")) < 64)
    eventually(lambda: swatch_colour(window, "status") == (255, 0, 0))


def test_a_stuck_service_blocks_nothing_and_then_gets_the_newest_position(live, window):
    slider = window.find("slider", "keys brightness")
    calls = overhear_calls(live)
    live.daemon.send_signal(signal.SIGSTOP)
    try:
        slider.slide_to(1)
        eventually(lambda: bool(calls()))
        for position in range(2, 61):
            slider.slide_to(position)
        assert slider.value == 60
    finally:
        live.daemon.send_signal(signal.SIGCONT)
    # The answer to the first position must not pull the slider back.
    while live.peer.call("Sample", "s", "keys")[0]["brightness"] != ("d", 60):
        assert slider.value == 60
    sent = [body[1]["brightness"][1] for method, body in calls() if method == "Set"]
    assert (sent[0], sent[-1]) == (1, 60)
    assert len(sent) <= 3  # On a slow machine the first call may time out, which lets one more go.


def test_a_drag_is_sent_before_the_button_is_let_go_and_the_wheel_changes_nothing(live, window):
    left, top, width, height = window.find("slider", "keys brightness").box
    middle = top + height // 2 + 5
    window.xdotool("mousemove", left + width // 2, middle, "click", "--repeat", 3, 5)
    window.find("switch", "status").click()
    expect(live, "status", on=True)
    expect(live, "keys", on=False, brightness=100)
    window.xdotool("mousedown", 1, "sleep", 0.1, "mousemove", left + width // 4, middle)
    eventually(lambda: 10 < live.json("get", "keys")["brightness"] < 35)
    window.xdotool("mouseup", 1)


def test_scenes_are_shown_saved_renamed_and_deleted(live, window):
    def first_dot(scene):
        left, top, _width, _height = window.find("button", scene).box
        return window.pixel(left + 25, top + 27)

    eventually(lambda: (first_dot("work"), first_dot("alert")) == ((0, 255, 0), (255, 0, 0)))
    window.find("button", "work").click()
    expect(live, "status", on=True, color="lime")
    eventually(lambda: window.find("button", "work").description == "Active scene")

    window.find("button", "Save Scene").click()
    window.find("text", "Scene name").enter_text("night")
    window.wait_for_text("A scene in the config has this name")
    assert not window.find("button", "Save").has_state("sensitive")
    window.find("text", "Scene name").enter_text(" Tea & <b>cake ")
    window.find("button", "Save").click()
    window.find("button", "Tea & <b>cake")
    assert live.json("list")["saved_scenes"] == ["Tea & <b>cake"]
    assert len(live.peer.call("GetScene", "s", "Tea & <b>cake")) == 5
    assert "Edit work" not in window.names("button")

    window.choose("Edit Tea & <b>cake", "Rename…")
    window.find("text", "Scene name").enter_text("night")
    window.wait_for_text("Another scene has this name")
    assert not window.find("button", "Rename").has_state("sensitive")
    window.find("text", "Scene name").enter_text("<i>Tea")
    window.find("button", "Rename").click()
    eventually(lambda: window.find("button", "<i>Tea").description == "Active scene")

    window.find("button", "Save Scene").click()
    window.find("text", "Scene name").enter_text("<i>Tea")
    window.find("switch", "Include all lights").click()
    eventually(lambda: not window.find("button", "Replace").has_state("sensitive"))
    window.find("switch", "Include keys").click()
    eventually(lambda: window.find("button", "Replace").has_state("sensitive"))
    window.find("button", "Replace").click()
    eventually(lambda: list(live.peer.call("GetScene", "s", "<i>Tea")) == ["keys"])

    window.choose("Edit <i>Tea", "Delete…")
    window.wait_for_text('"<i>Tea" will be gone')
    window.find("button", "Delete").click()
    eventually(lambda: "<i>Tea" not in window.names("button"))
    assert live.json("list")["saved_scenes"] == []


def test_a_scene_that_a_reload_changes_has_its_new_dots_at_once(live, window, board):
    left, top, _width, _height = window.find("button", "work").box
    live.config.write_text(board.replace('"lime"', '"blue"'))
    live.ctl("reload")
    eventually(lambda: window.pixel(left + 25, top + 27) == (0, 0, 255))


def test_a_claim_names_its_holder_and_only_an_alert_can_be_released(live, window):
    def claim(light, look, **options):
        live.peer.call("Claim", "sa{sv}a{sv}", light, variants(look), variants(options))

    live.set("status", color="blue", brightness=20)
    claim("status", {"color": "red", "brightness": 100}, name="<i>disk</i> full", detach=True)
    claim("keys", {"on": True}, label="rule typing")
    window.wait_for_text("Held by <i>disk</i> full\nred 100%")
    window.wait_for_text("Held by rule typing")
    assert window.find("slider", "status brightness").value == 20
    assert window.find("switch", "keys").description == "Held by rule typing"
    assert [name for name in window.names("button") if name.startswith("Release")] == [
        "Release <i>disk</i> full"
    ]
    window.find("button", "Release <i>disk</i> full").click()
    expect(live, "status", color="blue", holder="")
    eventually(lambda: "disk" not in window.text())


def test_a_claim_that_only_dims_is_named_and_darkens_the_swatch(live, window):
    live.set("status", color="blue")
    night = live.new_peer()
    night.call(
        "Claim",
        "sa{sv}a{sv}",
        "status",
        variants({"dimmer": 20}),
        variants({"label": "rule night"}),
    )
    window.wait_for_text("Dimmed to 20% by rule night")
    eventually(lambda: 64 < swatch_colour(window, "status")[2] < 160)
    assert "Held by" not in window.text()
    assert window.find("slider", "Dimmer").value == 100
    night.close()
    eventually(lambda: "Dimmed" not in window.text())


def test_a_kernel_led_is_taken_by_its_slider_and_given_back_by_its_pattern(live, desktop):
    live.env |= {"LEDD_SYSFS": str(live.folder / "sys"), "RUNTIME_DIRECTORY": str(live.folder)}
    led = make_led(live.folder / "sys", "ACT", "mmc0")
    live.start(KERNEL_LEDS)
    desktop.open().wait_for_text("act\nLeft to the system")
    assert live.json("get", "unplugged")["fault"][1:] in desktop.text()
    desktop.find("slider", "act brightness").slide_to(50)
    eventually(lambda: holds(led, "trigger", "brightness") == ["none", "47"])

    desktop.find("button", "act options").click()
    desktop.wait_for_text("Pattern")
    _chooser, its_button = desktop.nodes(lambda node: node.description == "Pattern of act")
    its_button.click()
    desktop.wait_for_text("heartbeat")
    assert "rainbow" not in desktop.text()
    desktop.xdotool("key", "End", "Return")
    eventually(lambda: holds(led, "trigger") == ["mmc0"])


def test_a_row_of_pixels_has_a_fill_which_its_swatch_shows(live, desktop):
    live.start(STRIP, "--simulate").set("bar", color="blue")
    desktop.open().find("button", "bar options").click()
    desktop.find("slider", "bar fill").slide_to(25)
    expect(live, "bar", fill=25, brightness=100)
    desktop.wait_for_text("blue 100% fill 25%")
    eventually(lambda: max(swatch_colour(desktop, "bar")) < 64)
    live.set("bar", fill=90)
    eventually(lambda: desktop.find("slider", "bar fill").value == 90)
    eventually(lambda: swatch_colour(desktop, "bar") == (0, 0, 255))


def pixels_shown(window, light, count):
    left, top, width, height = window.find("image", f"{light} pixels").box
    # AT-SPI reports a box 5 to 10 pixels too high, by the window's border.
    places = [(left + width * (2 * n + 1) // (2 * count), top + height) for n in range(count)]
    return window.pixels(places)


def test_a_row_shows_its_pixels_and_asks_for_them_only_while_it_is_in_view(live, desktop, board):
    live.start(STRIP + board, "--simulate").set("bar", color="blue", fill=50)
    desktop.open().find("button", "bar options").click()
    eventually(lambda: pixels_shown(desktop, "bar", 8) == [BLUE] * 4 + [UNLIT] * 4)
    assert not {"bar speed", "bar spread"} & set(desktop.names("slider"))

    desktop.find("button", "bar Level gradient").click()
    expect(live, "bar", colors=["lime", "yellow", "red"])
    desktop.find("slider", "bar first pixel").slide_to(240)
    desktop.find("slider", "bar fill").slide_to(100)
    expect(live, "bar", colors=["#0000ff", "yellow", "red"])
    eventually(lambda: pixels_shown(desktop, "bar", 8)[::7] == [BLUE, RED])

    live.set("bar", color="blue", pattern="blink")
    desktop.wait_for_text("Speed\nEvery 1s")
    desktop.find("slider", "bar speed").slide_to(60)
    desktop.find("slider", "bar spread").slide_to(10)
    expect(live, "bar", pattern="blink", period_ms=2000, spread=1)
    for first_pixel in (BLUE, UNLIT, BLUE):
        eventually(
            lambda first=first_pixel: (
                (shown := pixels_shown(desktop, "bar", 8))[0] == first and shown.count(BLUE) == 4
            )
        )

    calls = overhear_calls(live)

    def is_quiet():
        before = len(calls())
        time.sleep(0.5)
        return len(calls()) == before

    assert not is_quiet()
    desktop.resize(640, 300)
    eventually(is_quiet)
    live.set("bar", color="red", pattern="none")
    desktop.resize(640, 760)
    eventually(lambda: pixels_shown(desktop, "bar", 8) == [RED] * 8)
    eventually(is_quiet)


def test_a_group_has_the_controls_of_its_members_and_follows_them(live, desktop, board):
    live.start(board + '[group]\n"<b>case" = ["keys", "status"]', "--simulate")
    desktop.open().find("slider", "<b>case brightness").slide_to(40)
    desktop.wait_for_text("<b>case\nkeys, status")
    desktop.find("button", "<b>case options").click()
    desktop.find("button", "<b>case blue").click()
    expect(live, "status", on=True, color="blue", brightness=40)
    expect(live, "keys", on=True, brightness=40)
    expect(live, "ceiling", on=False)

    live.set("status", on=False)
    live.set("keys", brightness=70)
    eventually(lambda: desktop.find("slider", "<b>case brightness").value == 70)
    desktop.find("switch", "<b>case").click()
    expect(live, "keys", on=False)
    live.config.write_text(board)
    live.ctl("reload")
    eventually(lambda: "Groups" not in desktop.text())


def test_it_can_be_worked_by_keyboard_alone(live, window):
    def tab_to(role, name):
        control = window.find(role, name)
        for _ in range(20):
            if control.has_state("focused"):
                return
            window.press("Tab")
            time.sleep(0.05)
        pytest.fail(f"Tab does not reach {name}")

    tab_to("button", "work")
    window.press("space")
    expect(live, "status", color="lime", brightness=100)
    tab_to("slider", "status brightness")
    window.press("Left", "Left")
    expect(live, "status", brightness=90)
    window.press("Tab", "space")
    expect(live, "status", on=False)
    window.press("Tab", "space")
    tab_to("slider", "status temperature")
    window.press("Tab", *"teall", "Return")
    window.wait_for_text('Could not change "status"\nNo colour "teall"; did you mean "teal"?')
    window.press("BackSpace", "Return")
    expect(live, "status", on=True, color="teal")
    eventually(lambda: "Could not" not in window.text())
    window.press("ctrl+q")
    assert window.process.wait(20) == 0


def test_without_animations_a_row_still_shows_the_end_of_its_fade(live, desktop):
    with (live.folder / "xdg/gtk-4.0/settings.ini").open("a") as settings:
        settings.write("gtk-enable-animations=false\n")
    live.start(STRIP, "--simulate").set("bar", color="blue")
    desktop.open()
    eventually(lambda: pixels_shown(desktop, "bar", 8) == [BLUE] * 8)
    calls = overhear_calls(live)
    live.set("bar", color="red", fade_ms=1000)
    eventually(lambda: pixels_shown(desktop, "bar", 8) == [RED] * 8)
    assert len(calls()) < 10


def test_open_options_follow_a_reload_that_changes_what_the_light_can_do(live, window, board):
    window.find("button", "charge options").click()
    assert window.find("slider", "charge hue").range == (0, 120)
    live.config.write_text(board.replace("green = 3", "green = 3\nblue = 5"))
    live.ctl("reload")
    window.find("button", "charge blue").click()
    expect(live, "charge", on=True, color="blue")
    assert window.find("slider", "charge hue").range == (0, 359)
