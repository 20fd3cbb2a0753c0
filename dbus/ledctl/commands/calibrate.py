"""The command calibrate, which finds a light's balance by eye."""

import re
import signal
import sys

from ledctl.client import Client
from ledctl.commands.arguments import Argument, Command, Invocation, read_level
from ledctl.errors import Usage
from ledctl.models import Light
from ledctl.ui import terminal
from ledctl.ui.screen import Screen
from ledd_common.errors import Failed

_PRIMARIES = ("red", "green", "blue")
_BAR_COLUMNS = 25
_RENEW_S = 1.0  # A reload of ledd ends the trial, so it is asked for again this often.
_KEY = re.compile(rb"\x1b[\[O][0-9;]*[@-~]|.", re.DOTALL)
_ARROWS = {b"A": b"k", b"B": b"j", b"C": b"l", b"D": b"h"}
_MOVES = {b"k": -1, b"j": 1, b"\t": 1}
_FACTOR_STEPS = {b"h": -0.01, b"l": 0.01}
_BRIGHTNESS_STEPS = {b"-": -10, b"+": 10, b"=": 10}


class _Calibration:
    def __init__(self, client: Client, light: Light, brightness: float) -> None:
        self._client = client
        self._light = light
        self._brightness = brightness
        self.balance: dict[str, float] = client.try_out(light=light.name)
        self._chosen = next(iter(self.balance))
        self._claim = client.claim(
            light.name, color="white", brightness=brightness, priority=255, label="calibrate"
        )

    def press(self, key: bytes) -> None:
        key = _ARROWS.get(key[-1:], b"") if key.startswith(b"\x1b") else key
        if key in _MOVES:
            names = list(self.balance)
            self._chosen = names[(names.index(self._chosen) + _MOVES[key]) % len(names)]
        elif key in _FACTOR_STEPS:
            factor = round(self.balance[self._chosen] + _FACTOR_STEPS[key], 2)
            self.balance[self._chosen] = min(1.0, max(0.0, factor))
        elif key in _BRIGHTNESS_STEPS:
            self._brightness = min(100, max(10, self._brightness + _BRIGHTNESS_STEPS[key]))

    def show(self) -> None:
        if self._claim.look() is None:
            raise Failed("the claim on the light was ended from elsewhere")
        factors = self.balance
        if self._chosen in _PRIMARIES:  # A white LED would make the white in their place.
            factors = {name: factors[name] if name in _PRIMARIES else 0.0 for name in factors}
        self._client.try_out(light=self._light.name, **factors)
        kelvin = {"warm": self._light.min_kelvin, "cold": self._light.max_kelvin}.get(self._chosen)
        self._claim.update(color=f"{kelvin}K" if kelvin else "white", brightness=self._brightness)

    def lines(self) -> list[str]:
        title = f"{self._light.name}, at brightness {self._brightness:g}"
        lines = [terminal.styled(terminal.plain(title), terminal.BOLD), self._advice(), ""]
        for name, factor in self.balance.items():
            bar = ("#" * round(factor * _BAR_COLUMNS)).ljust(_BAR_COLUMNS, ".")
            lines.append(f"{'>' if name == self._chosen else ' '} {name:<6} {factor:.2f} {bar}")
        return [*lines, "", "up/down: choose   left/right: change   -/+: brightness   Enter: done"]

    def _advice(self) -> str:
        if self._chosen in _PRIMARIES:
            aim = "white" if "blue" in self.balance else "yellow"
            return f"Lower the colours that tint it, until it looks {aim}. Leave one at 1."
        others = "the light's other whites" if len(self.balance) > 1 else "its neighbours"
        return f"Lower it if it is brighter than {others}."


@Command(
    Argument("LIGHT", "one light"),
    Argument("--brightness N", "to begin with; default: 100", read_level, default=100),
    epilog="It changes no file. When it ends, the light is as it was.",
)
def run_calibrate(args: Invocation) -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise Usage("calibrate needs a terminal, for its input and its output")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # to restore the terminal
    light = args.client.get(args.light)
    if light.fault:
        raise Failed(f"{light.name} cannot be shown: {light.fault}")
    calibration = _Calibration(args.client, light, args.brightness)
    try:
        with Screen() as screen:
            is_done = False
            while not is_done:
                calibration.show()
                screen.draw(calibration.lines())
                is_done = not screen.wait(_RENEW_S) or b"\n" in screen.keys
                for key in _KEY.findall(screen.keys):
                    calibration.press(key)
    finally:  # However it ends, what has been found is not lost.
        factors = list(calibration.balance.values())
        if args.json:
            terminal.print_json({"light": light.name, "balance": factors})
        else:
            name = terminal.plain(light.name)
            print(f'# Put this in the table of light {name}, and run "ledctl reload".')
            print(f"balance = {factors}")
