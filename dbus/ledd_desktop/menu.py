"""The main menu, with its list of shortcuts and its About dialog."""

from typing import Any

from gi.repository import Adw, GLib, Gtk

from ledd_common.version import VERSION
from ledd_desktop.widgets import Text, dialog, horizontal, menu_button, vertical

# Each action's title and keys.
SHORTCUTS = {
    "win.save-scene": ("Save Scene", ["<Control>s"]),
    "win.shortcuts": ("Keyboard Shortcuts", ["<Control>question"]),
    "window.close": ("Close", ["<Control>w", "<Control>q"]),
}
_MENU_KEY = "F10"  # GTK gives it to the primary menu.


def build_button() -> Any:
    changes = {"Save Scene…": "win.save-scene", "Find Lights": "win.find-lights"}
    about = {"Keyboard Shortcuts": "win.shortcuts", "About Lights": "win.about"}
    button = menu_button("open-menu-symbolic", "Main Menu", changes, about)
    button.set_primary(True)
    return button


def show_shortcuts(window: Any) -> None:
    """GTK's own window for this is deprecated, and libadwaita's came only in 1.8."""
    lines = vertical(spacing=12)
    for title, keys in [("Main Menu", [_MENU_KEY]), *SHORTCUTS.values()]:
        names = ", ".join(Gtk.accelerator_get_label(*Gtk.accelerator_parse(k)[1:]) for k in keys)
        label = Gtk.Label(label=names, css_classes=["dim-label"])
        lines.append(horizontal(Text(title), label, spacing=12))
    dialog(window, "Keyboard Shortcuts").set_extra_child(lines)


def show_about(window: Any) -> None:
    facts = {
        "application_name": GLib.get_application_name(),
        "application_icon": window.get_application().get_application_id(),
        "developer_name": "The window of ledd, the LED service",
        "version": VERSION,
    }
    if hasattr(Adw, "AboutDialog"):  # From libadwaita 1.5, which deprecates the other.
        Adw.AboutDialog(**facts).present(window)
    else:
        Adw.AboutWindow(**facts, transient_for=window).present()
