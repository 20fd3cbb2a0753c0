"""A real Home Assistant finds the board, drives it, and follows it."""

from support.broker import Bridge
from support.live import eventually

BOARD = """
chip.front = { driver = "cat3626", bus = 1 }
chip.pins = { driver = "gpio", gpiochip = "gpiochip0" }
light.status = { chip = "front", red = "A1", green = "B1", blue = "C1" }
light."café/#1" = { chip = "pins", channels = [4] }
scene.evening.lights.all = { color = "2200K", brightness = 40 }
"""
EXTRA = """
chip.lamp = { driver = "xrp7620", bus = 2 }
light.desk = { chip = "lamp", channels = "LED1" }
scene.night.lights.all = { on = false }
"""
STATUS, CAFE, FRONT = "light.pi_status", "light.pi_cafe_1", "binary_sensor.pi_chip_front"
ENTITIES = {STATUS, CAFE, FRONT, "binary_sensor.pi_chip_pins"}
ENTITIES |= {"scene.pi_evening", "number.pi_dimmer"}
EXTRAS = {"light.pi_desk", "binary_sensor.pi_chip_lamp", "scene.pi_night"}


def reload(live, board):
    live.config.write_text(board)
    live.ctl("reload")


def test_a_board_is_one_device_that_obeys(live, broker, ha):
    live.start(BOARD, "--simulate")
    Bridge(live, broker.url)
    ha.start()
    ha.expect_only(ENTITIES)
    assert {entity["device"] for entity in ha.entities().values()} == {"pi"}
    ha.expect(STATUS, state="off", supported_color_modes=["color_temp", "rgb"])
    ha.expect(CAFE, state="off", supported_color_modes=["brightness"])
    assert {"off", "breathe", "blink"} <= set(ha.entities()[STATUS]["effect_list"])

    sent = [{"brightness": level} for level in range(1, 256)]
    sent += [{"rgb_color": [0, 128, 128]}, {"rgb_color": [255, 0, 0], "brightness": 64}]
    sent += [{"color_temp_kelvin": 2700}, {"effect": "breathe"}, {"effect": "off"}]
    for data in sent:
        ha.call(STATUS, "turn_on", **data)
        ha.expect(STATUS, state="on", **data)
    assert live.json("get", "status")["color"] == "2700K"

    ha.call(CAFE, "turn_on", brightness=51, transition=600)
    ha.expect(CAFE, brightness=51)
    assert live.peer.call("Sample", "s", "café/#1")[0]["remaining_ms"][1] > 500_000

    ha.call(STATUS, "turn_on", flash="short")
    eventually(lambda: len(live.peer.call("ListClaims")) == 1)
    eventually(lambda: not live.peer.call("ListClaims"))
    ha.expect(STATUS, state="on", brightness=64, effect="off")

    ha.call("scene.pi_evening", "turn_on")
    ha.expect(STATUS, brightness=102, color_temp_kelvin=2200)
    ha.call("number.pi_dimmer", "set_value", value=30)
    ha.expect("number.pi_dimmer", state="30")
    assert live.json("get", "status")["dimmer"] == 30
    ha.call(STATUS, "turn_off")
    ha.expect(STATUS, state="off")

    live.ctl("claim", "status", "--name", "alarm", "--color", "red")
    ha.expect(STATUS, state="on", rgb_color=[255, 0, 0], holder="alarm")

    ha.expect(FRONT, state="off", category="diagnostic")
    live.ctl("inject", "front", "nak")
    live.ctl("release", "alarm")
    ha.expect(FRONT, state="on")
    ha.expect(STATUS, state="unavailable")
    ha.expect(CAFE, state="on")
    live.ctl("inject", "front", "none")
    ha.expect(STATUS, state="off")


def test_each_part_may_be_killed(live, broker, ha):
    ha.start()
    bridge = Bridge(live, broker.url)
    live.start(BOARD, "--simulate")
    ha.expect(STATUS, state="off")

    bridge.kill()
    for entity in ENTITIES:
        ha.expect(entity, state="unavailable")
    live.set("status", brightness=20)
    bridge.start()
    ha.expect(STATUS, state="on", brightness=51)

    live.daemon.kill()
    ha.expect(STATUS, state="unavailable")
    live.start(None, "--simulate").set("status", brightness=40)
    ha.expect(STATUS, state="on", brightness=102)

    broker.kill()
    ha.expect(STATUS, state="unavailable")
    live.set("status", brightness=60)
    broker.start()
    ha.expect(STATUS, state="on", brightness=153)


def test_a_reload_leaves_no_orphans_whoever_was_down(live, broker, ha):
    live.start(BOARD + EXTRA, "--simulate")
    bridge, net = Bridge(live, broker.url), broker.listen()
    ha.start()
    ha.expect_only(ENTITIES | EXTRAS)
    reload(live, BOARD)
    ha.expect_only(ENTITIES)

    for bridge_down, ha_down in ((True, False), (False, True), (True, True)):
        reload(live, BOARD + EXTRA)
        ha.expect_only(ENTITIES | EXTRAS)
        ha.expect("light.pi_desk", state="off")
        if bridge_down:
            bridge.kill()
        if ha_down:
            ha.stop()
        reload(live, BOARD)
        if not bridge_down:
            net.expect("ledd/pi/light/desk", "")
        if ha_down:
            net.last.pop("homeassistant/status", None)
            ha.start()
            net.expect("homeassistant/status", "online")
        if bridge_down:
            bridge.start()
        ha.expect_only(ENTITIES)
        ha.expect(STATUS, state="off")
