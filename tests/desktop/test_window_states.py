"""The window when something is wrong, when nothing happens, and at its limits."""

import subprocess
import sys
import time

from ledd_common.version import VERSION
from support.boards import ROOT
from support.folders import make_led
from support.live import BIN, count_wakeups, eventually


def test_it_says_what_to_do_and_recovers_by_itself(live, desktop, board):
    live.config = live.folder / "a&<b>.toml"
    desktop.open().wait_for_text('ledd Is Not Running\nStart it with "ledd --session".')
    live.start("", "--simulate")
    desktop.wait_for_text(f"Add any others to {live.config}")
    assert "No Lights" in desktop.text()
    live.config.write_text(board)
    live.ctl("reload")
    desktop.find("switch", "keys")

    live.config.write_text(board.replace("[light.keys]", '[light."<b>keys</b> & more"]'))
    live.ctl("reload")
    desktop.wait_for_text("<b>keys</b> & more")
    assert "keys" not in desktop.names("switch")

    live.stop()
    eventually(lambda: desktop.names("switch") == [])
    live.start(board, "--simulate")
    desktop.find("switch", "keys").click()
    eventually(lambda: live.json("get", "keys")["on"])


def test_it_waits_for_a_bus_that_is_not_there_yet(live, desktop, board):
    address = live.env["DBUS_SYSTEM_BUS_ADDRESS"]
    desktop.open(flags=()).wait_for_text("Cannot Reach ledd")
    command = ["dbus-daemon", "--session", "--nofork", f"--address={address}"]
    bus = live.spawn(command, stderr=subprocess.DEVNULL)
    desktop.wait_for_text("sudo systemctl start ledd")
    bus.terminate()
    desktop.wait_for_text("Cannot Reach ledd")


def test_a_refusal_is_explained_and_the_control_goes_back(live, desktop, board):
    policy = live.folder / "strict.conf"
    policy.write_text(
        "<busconfig><include>/usr/share/dbus-1/session.conf</include><policy context='default'>"
        "<deny send_interface='org.ledd1.Manager' send_member='Set'/></policy></busconfig>"
    )
    command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={policy}"]
    bus = live.spawn(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    strict = {"DBUS_SYSTEM_BUS_ADDRESS": bus.stdout.readline().strip()}
    live.config.write_text(board)
    command = [word for word in live.command("--simulate") if word != "--session"]
    live.spawn(command, strict, stderr=subprocess.DEVNULL)

    switch = desktop.open(flags=(), **strict).find("switch", "keys")
    switch.click()
    desktop.wait_for_text('Could not change "keys"')
    assert "sudo usermod -aG leds" in desktop.text()
    eventually(lambda: not switch.has_state("checked"))
    desktop.find("button", "work").click()
    eventually(lambda: "Could not" not in desktop.text())


def test_find_lights_asks_once_for_the_right_and_tells_how_it_went(live, desktop):
    command = ["dbus-daemon", "--session", "--nofork", "--print-address"]
    bus = live.spawn(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    live.env |= {
        "DBUS_SYSTEM_BUS_ADDRESS": bus.stdout.readline().strip(),
        "LEDD_SYSFS": str(live.folder / "sys"),
        "RUNTIME_DIRECTORY": str(live.folder),
    }
    live.config.write_text("")
    live.spawn([word for word in live.command() if word != "--session"], stderr=subprocess.DEVNULL)
    pkexec, asked = live.folder / "bin/pkexec", live.folder / "asked"
    pkexec.parent.mkdir()
    button = desktop.open(flags=(), PATH=str(pkexec.parent)).find("button", "Find Lights")

    def search(answer):
        pkexec.write_text(f'#!/bin/sh\nshift\necho "$@" >>{asked}\n{answer}\n')
        pkexec.chmod(0o755)
        eventually(lambda: button.has_state("sensitive"))
        button.click()

    button.click()
    desktop.wait_for_text("Could not find lights\nThis needs pkexec")
    search("echo '<b>Not</b> authorized' >&2; exit 127")
    desktop.wait_for_text("Could not find lights\n<b>Not</b> authorized.")
    search('exec "$@"')
    desktop.wait_for_text("No new lights were found")
    make_led(live.folder / "sys", "ACT", "mmc0")
    search('exec "$@"')
    desktop.wait_for_text("Left to the system")
    assert "Could not" not in desktop.text()
    detect = f"{BIN}/ledd --detect --save --reload --config {live.config}"
    assert asked.read_text().splitlines() == [detect] * 3


def test_a_shortfall_is_told_only_among_the_lights_options(live, desktop):
    live.start((ROOT / "config/demo.toml").read_text(), "--simulate")
    live.ctl("scene", "evening", "--fade", "0")
    cause = eventually(lambda: live.json("get", "logo")["shortfall"])
    opener = desktop.open().find("button", "logo options")
    desktop.wait_for_text("orangered")
    assert cause[1:] not in desktop.text()
    opener.click()
    desktop.wait_for_text(cause)
    live.set("logo", on=False)
    eventually(lambda: cause not in desktop.text())


def test_a_wide_window_has_two_columns_and_a_menu(live, desktop, board):
    live.start(board, "--simulate")
    scene, light = desktop.open().find("button", "work"), desktop.find("list item", "status")
    desktop.resize(1200, 800)
    eventually(lambda: light.box[0] >= 600 and light.box[1] < 300 and scene.box[0] < 100)
    desktop.find("button", "status options").click()
    for width in (1155, 1140, 585, 570):

        def fits(width=width):
            left, _top, row_width, _height = light.box
            assert (left > 500) == (width == 1155)
            assert width / 3 < row_width and left + row_width < width - 10

        desktop.resize(width, 800)
        eventually(fits)

    desktop.choose("Main Menu", "Keyboard Shortcuts")
    desktop.wait_for_text("Save Scene\nCtrl+S")
    desktop.choose("Main Menu", "About Lights")
    desktop.wait_for_text(VERSION)


def test_a_faulty_chip_is_shown_with_its_advice_until_it_is_mended(live, window):
    live.ctl("inject", "front", "nak")
    live.set("keys", on=True)
    window.wait_for_text('Chip "front" is not working')
    assert live.chip("front")["cure"][1:] in window.text()
    assert window.text().count('Its chip, "front", is not working.') == 2
    live.ctl("inject", "front", "none")
    eventually(lambda: "not working" not in window.text())


def test_at_rest_it_does_not_wake(live, window):
    live.set("status", color="red", pattern="blink", period_ms=100, repeat=2, fade_ms=200)
    window.find("slider", "keys brightness").slide_to(30)
    window.wait_for_text("30%")

    def sleeps_for_three_seconds():
        before = count_wakeups([window.process.pid])
        time.sleep(3)
        assert count_wakeups([window.process.pid]) == before

    eventually(sleeps_for_three_seconds, 40)


def test_long_names_fit_360_pixels_and_every_control_has_a_name(live, desktop, board):
    long = "W" * 64
    pattern = f'[pattern.{long}]\nsteps = [{{ brightness = 50, hold = "1s" }}]'
    live.start(board.replace("status", long).replace("work", long) + pattern, "--simulate")
    live.set(long, pattern=long)
    live.ctl("claim", long, "--color", "red", "--name", long)
    desktop.open(ADW_DEBUG_COLOR_SCHEME="prefer-dark").find("button", f"{long} options").click()
    desktop.find("slider", f"{long} hue")
    desktop.resize(360, 1300)
    roles = ("button", "slider", "switch", "text", "combo box")

    def fits():
        assert "WIDTH=360" in desktop.geometry()
        controls = desktop.nodes(lambda node: node.role in roles)
        assert len(controls) > 25
        for control in controls:
            left, _top, width, _height = control.box
            assert 0 <= left <= left + width <= 360, control.name
            assert control.name and not control.name.startswith(("Gtk", "Adw", "ledd_desktop"))

    eventually(fits)
    assert max(desktop.pixel(10, 70)) < 64


def test_options_that_were_closed_let_the_window_become_narrow(window):
    opener = window.find("button", "status options")
    opener.click()
    window.find("slider", "status hue")
    opener.click()
    eventually(lambda: not opener.has_state("expanded"))
    window.resize(360, 1300)
    eventually(lambda: opener.box[0] + opener.box[2] <= 360)


def test_a_name_that_is_typed_while_ledd_restarts_can_be_saved(live, window):
    window.find("button", "Save Scene").click()
    entry = window.find("text", "Scene name")
    live.stop()
    window.wait_for_text("ledd --session")
    entry.enter_text("mine")
    live.start()
    window.find("switch", "status")
    assert window.find("button", "Save").has_state("sensitive")
    window.find("button", "Save").click()
    eventually(lambda: live.json("list")["saved_scenes"] == ["mine"])


def test_a_hundred_lights_all_follow_one_change(live, desktop):
    pca = 'driver = "pca9685"\nbus = 1\noutput = "source"'
    chips = [f"[chip.c{n}]\n{pca}\naddress = {0x40 + n}" for n in range(7)]
    lights = [f'[light.l{n}]\nchip = "c{n // 16}"\nchannels = [{n % 16}]' for n in range(100)]
    live.start("\n".join(chips + lights), "--simulate")
    desktop.open().find("slider", "l99 brightness").slide_to(10)
    eventually(lambda: live.json("get", "l99")["brightness"] == 10)
    sliders = desktop.nodes(lambda node: node.name.endswith(" brightness"))
    for brightness in range(1, 43):
        live.set("all", brightness=brightness)
    eventually(lambda: [slider.value for slider in sliders] == [42] * 100)


def test_a_scene_gets_its_dots_when_it_is_scrolled_into_view(live, desktop, board):
    scenes = "".join(f'[scene.s{n}]\nlights.status = {{ color = "red" }}\n' for n in range(30))
    live.start(board + scenes, "--simulate")
    last = desktop.open().find("button", "s29")
    live.config.write_text(board + scenes.replace('"red"', '"blue"'))
    live.ctl("reload")

    def has_a_blue_dot():
        left, top, _width, height = last.box
        if top + height > 700:
            desktop.xdotool("mousemove", 10, 300, "click", "--repeat", 3, 5)
            return False
        return desktop.pixel(left + 25, top + 27) == (0, 0, 255)

    eventually(has_a_blue_dot)


def test_without_gtk_it_says_what_to_install(live):
    hide_gi = "import sys; sys.modules['gi'] = None; import ledd_desktop.__main__"
    result = live.run(sys.executable, "-c", hide_gi)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "sudo apt install python3-gi gir1.2-gtk-4.0 gir1.2-adw-1" in result.stderr


def test_without_a_display_it_says_so(live):
    env = {"DISPLAY": "", "GDK_BACKEND": "x11"}
    result = live.run(sys.executable, "-m", "ledd_desktop", env=env)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "no display" in result.stderr
