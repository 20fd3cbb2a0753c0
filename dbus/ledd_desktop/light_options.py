"""The controls that fold out of a light's row: only those that the light can use."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import log
from typing import Any, NamedTuple

from gi.repository import Gtk, Pango

from ledctl.models import Light, Manager, State
from ledd_common.colour.srgb import along, kelvin_of, linear
from ledd_common.looks import KERNEL_PATTERN, NO_PATTERN
from ledd_desktop import wording
from ledd_desktop.colours import from_hue, hue_of
from ledd_desktop.widgets import Line, Slider, Swatch, Text, button, describe, named

_PRESETS = ("red", "orange", "yellow", "lime", "cyan", "blue", "magenta", "white")
_GRADIENTS = {
    "Sunset": ("gold", "orangered", "darkviolet"),
    "Ocean": ("blue", "cyan"),
    "Aurora": ("lime", "cyan", "magenta"),
    "Level": ("lime", "yellow", "red"),
    "Spectrum": ("red", "yellow", "lime", "cyan", "blue", "magenta"),
}
_GRADIENT_STEPS = 32  # on its button
# The ends of the speed slider, along which each step multiplies the period by the same factor.
_SLOWEST_MS, _FASTEST_MS = 60_000, 200


class _Scale(NamedTuple):
    """What a slider stands for."""

    title: str
    position: Callable[[State], float]
    look: Callable[[State, int], dict[str, Any]]  # what a position asks for
    ends: tuple[int, int] = (0, 100)
    step: int = 5
    trough: str = ""  # a gradient in the style sheet
    pattern_remark: Callable[[State], str] | None = None  # It shows only with a moving pattern.


def _stops(state: State) -> list[str]:
    return state.colors if len(state.colors) > 1 else [state.color] * 2


def _speed(state: State) -> float:
    return 100 * log((state.period_ms or _SLOWEST_MS) / _SLOWEST_MS, _FASTEST_MS / _SLOWEST_MS)


def _at_speed(state: State, speed: int) -> dict[str, Any]:
    exact_ms = _SLOWEST_MS * (_FASTEST_MS / _SLOWEST_MS) ** (speed / 100)
    # The pattern is named too, since some of a group's members may lack it.
    return {"pattern": state.pattern, "period_ms": int(float(f"{exact_ms:.2g}"))}


_FILL = _Scale("Fill", lambda state: state.fill, lambda _, fill: {"fill": fill})
_HUE = _Scale(
    "Hue",
    lambda state: hue_of(state.color),
    lambda _, hue: {"color": from_hue(hue)},
    ends=(0, 359),
    trough="hue",
)
_RED_TO_GREEN = _HUE._replace(ends=(0, 120), trough="red-green")
_TEMPERATURE = _Scale(
    "Temperature",
    # The white of sRGB is about 6500 K, and any other colour has no place on this scale.
    lambda state: kelvin_of(state.color) or 6500,
    lambda _, kelvin: {"color": f"{kelvin}K"},
    step=100,
    trough="temperature",
)
_FIRST_PIXEL = _HUE._replace(
    title="First Pixel",
    position=lambda state: hue_of(_stops(state)[0]),
    look=lambda state, hue: {"colors": [from_hue(hue), *_stops(state)[1:]]},
)
_LAST_PIXEL = _HUE._replace(
    title="Last Pixel",
    position=lambda state: hue_of(_stops(state)[-1]),
    look=lambda state, hue: {"colors": [*_stops(state)[:-1], from_hue(hue)]},
)
_SPEED = _Scale("Speed", _speed, _at_speed, pattern_remark=wording.period)
_SPREAD = _Scale(
    "Spread",
    lambda state: state.spread * 10,
    lambda _, tenths: {"spread": tenths / 10},
    ends=(-40, 40),
    pattern_remark=wording.spread,
)


def abilities(light: Light, manager: Manager) -> object:
    """All that decides which controls a light has. They are built anew when it changes."""
    whites = light.min_kelvin, light.max_kelvin
    return set(light.components), whites, bool(light.pixels), light.kernel_led, manager.patterns


class LightOptions(Gtk.Box):
    def __init__(self, light: Light, manager: Manager, set_look: Callable[..., None]) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, css_classes=["options"])
        self.abilities = abilities(light, manager)
        self._name, self._state, self._set = light.name, light.base, set_look
        self._displays: list[Callable[[State], None]] = []  # Each brings one control up to date.
        self._lines = list(self._build_lines(light, manager))
        self._shortfall = Text("", "shortfall", "dim-label")
        for part in (*self._lines, self._shortfall):
            self.append(part)

    def show_light(self, light: Light, manager: Manager, narrow: bool) -> None:
        own_period_ms = manager.pattern_periods_ms.get(light.base.pattern, 0)
        self._state = replace(light.base, period_ms=light.base.period_ms or own_period_ms)
        for display in self._displays:
            display(self._state)
        for line in self._lines:
            line.set_narrow(narrow)
        self._shortfall.show_text(wording.shortfall(light.shortfall))

    def _build_lines(self, light: Light, manager: Manager) -> Iterator[Line]:
        has_blue = "blue" in light.components
        has_colour = has_blue or "green" in light.components
        if light.pixels:
            yield self._slider(_FILL)
        if has_colour:
            yield self._presets(_PRESETS if has_blue else _PRESETS[:4])
            yield self._slider(_HUE if has_blue else _RED_TO_GREEN)
        if has_blue:  # The scale is widened to take in warm and cold LEDs that lie outside it.
            whites = min(2000, light.min_kelvin or 2000), max(6500, light.max_kelvin)
            yield self._slider(_TEMPERATURE._replace(ends=whites))
        elif light.min_kelvin and not has_colour:
            yield self._slider(_TEMPERATURE._replace(ends=(light.min_kelvin, light.max_kelvin)))
        if has_colour:
            yield self._colour_entry()
        if light.pixels and has_blue:
            yield from (self._gradients(), self._slider(_FIRST_PIXEL), self._slider(_LAST_PIXEL))
        usable = {"rainbow": has_colour, KERNEL_PATTERN: light.kernel_led}
        yield self._patterns([NO_PATTERN, *(p for p in manager.patterns if usable.get(p, True))])
        yield self._slider(_SPEED)
        if light.pixels:
            yield self._slider(_SPREAD)

    def _slider(self, scale: _Scale) -> Line:
        def change(position: int) -> None:
            look = scale.look(self._state, position)
            self._state = replace(self._state, **look)  # The next may come before ledd answers.
            self._set(**look)

        def display(state: State) -> None:
            slider.show_value(scale.position(state))
            if scale.pattern_remark:
                line.caption.subtitle.show_text(remark := scale.pattern_remark(state))
                line.set_visible(bool(remark) and state.pattern not in (NO_PATTERN, KERNEL_PATTERN))

        slider = Slider(f"{self._name} {scale.title.lower()}", *scale.ends, change, scale.step)
        slider.set_has_origin(not scale.trough and scale.ends[0] == 0)
        if scale.trough:
            slider.add_css_class(scale.trough)
            slider.set_direction(Gtk.TextDirection.LTR)  # as the gradient runs
        if scale.ends[0] < 0:
            slider.add_mark(0, Gtk.PositionType.BOTTOM, None)
        self._displays.append(display)
        line = Line(scale.title, slider)
        return line

    def _presets(self, colours: tuple[str, ...]) -> Line:
        box = Gtk.Box(css_classes=["presets"], homogeneous=True)
        for colour in colours:
            name, choose = f"{self._name} {colour}", partial(self._set, color=colour)
            face = {"child": Swatch(linear(colour)), "halign": Gtk.Align.CENTER}
            box.append(button(name, choose, "flat", "circular", tooltip_text=colour, **face))
        return Line("Colour", box)

    def _gradients(self) -> Line:
        box = Gtk.Box(css_classes=["gradients"], homogeneous=True)
        shares = [step / (_GRADIENT_STEPS - 1) for step in range(_GRADIENT_STEPS)]
        for title, stops in _GRADIENTS.items():
            name, choose = f"{self._name} {title} gradient", partial(self._set, colors=stops)
            strip = Swatch(*(linear(along(stops, share)) for share in shares), css_class="pixels")
            box.append(button(name, choose, "flat", child=strip, tooltip_text=title))
        return Line("Gradient", box)

    def _colour_entry(self) -> Line:
        shown = ""

        def display(state: State) -> None:
            nonlocal shown
            if state.color != shown:  # Any other change must not wipe out what is being typed.
                entry.set_text(shown := state.color)

        entry = Gtk.Entry(placeholder_text="teal, #ff8800, 2700K", valign=Gtk.Align.CENTER)
        entry.connect("activate", lambda _: self._set(color=entry.get_text()))
        self._displays.append(display)
        return Line("Exact Colour", named(entry, f"{self._name} colour"))

    def _patterns(self, names: list[str]) -> Line:
        def display(state: State) -> None:
            # A group can give a light a pattern that is not offered, as it looks steady there.
            with chooser.handler_block(handler):
                chooser.set_selected(names.index(state.pattern) if state.pattern in names else 0)

        chooser = Gtk.DropDown.new_from_strings([wording.pattern_title(name) for name in names])
        chooser.set_properties(valign=Gtk.Align.CENTER, factory=_short_labels())
        # It is the button inside that takes the focus, and so is what a screen reader names.
        # Later releases of GTK put the chosen item in place of the name, but keep the description.
        for widget in (chooser, chooser.get_first_child()):
            describe(named(widget, f"{self._name} pattern"), f"Pattern of {self._name}")
        handler = chooser.connect(
            "notify::selected", lambda *_: self._set(pattern=names[chooser.get_selected()])
        )
        self._displays.append(display)
        return Line("Pattern", chooser)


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
