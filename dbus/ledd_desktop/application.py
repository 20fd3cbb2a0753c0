"""The GTK application: its identity, its style sheet and its keyboard shortcuts."""

from pathlib import Path

from gi.repository import Adw, Gdk, Gio, GLib, Gtk

from ledd_desktop.menu import SHORTCUTS
from ledd_desktop.window import Window

_APP_ID = "org.ledd1.Desktop"
_DATA = Path(__file__).parent / "data"


def run(session: bool) -> int:
    # A second launch must not raise the first window, which may show another ledd.
    application = Adw.Application(application_id=_APP_ID, flags=Gio.ApplicationFlags.NON_UNIQUE)
    GLib.set_prgname(_APP_ID)  # On X11, this ties the window to its launcher.
    GLib.set_application_name("Lights")
    style, display = Gtk.CssProvider(), Gdk.Display.get_default()
    style.load_from_path(str(_DATA / "style.css"))
    priority = Gtk.STYLE_PROVIDER_PRIORITY_APPLICATION
    Gtk.StyleContext.add_provider_for_display(display, style, priority)
    Gtk.IconTheme.get_for_display(display).add_search_path(str(_DATA))
    Gtk.Window.set_default_icon_name(_APP_ID)
    for action, (_title, keys) in SHORTCUTS.items():
        application.set_accels_for_action(action, keys)
    application.connect("activate", lambda _: Window(application, session).present())
    return int(application.run([]))
