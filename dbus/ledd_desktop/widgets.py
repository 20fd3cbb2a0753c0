"""Small widgets that the parts of the window share.

A control's `show_value` displays what the service has reported, and never calls its `on_change`.
Otherwise the window would write back each change that it hears of.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from gi.repository import Adw, Gdk, Gio, Graphene, Gtk, Pango

from ledd_common.colour.shade import Rgb
from ledd_common.colour.srgb import to_hex
from ledd_common.text import printable
from ledd_desktop.colours import UNLIT


def set_accessible_name(widget: Any, name: str) -> None:
    widget.update_property([Gtk.AccessibleProperty.LABEL], [name])


def set_accessible_description(widget: Any, description: str) -> None:
    widget.update_property([Gtk.AccessibleProperty.DESCRIPTION], [description])


def children(widget: Any) -> Iterator[Any]:
    child = widget.get_first_child()
    while child:
        following = child.get_next_sibling()  # The caller may remove this one.
        yield child
        child = following


def arrange(box: Any, wanted: list[Any]) -> None:
    """Give a list box or a flow box these children, and leave alone those that are in place."""
    present = list(children(box))
    kept = set(present) & set(wanted)
    if [child for child in present if child in kept] != [
        child for child in wanted if child in kept
    ]:
        kept.clear()
    for child in present:
        if child not in kept:
            box.remove(child)
    for place, child in enumerate(wanted):
        if child not in kept:
            box.insert(child, place)


def is_out_of_view(widget: Any, viewport: Any) -> bool:
    """False for a widget that has not been laid out yet."""
    known, bounds = widget.compute_bounds(viewport)
    return bool(known) and not -bounds.get_height() <= bounds.get_y() < viewport.get_height()


def icon_button(icon: str, name: str, on_click: Callable[[], None]) -> Any:
    button = Gtk.Button(icon_name=icon, tooltip_text=name, valign=Gtk.Align.CENTER)
    button.add_css_class("flat")
    set_accessible_name(button, name)
    button.connect("clicked", lambda _: on_click())
    return button


def menu_button(icon: str, name: str, menu: Any) -> Any:
    button = Gtk.MenuButton(icon_name=icon, tooltip_text=name, menu_model=menu)
    # It is the button inside that takes the focus, and so is what a screen reader names.
    for widget in (button, button.get_first_child()):
        set_accessible_name(widget, name)
    return button


def add_actions(group: Any, handlers: Mapping[str, Callable[[], None]]) -> None:
    for name, handler in handlers.items():
        action = Gio.SimpleAction(name=name)
        action.connect("activate", lambda _action, _parameter, chosen: chosen(), handler)
        group.add_action(action)


def boxed_list(name: str) -> Any:
    box = Gtk.ListBox(selection_mode=Gtk.SelectionMode.NONE, css_classes=["boxed-list"])
    set_accessible_name(box, name)
    return box


def dialog(
    parent: Any, heading: str, body: str, confirm: tuple[str, Callable[[], None]] | None = None
) -> Any:
    """Open a dialog, whose texts are not markup. `confirm` is that response's verb and handler."""
    if hasattr(Adw, "AlertDialog"):  # From libadwaita 1.5, which deprecates the other.
        opened = Adw.AlertDialog(heading=heading, body=body)
        present_arguments = [parent]
    else:
        opened = Adw.MessageDialog(heading=heading, body=body, transient_for=parent.get_root())
        present_arguments = []
    opened.add_response("cancel", "Cancel" if confirm else "Close")
    opened.set_close_response("cancel")
    if confirm:
        verb, on_confirm = confirm
        opened.add_response("confirm", verb)
        opened.connect("response::confirm", lambda *_: on_confirm())
    opened.present(*present_arguments)
    return opened


class Text(Gtk.Label):
    """Plain text that wraps anywhere, so that no name can make the window wide."""

    def __init__(self, text: str = "", *css_classes: str) -> None:
        super().__init__(xalign=0, hexpand=True, wrap=True, wrap_mode=Pango.WrapMode.WORD_CHAR)
        for css_class in css_classes:
            self.add_css_class(css_class)
        self.show_text(text)

    def show_text(self, text: str) -> None:
        self.set_label(printable(text))
        self.set_visible(bool(text))


class Caption(Gtk.Box):
    """A title above a dimmer subtitle, as in the rows of GNOME's Settings."""

    def __init__(self, title: str = "", subtitle: str = "") -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, valign=Gtk.Align.CENTER, spacing=3)
        self.title = Text(title)
        self.subtitle = Text(subtitle, "subtitle")
        self.append(self.title)
        self.append(self.subtitle)

    def keep_to_one_line(self) -> None:
        """For text that changes during a drag. If it wrapped, the slider would move away."""
        self.subtitle.set_wrap(False)
        self.subtitle.set_ellipsize(Pango.EllipsizeMode.END)


class Swatch(Gtk.Widget):
    """A spot of colour. The style sheet gives it its size and makes it round."""

    def __init__(self, colour: Rgb = UNLIT) -> None:
        super().__init__(
            css_classes=["swatch"],
            overflow=Gtk.Overflow.HIDDEN,
            halign=Gtk.Align.CENTER,
            valign=Gtk.Align.CENTER,
            accessible_role=Gtk.AccessibleRole.PRESENTATION,
        )
        self._colour = colour
        self._fill = 100.0

    def show_colour(self, colour: Rgb, fill: float) -> None:
        """`fill` is the per cent of the spot that is lit, from the left, as on a row of pixels."""
        if (colour, fill) != (self._colour, self._fill):
            self._colour, self._fill = colour, fill
            self.queue_draw()

    def do_snapshot(self, snapshot: Any) -> None:
        if self._fill < 100:
            _paint(snapshot, UNLIT, 0, self.get_width(), self.get_height())
        _paint(snapshot, self._colour, 0, self.get_width() * self._fill / 100, self.get_height())


class PixelStrip(Gtk.Widget):
    """Colours side by side, from the left. They stand apart as pixels do, if there is room."""

    def __init__(self, colours: Sequence[Rgb], name: str = "") -> None:
        super().__init__(
            css_classes=["pixels"],
            overflow=Gtk.Overflow.HIDDEN,
            hexpand=True,
            accessible_role=Gtk.AccessibleRole.IMG if name else Gtk.AccessibleRole.PRESENTATION,
        )
        set_accessible_name(self, name)
        self._colours = colours

    def show_colours(self, colours: Sequence[Rgb]) -> None:
        if colours != self._colours:
            self._colours = colours
            self.queue_draw()

    def do_snapshot(self, snapshot: Any) -> None:
        count = len(self._colours)
        gap = 2 if self.get_width() >= 6 * count else 0
        span = self.get_width() + gap
        for place, colour in enumerate(self._colours):
            left, right = span * place // count, span * (place + 1) // count - gap
            _paint(snapshot, colour, left, right - left, self.get_height())


def _paint(snapshot: Any, colour: Rgb, left: float, width: float, height: float) -> None:
    snapshot.append_color(_rgba(colour), Graphene.Rect().init(left, 0, width, height))


@lru_cache(maxsize=4096)
def _rgba(colour: Rgb) -> Any:
    rgba = Gdk.RGBA()
    rgba.parse(to_hex(colour))
    return rgba


class Slider(Gtk.Scale):
    def __init__(
        self, name: str, low: int, high: int, step: int, on_change: Callable[[int], None]
    ) -> None:
        steps = Gtk.Adjustment(lower=low, upper=high, step_increment=step, page_increment=4 * step)
        super().__init__(adjustment=steps, round_digits=0, hexpand=True, valign=Gtk.Align.CENTER)
        set_accessible_name(self, name)
        self._handler = self.connect("value-changed", lambda _: on_change(round(self.get_value())))
        # The wheel is for the page: scrolling past a slider must not change a light.
        for controller in self.observe_controllers():
            if isinstance(controller, Gtk.EventControllerScroll):
                controller.set_propagation_phase(Gtk.PropagationPhase.NONE)

    def use_gradient(self, css_class: str) -> None:
        """Fill the trough from the style sheet, whose gradients run left to right everywhere."""
        self.add_css_class(css_class)
        self.set_has_origin(False)
        self.set_direction(Gtk.TextDirection.LTR)

    def show_value(self, value: float) -> None:
        with self.handler_block(self._handler):
            self.set_value(value)


class Switch(Gtk.Switch):
    def __init__(self, name: str, on_change: Callable[[bool], None]) -> None:
        super().__init__(valign=Gtk.Align.CENTER)
        set_accessible_name(self, name)
        self._handler = self.connect("notify::active", lambda *_: on_change(self.get_active()))

    def show_value(self, active: bool) -> None:
        # Setting it would cut short the animation that the user's own click has begun.
        if active != self.get_active():
            with self.handler_block(self._handler):
                self.set_active(active)


class Pair(Gtk.Box):
    """A caption and its control: side by side, or one above the other in a narrow window."""

    def __init__(self, caption: Any, control: Any, narrow: bool) -> None:
        super().__init__(hexpand=True, css_classes=["pair"])
        self.caption = caption
        self.append(caption)
        self.append(control)
        self.set_narrow(narrow)

    def set_narrow(self, narrow: bool) -> None:
        self.set_orientation(Gtk.Orientation.VERTICAL if narrow else Gtk.Orientation.HORIZONTAL)
        self.set_homogeneous(not narrow)


class Notice(Gtk.Box):
    """An icon, a statement, and beneath it the reason or the advice."""

    def __init__(self, icon: str, title: str = "", advice: str = "") -> None:
        super().__init__(
            spacing=12, css_classes=["notice"], accessible_role=Gtk.AccessibleRole.GROUP
        )
        self.caption = Caption(title, advice)
        self.append(Gtk.Image(icon_name=icon, accessible_role=Gtk.AccessibleRole.PRESENTATION))
        self.append(self.caption)
