"""The controls that fold out of a light's row: only those that the light can use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import log
from typing import Any

from gi.repository import Gtk, Pango

from ledctl.models import Light, Manager, State
from ledd_common.colour.srgb import along, kelvin_of, linear
from ledd_common.looks import KERNEL_PATTERN, NO_PATTERN
from ledd_common.units import duration_text
from ledd_desktop import colours, wording
from ledd_desktop.widgets import (
    Caption,
    Pair,
    PixelStrip,
    Slider,
    Swatch,
    Text,
    set_accessible_description,
    set_accessible_name,
)

_PRESETS = ("red", "orange", "yellow", "lime", "cyan", "blue", "magenta", "white")
_RED_GREEN_PRESETS = _PRESETS[:4]
_GRADIENTS = {
    "Sunset": ("gold", "orangered", "darkviolet"),
    "Ocean": ("blue", "cyan"),
    "Aurora": ("lime", "cyan", "magenta"),
    "Level": ("lime", "yellow", "red"),
    "Spectrum": ("red", "yellow", "lime", "cyan", "blue", "magenta"),
}
_GRADIENT_STEPS = 32  # on its button
_GREEN_HUE = 120
_LAST_HUE = 359
_KELVIN_STEP = 100
# The ends of the speed slider, along which each step multiplies the period by the same factor.
_SLOWEST_MS, _FASTEST_MS = 60_000, 200
_MOST_SPREAD_TENTHS = 40


@dataclass(frozen=True)
class Options:
    """What a light can do. Its row is built anew when a reload changes this."""

    dimmable: bool
    is_row: bool  # Of pixels, and so it has a fill.
    last_hue: int  # 0 for a light that has no colour.
    kelvin: tuple[int, int] | None  # Its warmest and coldest white.
    patterns: Mapping[str, int]  # Each with its own period in ms.


def options_of(light: Light, manager: Manager) -> Options:
    last_hue, kelvin = 0, None
    if "blue" in light.components:
        # The scale is widened to take in warm and cold LEDs that lie outside it.
        last_hue = _LAST_HUE
        kelvin = (min(2000, light.min_kelvin or 2000), max(6500, light.max_kelvin))
    elif "green" in light.components:
        last_hue = _GREEN_HUE
    elif light.min_kelvin:
        kelvin = (light.min_kelvin, light.max_kelvin)
    useless = set()
    if not last_hue:
        useless.add("rainbow")
    if not light.kernel_led:
        useless.add(KERNEL_PATTERN)
    usable = [pattern for pattern in manager.patterns if pattern not in useless]
    return Options(
        light.dimmable,
        bool(light.pixels),
        last_hue,
        kelvin,
        {name: manager.pattern_periods_ms.get(name, 0) for name in (NO_PATTERN, *usable)},
    )


def _period_ms(speed: int) -> int:
    exact_ms = _SLOWEST_MS * (_FASTEST_MS / _SLOWEST_MS) ** (speed / 100)
    return int(float(f"{exact_ms:.2g}"))


def _speed(period_ms: int) -> float:
    return 100 * log(period_ms / _SLOWEST_MS, _FASTEST_MS / _SLOWEST_MS)


def _moves(state: State) -> bool:
    return state.pattern not in (NO_PATTERN, KERNEL_PATTERN)


class LightOptions(Gtk.Box):
    def __init__(
        self, name: str, options: Options, set_look: Callable[..., None], narrow: bool
    ) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, css_classes=["options"])
        self._name = name
        self._options = options
        self._set = set_look
        self._narrow = narrow
        self._pairs: list[Pair] = []
        self._stops: list[str] = []  # The colours of a row's gradient.
        self._displays: list[Callable[[State], None]] = []  # Each brings one control up to date.
        if options.is_row:
            self._add_fill()
        if options.last_hue:
            self._add_presets()
            self._add_hue()
        if options.kelvin:
            self._add_temperature(*options.kelvin)
        if options.last_hue:
            self._add_colour_entry()
        if options.is_row and options.last_hue == _LAST_HUE:
            self._add_gradients()
            self._add_gradient_end("First Pixel", 0)
            self._add_gradient_end("Last Pixel", -1)
        self._add_pattern()
        self._add_speed()
        if options.is_row:
            self._add_spread()
        self._shortfall = Text("", "shortfall", "dim-label")
        self.append(self._shortfall)

    def set_narrow(self, narrow: bool) -> None:
        for pair in self._pairs:
            pair.set_narrow(narrow)

    def show_state(self, state: State) -> None:
        for display in self._displays:
            display(state)

    def show_shortfall(self, cause: str) -> None:
        self._shortfall.show_text(wording.shortfall(cause))

    def _add(self, title: str, control: Any) -> Pair:
        pair = Pair(Caption(title), control, self._narrow)
        self._pairs.append(pair)
        self.append(pair)
        return pair

    def _add_fill(self) -> None:
        slider = Slider(f"{self._name} fill", 0, 100, 5, lambda fill: self._set(fill=fill))
        self._add("Fill", slider)
        self._displays.append(lambda state: slider.show_value(state.fill))

    def _add_presets(self) -> None:
        box = Gtk.Box(css_classes=["presets"], homogeneous=True)
        for colour in _PRESETS if self._options.last_hue == _LAST_HUE else _RED_GREEN_PRESETS:
            button = Gtk.Button(
                child=Swatch(linear(colour)),
                tooltip_text=colour,
                halign=Gtk.Align.CENTER,
                valign=Gtk.Align.CENTER,
                css_classes=["flat", "circular"],
            )
            set_accessible_name(button, f"{self._name} {colour}")
            button.connect("clicked", lambda _, chosen: self._set(color=chosen), colour)
            box.append(button)
        self._add("Colour", box)

    def _add_hue(self) -> None:
        last_hue = self._options.last_hue
        slider = Slider(
            f"{self._name} hue", 0, last_hue, 5, lambda hue: self._set(color=colours.from_hue(hue))
        )
        slider.use_gradient("hue" if last_hue == _LAST_HUE else "red-green")
        self._add("Hue", slider)
        self._displays.append(lambda state: slider.show_value(colours.hue_of(state.color)))

    def _add_temperature(self, warmest: int, coldest: int) -> None:
        slider = Slider(
            f"{self._name} temperature",
            warmest,
            coldest,
            _KELVIN_STEP,
            lambda kelvin: self._set(color=f"{kelvin}K"),
        )
        slider.use_gradient("temperature")
        self._add("Temperature", slider)
        # The white of sRGB is about 6500 K, and any other colour has no place on this scale.
        self._displays.append(lambda state: slider.show_value(kelvin_of(state.color) or 6500))

    def _add_colour_entry(self) -> None:
        entry = Gtk.Entry(placeholder_text="teal, #ff8800, 2700K", valign=Gtk.Align.CENTER)
        set_accessible_name(entry, f"{self._name} colour")
        entry.connect("activate", lambda _: self._set(color=entry.get_text()))
        self._add("Exact Colour", entry)
        shown = ""

        def display(state: State) -> None:
            nonlocal shown
            if state.color != shown:  # Any other change must not wipe out what is being typed.
                shown = state.color
                entry.set_text(shown)

        self._displays.append(display)

    def _add_gradients(self) -> None:
        box = Gtk.Box(css_classes=["gradients"], homogeneous=True)
        shares = [step / (_GRADIENT_STEPS - 1) for step in range(_GRADIENT_STEPS)]
        for title, stops in _GRADIENTS.items():
            button = Gtk.Button(
                child=PixelStrip([linear(along(stops, share)) for share in shares]),
                tooltip_text=title,
                valign=Gtk.Align.CENTER,
                css_classes=["flat"],
            )
            set_accessible_name(button, f"{self._name} {title} gradient")
            button.connect("clicked", lambda _, chosen: self._set(colors=chosen), stops)
            box.append(button)
        self._add("Gradient", box)

    def _add_gradient_end(self, title: str, end: int) -> None:
        def change(hue: int) -> None:
            self._stops[end] = colours.from_hue(hue)
            self._set(colors=list(self._stops))

        def display(state: State) -> None:
            self._stops = list(state.colors) if len(state.colors) > 1 else [state.color] * 2
            slider.show_value(colours.hue_of(self._stops[end]))

        slider = Slider(f"{self._name} {title.lower()}", 0, _LAST_HUE, 5, change)
        slider.use_gradient("hue")
        self._add(title, slider)
        self._displays.append(display)

    def _add_pattern(self) -> None:
        patterns = list(self._options.patterns)
        chooser = Gtk.DropDown.new_from_strings([wording.pattern_title(p) for p in patterns])
        chooser.set_valign(Gtk.Align.CENTER)
        chooser.set_factory(_short_labels())
        # It is the button inside that takes the focus, and so is what a screen reader names.
        # Later releases of GTK put the chosen item in place of the name, but keep the description.
        for widget in (chooser, chooser.get_first_child()):
            set_accessible_name(widget, f"{self._name} pattern")
            set_accessible_description(widget, f"Pattern of {self._name}")
        handler = chooser.connect(
            "notify::selected", lambda *_: self._set(pattern=patterns[chooser.get_selected()])
        )
        self._add("Pattern", chooser)

        def display(state: State) -> None:
            # A group can give a light a pattern that is not offered, as it looks steady there.
            with chooser.handler_block(handler):
                chooser.set_selected(
                    patterns.index(state.pattern) if state.pattern in patterns else 0
                )

        self._displays.append(display)

    def _add_speed(self) -> None:
        def change(speed: int) -> None:
            # The pattern is named too, since some of a group's members may lack it.
            self._set(pattern=pattern, period_ms=_period_ms(speed))

        pattern = NO_PATTERN
        slider = Slider(f"{self._name} speed", 0, 100, 5, change)
        pair = self._add("Speed", slider)

        def display(state: State) -> None:
            nonlocal pattern
            pattern = state.pattern
            period_ms = state.period_ms or self._options.patterns.get(pattern, 0)
            pair.set_visible(_moves(state) and bool(period_ms))
            if period_ms:
                slider.show_value(_speed(period_ms))
                pair.caption.subtitle.show_text(f"Every {duration_text(period_ms)}")

        self._displays.append(display)

    def _add_spread(self) -> None:
        most = _MOST_SPREAD_TENTHS
        slider = Slider(
            f"{self._name} spread", -most, most, 5, lambda tenths: self._set(spread=tenths / 10)
        )
        slider.set_has_origin(False)
        slider.add_mark(0, Gtk.PositionType.BOTTOM, None)
        pair = self._add("Spread", slider)

        def display(state: State) -> None:
            pair.set_visible(_moves(state))
            slider.show_value(state.spread * 10)
            pair.caption.subtitle.show_text(wording.spread(state.spread))

        self._displays.append(display)


def _short_labels() -> Any:
    """Items for a drop-down that are cut short, where its own would widen the window."""
    factory = Gtk.SignalListItemFactory()
    factory.connect(
        "setup",
        lambda _, item: item.set_child(Gtk.Label(xalign=0, ellipsize=Pango.EllipsizeMode.END)),
    )
    factory.connect(
        "bind", lambda _, item: item.get_child().set_label(item.get_item().get_string())
    )
    return factory
