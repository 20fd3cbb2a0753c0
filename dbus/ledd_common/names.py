"""The names that the service and its clients agree on."""

BUS_NAME = "org.ledd1"
RULES_BUS_NAME = "org.ledd1.Rules"  # ledd-rules owns it only to show that it is running
ROOT_PATH = "/org/ledd1"
MANAGER = "org.ledd1.Manager"
LIGHT = "org.ledd1.Light"
CHIP = "org.ledd1.Chip"
SIMULATOR = "org.ledd1.Simulator"
ERROR_PREFIX = "org.ledd1.Error."
PROPERTIES = "org.freedesktop.DBus.Properties"
OBJECT_MANAGER = "org.freedesktop.DBus.ObjectManager"

DEFAULT_CONFIG = "/etc/ledd/ledd.toml"
GROUP = "leds"  # its members may change the lights

ENDINGS = ("steady", "hold", "off", "back")  # the values of "then", for a counted pattern

# What the simulator can inject.
FAULTS = {
    "none": "end the fault",
    "nak": "the chip does not answer",
    "missing": "its device node is gone",
    "forbidden": "its device node may not be opened",
    "busy": "a kernel driver holds its address, or a program holds its line",
    "smbus-only": "its adapter refuses plain I²C reads",
    "stall": "every third GPIO edge is held up for 300 µs",
    "brownout": "it loses its registers, once",
    "over-temperature": "it is too hot",
    "under-voltage": "its supply is too low",
    "crash": "its timing process dies",
    "hang": "its timing process hangs",
}
