"""Files of an LED's own driver that can keep it dark, or in an effect of its firmware."""

from contextlib import suppress

from ledd.chips.kernel_leds.led_files import LedFiles
from ledd.chips.kernel_leds.saved_leds import SavedLeds
from ledd.transports.led_class import PLAIN_MODES, chosen
from ledd_common.text import quote

_SWITCHES = {("enabled", "false"): "true", ("enabled", "0"): "1", ("led_mode", "0"): "1"}


def make_plain(led: LedFiles, saved: SavedLeds) -> tuple[bool, list[str]]:
    """Have the LED show its levels. Return whether a file changed, and any warnings."""
    changed, warnings = False, []
    for file in led.mode_files:
        text, plain_values = led.get(file), PLAIN_MODES[file]
        if not text or (value := chosen(text)) in plain_values:
            continue
        listed = led.get(f"{file}_index").split()
        choices = [*text.split(), *listed, _SWITCHES.get((file, value))]
        if plain := next((word for word in plain_values if word in choices), None):
            # The LED goes back to the oldest value that ledd has seen.
            saved.update(led.name, {file: saved.record(led.name).get(file, value)})
            with suppress(OSError):
                led.write(file, plain)
                changed = True
                continue
        # Other drivers have a "mode" that means something else, and no list of its values.
        if plain or listed or file == "effect":
            warnings.append(
                f"that the file {quote(file)} of LED {quote(led.name)} stays at {quote(value)}, "
                "which may hide the light; set it by hand"
            )
    return changed, warnings
