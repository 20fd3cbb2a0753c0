"""The GTK application: its identity, its style sheet and its keyboard shortcuts."""

from pathlib import Path

from gi.repository import Adw, Gdk, Gio, GLib, Gtk

from ledd_desktop.menu import SHORTCUTS
from ledd_desktop.window import Window

APP_ID = "org.ledd1.Desktop"

_DATA = Path(__file__).parent / "data"


class Application(Adw.Application):
    def __init__(self, session: bool) -> None:
        # A second launch must not raise the first window, which may show another ledd.
        super().__init__(application_id=APP_ID, flags=Gio.ApplicationFlags.NON_UNIQUE)
        self._session = session
        GLib.set_prgname(APP_ID)  # On X11, this ties the window to its launcher.
        GLib.set_application_name("Lights")

    def do_startup(self) -> None:
        Adw.Application.do_startup(self)
        style = Gtk.CssProvider()
        style.load_from_path(str(_DATA / "style.css"))
        display = Gdk.Display.get_default()
        Gtk.StyleContext.add_provider_for_display(
            display, style, Gtk.STYLE_PROVIDER_PRIORITY_APPLICATION
        )
        Gtk.IconTheme.get_for_display(display).add_search_path(str(_DATA))
        Gtk.Window.set_default_icon_name(APP_ID)
        for action, (_title, keys) in SHORTCUTS.items():
            self.set_accels_for_action(action, keys)

    def do_activate(self) -> None:
        Window(self, self._session).present()
