"""The real window on a virtual screen, read and worked through AT-SPI as a screen reader would.

AT-SPI is spoken directly, because libatspi can join only one bus in the life of a process.
"""

import os
import subprocess
import sys

from jeepney import DBusAddress, Properties, message_bus, new_method_call

from support.live import Refused, eventually

REGISTRY = "org.a11y.atspi.Registry"
GNOME_SETTINGS = "[Settings]\ngtk-font-name=Cantarell 11\ngtk-decoration-layout=:close\n"
STATES = {"checked": 4, "expanded": 10, "focusable": 11, "focused": 12, "sensitive": 24}


class Node:
    """One accessible object."""

    def __init__(self, peer, service, path):
        self._peer = peer
        self._service = service
        self._path = path

    def _send(self, message):
        try:
            return self._peer.send(message)
        except Refused as error:  # As an assertion, it makes `eventually` try again.
            raise AssertionError(f"the window changed while it was read: {error}") from None

    def _address(self, interface):
        return DBusAddress(self._path, self._service, f"org.a11y.atspi.{interface}")

    def _call(self, interface, method, signature=None, *body):
        return self._send(new_method_call(self._address(interface), method, signature, body))

    def _get(self, interface, name):
        _signature, value = self._send(Properties(self._address(interface)).get(name))
        return value

    @property
    def name(self):
        name = self._get("Accessible", "Name")
        # libadwaita 1.2 names a dialog's buttons twice over, as in "Save Save".
        first, _, second = name.partition(" ")
        return first if first == second else name

    @property
    def label(self):
        """GTK 4.18 gives a menu's item no name, only a relation to its label."""
        if name := self.name:
            return name
        [(_labelled_by, [label])] = self._call("Accessible", "GetRelationSet")
        return Node(self._peer, *label)._call("Text", "GetText", "ii", 0, -1)

    @property
    def description(self):
        return self._get("Accessible", "Description")

    @property
    def role(self):
        # The names of these roles differ between releases of GTK.
        role = self._call("Accessible", "GetRoleName")
        same = {
            "push button": "button",
            "toggle button": "button",
            "check box": "switch",
            "text box": "text",
            "entry": "text",
        }
        return same.get(role, role)

    @property
    def value(self):
        return self._get("Value", "CurrentValue")

    @property
    def range(self):
        return self._get("Value", "MinimumValue"), self._get("Value", "MaximumValue")

    @property
    def box(self):
        """Left, top, width and height within the window."""
        return self._call("Component", "GetExtents", "u", 1)

    def has_state(self, state):
        low_word, _high_word = self._call("Accessible", "GetState")
        return bool(low_word & 1 << STATES[state])

    def click(self):
        assert self._call("Action", "DoAction", "i", 0)

    def slide_to(self, value):
        self._send(Properties(self._address("Value")).set("CurrentValue", "d", value))

    def enter_text(self, text):
        assert self._call("EditableText", "SetTextContents", "s", text)

    def children(self):
        return [Node(self._peer, *child) for child in self._call("Accessible", "GetChildren")]

    def descendants(self):
        for child in self.children():
            yield child
            yield from child.descendants()


class Desktop:
    """A screen and an accessibility registry. The private bus of `live` serves AT-SPI too."""

    def __init__(self, live, size="1200x1300"):
        self._live = live
        self._peer = live.new_peer()
        self._errors = live.folder / "window-errors"
        self.process = None
        settings = live.folder / "xdg/gtk-4.0/settings.ini"
        settings.parent.mkdir(parents=True)
        settings.write_text(GNOME_SETTINGS)
        xvfb = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", f"{size}x24"]
        screen = live.spawn(xvfb, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self.env = {
            "DISPLAY": f":{screen.stdout.readline().strip()}",
            "AT_SPI_BUS_ADDRESS": live.address,
            "GTK_A11Y": "atspi",
            "GDK_BACKEND": "x11",
            "GSK_RENDERER": "cairo",
            "GDK_DISABLE": "gl,vulkan",
            "GSETTINGS_BACKEND": "memory",
            "ADW_DISABLE_PORTAL": "1",
            "GIO_USE_VFS": "local",
            "XDG_CONFIG_HOME": str(live.folder / "xdg"),
            "LC_ALL": "C.UTF-8",
            # Python hides the use of deprecated parts of GTK unless it is asked.
            "PYTHONWARNINGS": "always::DeprecationWarning",
        }
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        live.spawn(["/usr/libexec/at-spi2-registryd"], self.env, **quiet)
        eventually(lambda: self._peer.send(message_bus.NameHasOwner(REGISTRY)))

    def open(self, flags=("--session",), **env):
        with self._errors.open("a") as errors:
            command = [sys.executable, "-m", "ledd_desktop", *flags]
            self.process = self._live.spawn(command, self.env | env, stderr=errors)
        eventually(lambda: bool(self.nodes()), 60)
        return self

    def errors(self):
        return self._errors.read_text() if self._errors.exists() else ""

    def nodes(self, wanted=lambda node: True):
        assert self.process.poll() is None, self.errors()
        desktop = Node(self._peer, REGISTRY, "/org/a11y/atspi/accessible/root")
        return [n for app in desktop.children() for n in app.descendants() if wanted(n)]

    def names(self, role):
        return eventually(
            lambda: [node.name for node in self.nodes(lambda node: node.role == role)]
        )

    def find(self, role, name):
        """Wait for a control, and return the first that has this role and name."""

        def search():
            found = self.nodes(lambda node: node.name == name and node.role == role)
            assert found, f"no {role} {name!r} among {self.names(role)}"
            return found[0]

        return eventually(search)

    def choose(self, menu, item):
        """A menu's button wraps another, which takes the click."""
        self.find("button", menu).children()[0].click()

        def search():
            found = self.nodes(lambda node: node.role == "menu item" and node.label == item)
            assert found, f"no menu item {item!r}"
            return found[0]

        eventually(search).click()

    def text(self):
        return "\n".join(self.names("label"))

    def wait_for_text(self, text):
        def check():
            assert text in self.text()

        eventually(check)

    def xdotool(self, *words):
        result = self._live.run("xdotool", *map(str, words), env=self.env)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def _window_id(self):
        return self.xdotool("search", "--sync", "--onlyvisible", "--name", "^Lights$").split()[0]

    def press(self, *keys):
        """There is no window manager to give the window the keyboard."""
        self.xdotool("windowfocus", "--sync", self._window_id(), "key", *keys)

    def resize(self, width, height):
        self.xdotool("windowsize", self._window_id(), width, height)

    def geometry(self):
        return self.xdotool("getwindowgeometry", "--shell", self._window_id()).split()

    def picture(self):
        """The screen, as a binary PPM file."""
        command = "xwd -root -silent | xwdtopnm -quiet | pnmdepth -quiet 255"
        return subprocess.check_output(command, shell=True, env=os.environ | self.env)

    def pixels(self, places):
        """The colours at these places, all at one instant."""
        _magic, size, _depth, pixels = self.picture().split(b"\n", 3)
        starts = (3 * (y * int(size.split()[0]) + x) for x, y in places)
        return [tuple(pixels[start : start + 3]) for start in starts]

    def pixel(self, x, y):
        return self.pixels([(x, y)])[0]
