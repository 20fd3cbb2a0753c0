"""The picture of the window in the manual. scripts/screenshot-desktop runs this."""

import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from support.boards import ROOT
from support.desktop import Desktop
from support.live import Live

HEIGHT = 1160


def photograph(folder, width, style):
    folder.mkdir()
    with closing(Live(folder, wiretap="")) as live:
        live.start((ROOT / "config/demo.toml").read_text(), "--simulate")
        live.ctl("scene", "evening", "--fade", "0")
        live.ctl("set", "desk", "--color", "3000K", "--brightness", "80")
        live.ctl("set", "logo", "--color", "blue", "--brightness", "70")
        live.ctl("set", "backlight", "--brightness", "100")
        live.ctl("set", "bar", "--colors", "gold", "orangered", "darkviolet", "--brightness", "100")
        live.ctl("save", "reading")
        live.ctl("claim", "status", "--color", "red", "--brightness", "100", "--name", "backup")
        desktop = Desktop(live, f"{width}x{HEIGHT}").open(ADW_DEBUG_COLOR_SCHEME=style)
        desktop.resize(width, HEIGHT)
        desktop.find("button", "bar options").click()
        desktop.xdotool("mousemove", 0, 0)
        desktop.wait_for_text("Held by backup")
        time.sleep(2)  # Let GTK's animations end.
        (folder / "window.ppm").write_bytes(desktop.picture())
    return folder / "window.ppm"


with TemporaryDirectory() as scratch:
    wide = photograph(Path(scratch, "wide"), 1180, "prefer-light")
    narrow = photograph(Path(scratch, "narrow"), 360, "prefer-dark")
    both = subprocess.check_output(["pnmcat", "-leftright", wide, narrow])
    Path(sys.argv[1]).write_bytes(subprocess.check_output(["pnmtopng"], input=both))
