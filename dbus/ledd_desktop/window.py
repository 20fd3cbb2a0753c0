"""The window: the page of scenes and lights, or a page that says why there are none."""

from collections.abc import Iterable
from typing import Any

from gi.repository import Adw, Gdk, GLib, Gtk

from ledctl.core.mirror import Changes
from ledctl.models import Chip
from ledd_common.text import printable
from ledd_desktop import menu, wording
from ledd_desktop.finding import Finder
from ledd_desktop.groups import Groups
from ledd_desktop.lights import Lights
from ledd_desktop.link import Link, Refusal
from ledd_desktop.scene_dialogs import ask_to_save
from ledd_desktop.scenes import Scenes
from ledd_desktop.widgets import (
    Notice,
    add_actions,
    children,
    icon_button,
    set_accessible_description,
    set_accessible_name,
)

TITLE = "Lights"

# A column needs 536 pixels once a colour light's options are open.
_NARROW_BELOW_PX = 570
_TWO_COLUMNS_FROM_PX = 1140
_WIDEST_COLUMN_PX = 600


class _Banner(Gtk.Box):
    """Says why a request failed, until the next one succeeds or the user closes it."""

    def __init__(self) -> None:
        super().__init__(
            visible=False, css_classes=["banner"], accessible_role=Gtk.AccessibleRole.ALERT
        )
        self._refusal: Refusal | None = None
        self._notice = Notice("dialog-error-symbolic")
        self._notice.caption.title.add_css_class("heading")
        self._notice.append(
            icon_button("window-close-symbolic", "Dismiss", lambda: self.set_visible(False))
        )
        self.append(self._notice)

    def show_refusal(self, refusal: Refusal | None) -> None:
        if refusal is self._refusal:
            return
        self._refusal = refusal
        self.set_visible(refusal is not None)
        if refusal:
            title, advice = f"Could not {refusal.action}", wording.sentence(str(refusal.error))
            self._notice.caption.title.show_text(title)
            self._notice.caption.subtitle.show_text(advice)
            if hasattr(self, "announce"):  # From GTK 4.14.
                self.announce(f"{title}. {advice}", Gtk.AccessibleAnnouncementPriority.MEDIUM)


class _Problems(Gtk.Box):
    """A card for each chip that has failed or gives a warning."""

    def __init__(self) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, spacing=6, visible=False)
        self._shown: list[wording.Statement] = []

    def show_chips(self, chips: Iterable[Chip]) -> None:
        problems = list(wording.chip_problems(chips))
        if problems == self._shown:
            return
        self._shown = problems
        self.set_visible(bool(problems))
        for notice in children(self):
            self.remove(notice)
        for problem in problems:
            notice = Notice("dialog-warning-symbolic", problem.title, problem.detail)
            notice.add_css_class("fault")
            notice.caption.title.add_css_class("heading")
            notice.set_focusable(True)  # so that a screen reader reads it out
            set_accessible_name(notice, problem.title)
            set_accessible_description(notice, problem.detail)
            self.append(notice)


class Window(Adw.ApplicationWindow):
    def __init__(self, application: Any, session: bool) -> None:
        super().__init__(
            application=application, title=TITLE, default_width=640, default_height=760
        )
        self.set_size_request(360, 294)
        self._session = session
        self._link = Link(session, self._show_changes, self._show_samples, self._show_pixels)
        self._finder = Finder(self._link, session, self._end_search)
        self._banner = _Banner()
        self._problems = _Problems()
        self._scenes = Scenes(self._link)
        self._groups = Groups(self._link)
        self._lights = Lights(self._link)
        self._columns = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=24)
        self._clamp = Adw.Clamp(maximum_size=_WIDEST_COLUMN_PX)
        self._scroller = self._build_page()
        self._status = Adw.StatusPage(
            title="Waiting for ledd", icon_name="content-loading-symbolic", vexpand=True
        )
        self._find_button = Gtk.Button(
            label="Find Lights",
            action_name="win.find-lights",
            halign=Gtk.Align.CENTER,
            visible=False,
            css_classes=["pill", "suggested-action"],
        )
        set_accessible_name(self._find_button, "Find Lights")
        self._status.set_child(self._find_button)
        header = Adw.HeaderBar()
        header.pack_end(menu.build_button())
        content = Gtk.Box(orientation=Gtk.Orientation.VERTICAL)
        for part in (header, self._banner, self._status, self._scroller):
            content.append(part)
        self._toasts = Adw.ToastOverlay(child=content)
        self.set_content(self._toasts)

        actions = {
            "save-scene": lambda: ask_to_save(self, self._link),
            "find-lights": self._start_search,
            "shortcuts": lambda: menu.show_shortcuts(self),
            "about": lambda: menu.show_about(self),
        }
        add_actions(self, actions)
        self._enable_actions()
        self.connect("realize", self._watch_surface)

    def _build_page(self) -> Any:
        page = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=24, css_classes=["page"])
        first_column = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=24)
        first_column.append(self._scenes)
        first_column.append(self._groups)
        self._columns.append(first_column)
        self._columns.append(self._lights)
        page.append(self._problems)
        page.append(self._columns)
        self._clamp.set_child(page)
        viewport = Gtk.Viewport(child=self._clamp, scroll_to_focus=True)
        # It may scroll sideways, or two columns would keep the window from shrinking to one.
        scroller = Gtk.ScrolledWindow(child=viewport, vexpand=True, visible=False)
        scroller.get_hadjustment().connect("changed", lambda _: GLib.idle_add(self._fit_width))
        for signal in ("changed", "value-changed"):
            # The rows have their new places only once GTK has laid them out.
            scroller.get_vadjustment().connect(
                signal, lambda _: GLib.idle_add(self._follow_scrolling)
            )
        return scroller

    def _watch_surface(self, _window: Any) -> None:
        self.get_surface().connect("notify::state", lambda *_: self._choose_animated())

    def _fit_width(self) -> None:
        width = self._scroller.get_width()
        for part in (self._groups, self._lights):
            part.set_narrow(width < _NARROW_BELOW_PX)
        wide = width >= _TWO_COLUMNS_FROM_PX
        self._columns.set_orientation(
            Gtk.Orientation.HORIZONTAL if wide else Gtk.Orientation.VERTICAL
        )
        self._columns.set_homogeneous(wide)
        self._clamp.set_maximum_size(_WIDEST_COLUMN_PX * (2 if wide else 1))
        self._clamp.set_tightening_threshold(_TWO_COLUMNS_FROM_PX if wide else _NARROW_BELOW_PX)

    def _enable_actions(self) -> None:
        manager, lights = self._link.mirror.manager, self._link.mirror.lights
        self.lookup_action("save-scene").set_enabled(bool(manager and lights))
        # A simulated board, such as the demo's, is not this machine.
        may_search = manager and not (manager.simulated and lights) and not self._finder.is_busy
        self.lookup_action("find-lights").set_enabled(bool(may_search))

    def _start_search(self) -> None:
        if manager := self._link.mirror.manager:
            self._finder.start(manager.config_file)
            self._enable_actions()

    def _end_search(self, new_lights: int | None) -> None:
        self._enable_actions()
        if new_lights is not None:
            self._toasts.add_toast(Adw.Toast(title=wording.found(new_lights)))

    def _follow_scrolling(self) -> None:
        self._choose_animated()
        self._scenes.show_previews(self._scroller)

    def _choose_animated(self) -> None:
        """Swatches follow fades and patterns only where the user can see it, and wants it."""
        surface = self.get_surface()
        hidden = Gdk.ToplevelState.MINIMIZED | getattr(Gdk.ToplevelState, "SUSPENDED", 0)
        seen = surface and not surface.get_state() & hidden
        wanted = self.get_settings().get_property("gtk-enable-animations")
        self._link.watch(self._lights.names_within(self._scroller) if seen else [], wanted)

    def _show_samples(self, lights: Iterable[str]) -> None:
        self._lights.show_swatches(lights)

    def _show_pixels(self, light: str, swatches: list[bytes]) -> None:
        self._lights.show_pixels(light, swatches)

    def _show_changes(self, changes: Changes) -> None:
        self._banner.show_refusal(self._link.refusal)
        mirror = self._link.mirror
        has_lights = mirror.running and bool(mirror.lights)
        self._enable_actions()
        self._find_button.set_visible(mirror.running)
        # In a Gtk.Stack, a screen reader would still find the page that is hidden.
        self._scroller.set_visible(has_lights)
        self._status.set_visible(not has_lights)
        if not mirror.manager:
            # The rows are kept, so that a restart of ledd leaves the page as it was.
            absence = wording.absence(self._session, self._link.bus_error)
            self._show_status("system-run-symbolic", absence)
        elif not has_lights:
            emptiness = wording.no_lights(self._session, mirror.manager.config_file)
            self._show_status("display-brightness-symbolic", emptiness)
        else:
            self._problems.show_chips(mirror.chips.values())
            self._lights.show_changes(changes, mirror.manager)
            self._groups.show_changes(changes, mirror.manager)
            self._scenes.show_changes(changes, mirror.manager, self._scroller)
            if changes.service or changes.reloaded:  # New rows need not change the page's height.
                GLib.idle_add(self._follow_scrolling)

    def _show_status(self, icon: str, statement: wording.Statement) -> None:
        self._status.set_icon_name(icon)
        self._status.set_title(statement.title)
        self._status.set_description(GLib.markup_escape_text(printable(statement.detail)))
