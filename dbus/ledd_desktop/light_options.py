"""The controls that fold out of a light's row: only those that the light can use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gi.repository import Gtk, Pango

from ledctl.models import Light, State
from ledd_common.colour.srgb import kelvin_of, linear
from ledd_common.looks import KERNEL_PATTERN, NO_PATTERN
from ledd_desktop import colours, wording
from ledd_desktop.widgets import (
    Caption,
    Pair,
    Slider,
    Swatch,
    set_accessible_description,
    set_accessible_name,
)

_PRESETS = ("red", "orange", "yellow", "lime", "cyan", "blue", "magenta", "white")
_RED_GREEN_PRESETS = _PRESETS[:4]
_GREEN_HUE = 120
_LAST_HUE = 359
_KELVIN_STEP = 100


@dataclass(frozen=True)
class Options:
    """What a light can do. Its row is built anew when a reload changes this."""

    dimmable: bool
    is_row: bool  # Of pixels, and so it has a fill.
    last_hue: int  # 0 for a light that has no colour.
    kelvin: tuple[int, int] | None  # Its warmest and coldest white.
    patterns: tuple[str, ...]


def options_of(light: Light, patterns: Sequence[str]) -> Options:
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
    usable = [pattern for pattern in patterns if pattern not in useless]
    return Options(
        light.dimmable,
        bool(light.pixels),
        last_hue,
        kelvin,
        tuple(dict.fromkeys([NO_PATTERN, *usable])),
    )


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
        self._add_pattern()

    def set_narrow(self, narrow: bool) -> None:
        for pair in self._pairs:
            pair.set_narrow(narrow)

    def show_state(self, state: State) -> None:
        for display in self._displays:
            display(state)

    def _add(self, title: str, control: Any) -> None:
        pair = Pair(Caption(title), control, self._narrow)
        self._pairs.append(pair)
        self.append(pair)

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

    def _add_pattern(self) -> None:
        patterns = self._options.patterns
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
