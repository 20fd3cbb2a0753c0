"""Files of an LED's own driver that can keep it dark, or in an effect of its firmware."""

from contextlib import suppress

from ledd.chips.kernel_leds.led_files import LedFiles
from ledd.chips.kernel_leds.saved_leds import SavedLeds
from ledd.transports.led_class import PLAIN_MODES, chosen
from ledd.transports.sysfs_faults import is_gone
from ledd_common.text import quote

_SWITCHES = {("enabled", "false"): "true", ("enabled", "0"): "1", ("led_mode", "0"): "1"}


def make_plain(led: LedFiles, saved: SavedLeds) -> tuple[bool, list[str]]:
    """Have the LED show its levels. Return whether a file changed, and any warnings.

    Raises OSError if the LED has gone.
    """
    changed, warnings = False, []
    for file in led.mode_files:
        try:
            text = led.read_file(file)
        except OSError:
            continue
        if (value := chosen(text)) in PLAIN_MODES[file]:
            continue
        choices = [*text.split(), _SWITCHES.get((file, value))]
        has_list = False
        with suppress(OSError):
            choices += led.read_file(f"{file}_index").split()
            has_list = True
        plain = next((word for word in PLAIN_MODES[file] if word in choices), None)
        try:
            if plain:
                saved.note_mode(led.name, file, value)
                led.write(file, plain)
                changed = True
                continue
        except OSError as error:
            if is_gone(error):
                raise
        # Other drivers have a "mode" that means something else, and no list of its values.
        if plain or has_list or file == "effect":
            warnings.append(
                f"that the file {quote(file)} of LED {quote(led.name)} stays at {quote(value)}, "
                "which may hide the light; set it by hand"
            )
    return changed, warnings
