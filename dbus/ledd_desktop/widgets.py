"""Small widgets that the parts of the window share.

A control's `show_value` displays what the service has reported, and never calls its `on_change`.
Otherwise the window would write back each change that it hears of.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, Generic, TypeVar

from gi.repository import Adw, Gdk, Gio, Graphene, Gtk, Pango

from ledd_common.colour.shade import Rgb
from ledd_common.colour.srgb import to_hex
from ledd_common.text import printable
from ledd_desktop.colours import UNLIT

Key = TypeVar("Key")
Handler = Callable[[], object]
DECORATION = Gtk.AccessibleRole.PRESENTATION  # A screen reader passes over it.


def named(widget: Any, name: str) -> Any:
    """Give a widget the name that a screen reader speaks, and return it."""
    widget.update_property([Gtk.AccessibleProperty.LABEL], [name])
    return widget


def describe(widget: Any, description: str) -> None:
    widget.update_property([Gtk.AccessibleProperty.DESCRIPTION], [description])


def horizontal(*children: Any, **properties: Any) -> Any:
    box = Gtk.Box(**properties)
    for child in children:
        box.append(child)
    return box


def vertical(*children: Any, **properties: Any) -> Any:
    return horizontal(*children, orientation=Gtk.Orientation.VERTICAL, **properties)


def boxed_list(name: str, *lines: Any) -> Any:
    box = Gtk.ListBox(selection_mode=Gtk.SelectionMode.NONE, css_classes=["boxed-list"])
    for line in lines:
        box.append(Gtk.ListBoxRow(child=line, activatable=False, focusable=False))
    return named(box, name)


def button(name: str, on_click: Handler, *css_classes: str, **properties: Any) -> Any:
    made = Gtk.Button(valign=Gtk.Align.CENTER, **properties)
    for css_class in css_classes:
        made.add_css_class(css_class)
    made.connect("clicked", lambda _: on_click())
    return named(made, name)


def icon_button(icon: str, name: str, on_click: Handler) -> Any:
    return button(name, on_click, "flat", icon_name=icon, tooltip_text=name)


def menu_button(icon: str, name: str, *sections: Mapping[str, str]) -> Any:
    """Each section has the labels of its items, with their actions."""
    menu = Gio.Menu()
    for items in sections:
        menu.append_section(None, section := Gio.Menu())
        for label, action in items.items():
            section.append(label, action)
    made = Gtk.MenuButton(icon_name=icon, tooltip_text=name, menu_model=menu)
    # It is the button inside that takes the focus, and so is what a screen reader names.
    named(made.get_first_child(), name)
    return named(made, name)


def add_actions(group: Any, handlers: Mapping[str, Handler]) -> None:
    for name, handler in handlers.items():
        action = Gio.SimpleAction(name=name)
        action.connect("activate", lambda _action, _parameter, chosen: chosen(), handler)
        group.add_action(action)


def dialog(parent: Any, heading: str, body: str = "", on_confirm: Handler | None = None) -> Any:
    """Open a dialog, whose texts are not markup. The heading begins with the confirming verb."""
    if hasattr(Adw, "AlertDialog"):  # From libadwaita 1.5, which deprecates the other.
        opened = Adw.AlertDialog(heading=heading, body=body)
        present_arguments = [parent]
    else:
        opened = Adw.MessageDialog(heading=heading, body=body, transient_for=parent.get_root())
        present_arguments = []
    opened.add_response("close", "Cancel" if on_confirm else "Close")
    if on_confirm:
        opened.add_response("confirm", heading.split()[0])
        opened.connect("response::confirm", lambda *_: on_confirm())
    opened.present(*present_arguments)
    return opened


class Children(Generic[Key]):
    """Gives a box, a list box or a flow box one child for each key, and hides it if it has none."""

    def __init__(self, box: Any, build: Callable[[Key], Any]) -> None:
        self.box = box
        self.by_key: dict[Key, Any] = {}
        self._build = build

    def arrange(self, keys: Iterable[Key]) -> None:
        """A child that is in place is left alone."""
        before, wanted = self.by_key, list(keys)
        self.box.set_visible(bool(wanted))
        if wanted == list(before):
            return
        self.by_key = {key: before.get(key) or self._build(key) for key in wanted}
        common = [key for key in wanted if key in before]
        kept = set(common if common == [key for key in before if key in self.by_key] else ())
        for key in before.keys() - kept:
            self.box.remove(before[key])
        previous = None
        for place, (key, child) in enumerate(self.by_key.items()):
            if key not in kept and isinstance(self.box, Gtk.Box):
                self.box.insert_child_after(child, previous)
            elif key not in kept:
                self.box.insert(child, place)
            previous = child

    def within(self, viewport: Any) -> list[Key]:
        """The keys of those that are scrolled into view, or have not been laid out yet."""

        def is_in_view(child: Any) -> bool:
            known, bounds = child.compute_bounds(viewport)
            return not known or -bounds.get_height() <= bounds.get_y() < viewport.get_height()

        return [key for key, child in self.by_key.items() if is_in_view(child)]


class Text(Gtk.Label):
    """Plain text that wraps anywhere, so that no name can make the window wide."""

    def __init__(self, text: str = "", *css_classes: str) -> None:
        super().__init__(xalign=0, hexpand=True, wrap=True, wrap_mode=Pango.WrapMode.WORD_CHAR)
        self.set_css_classes(css_classes)
        self.show_text(text)

    def show_text(self, text: str) -> None:
        self.set_label(printable(text))
        self.set_visible(bool(text))


class Caption(Gtk.Box):
    """A title above a dimmer subtitle, as in the rows of GNOME's Settings."""

    def __init__(self, title: str = "", *, wraps: bool = True) -> None:
        """A subtitle that changes during a drag must not wrap, or the slider would move away."""
        super().__init__(orientation=Gtk.Orientation.VERTICAL, valign=Gtk.Align.CENTER, spacing=3)
        self.title, self.subtitle = Text(title), Text("", "subtitle")
        if not wraps:
            self.subtitle.set_properties(wrap=False, ellipsize=Pango.EllipsizeMode.END)
        self.append(self.title)
        self.append(self.subtitle)


class Swatch(Gtk.Widget):
    """A spot of colour or, with the class "pixels", colours side by side from the left.

    The style sheet gives it its size and shape. Pixels stand apart if there is room.
    """

    def __init__(self, *colours: Rgb, css_class: str = "swatch", role: Any = DECORATION) -> None:
        super().__init__(
            css_classes=[css_class], overflow=Gtk.Overflow.HIDDEN, accessible_role=role
        )
        if css_class == "swatch":
            self.set_properties(halign=Gtk.Align.CENTER, valign=Gtk.Align.CENTER)
        self._colours: Sequence[Rgb] = colours
        self._fill = 100.0

    def show_colours(self, colours: Sequence[Rgb], fill: float = 100) -> None:
        """`fill` is the per cent that is lit, from the left, as on a row of pixels."""
        if (colours, fill) != (self._colours, self._fill):
            self._colours, self._fill = colours, fill
            self.queue_draw()

    def do_snapshot(self, snapshot: Any) -> None:
        def paint(colour: Rgb, left: float, right: float) -> None:
            area = Graphene.Rect().init(left, 0, right - left, self.get_height())
            snapshot.append_color(_rgba(colour), area)

        count, width = len(self._colours), self.get_width()
        gap = 2 if width >= 6 * count else 0
        span = width + gap
        for place, colour in enumerate(self._colours):
            paint(colour, span * place // count, span * (place + 1) // count - gap)
        if self._fill < 100:
            paint(UNLIT, width * self._fill / 100, width)


@lru_cache(maxsize=4096)
def _rgba(colour: Rgb) -> Any:
    rgba = Gdk.RGBA()
    rgba.parse(to_hex(colour))
    return rgba


class Slider(Gtk.Scale):
    def __init__(
        self, name: str, low: int, high: int, on_change: Callable[[int], None], step: int = 5
    ) -> None:
        steps = Gtk.Adjustment(lower=low, upper=high, step_increment=step, page_increment=4 * step)
        super().__init__(adjustment=steps, round_digits=0, hexpand=True, valign=Gtk.Align.CENTER)
        named(self, name)
        self._handler = self.connect("value-changed", lambda _: on_change(round(self.get_value())))
        # The wheel is for the page: scrolling past a slider must not change a light.
        for controller in self.observe_controllers():
            if isinstance(controller, Gtk.EventControllerScroll):
                controller.set_propagation_phase(Gtk.PropagationPhase.NONE)

    def show_value(self, value: float) -> None:
        with self.handler_block(self._handler):
            self.set_value(value)


class Switch(Gtk.Switch):
    def __init__(self, name: str, on_change: Callable[[bool], None], active: bool = False) -> None:
        super().__init__(valign=Gtk.Align.CENTER, active=active)
        named(self, name)
        self._handler = self.connect("notify::active", lambda *_: on_change(self.get_active()))

    def show_value(self, active: bool) -> None:
        # Setting it would cut short the animation that the user's own click has begun.
        if active != self.get_active():
            with self.handler_block(self._handler):
                self.set_active(active)


class Halves(Gtk.Box):
    """Two widgets: side by side, or one above the other in a narrow window."""

    def __init__(self, first: Any, second: Any, **properties: Any) -> None:
        super().__init__(hexpand=True, **properties)
        self.append(first)
        self.append(second)

    def set_narrow(self, narrow: bool) -> None:
        self.set_orientation(Gtk.Orientation.VERTICAL if narrow else Gtk.Orientation.HORIZONTAL)
        self.set_homogeneous(not narrow)


class Line(Halves):
    def __init__(self, title: str, control: Any, *, wraps: bool = True) -> None:
        self.caption = Caption(title, wraps=wraps)
        super().__init__(self.caption, control, css_classes=["pair"])


class Notice(Gtk.Box):
    """An icon, a statement, and beneath it the reason or the advice."""

    def __init__(self, icon: str, alarm: str = "", role: Any = Gtk.AccessibleRole.GROUP) -> None:
        """`alarm` is the style class of one that must stand out."""
        super().__init__(spacing=12, css_classes=["notice"], accessible_role=role)
        self.caption = Caption()
        if alarm:
            self.add_css_class(alarm)
            self.caption.title.add_css_class("heading")
        self.append(Gtk.Image(icon_name=icon, accessible_role=DECORATION))
        self.append(self.caption)

    def show_text(self, title: str, detail: str) -> None:
        self.caption.title.show_text(title)
        self.caption.subtitle.show_text(detail)
