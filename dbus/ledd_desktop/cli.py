"""The ledd-desktop command. It loads GTK last, so that --help and the manual need none."""

import argparse
import signal
import sys

from ledd_common.version import VERSION

_INSTALL = "sudo apt install python3-gi gir1.2-gtk-4.0 gir1.2-adw-1"
_OLDEST_ADWAITA = (1, 2)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ledd-desktop",
        description="Show the lights and scenes of ledd in a window.",
        epilog="Exit status: 0 when the window is closed, 1 without GTK or a display, 2 for wrong "
        "usage.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--session", action="store_true", help="find ledd on the session bus, not the system bus")
    add("--version", action="version", version=f"ledd-desktop {VERSION}")
    return parser


def _has_toolkit() -> bool:
    try:
        import gi

        gi.require_versions({"Gdk": "4.0", "Gtk": "4.0", "Adw": "1"})
        from gi.repository import Adw
    except (ImportError, ValueError):
        return False
    return (Adw.get_major_version(), Adw.get_minor_version()) >= _OLDEST_ADWAITA


def _fail(message: str) -> int:
    print(f"ledd-desktop: {message}", file=sys.stderr)
    return 1


def main() -> int:
    args = build_parser().parse_args()
    if not _has_toolkit():
        return _fail(f'it needs GTK 4 and libadwaita 1.2 or later; install them with "{_INSTALL}"')
    from gi.repository import Gdk

    if Gdk.Display.get_default() is None:  # Importing Gtk has tried to open one.
        return _fail('there is no display to open a window on; in a terminal, use "ledctl watch"')
    from ledd_desktop import application

    # The window has nothing to save, so Ctrl+C may end it at once and without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return application.run(args.session)
