"""The window: the page of scenes and lights, or a page that says why there are none."""

from typing import Any

from gi.repository import Adw, Gdk, GLib, Gtk

from ledctl.core.mirror import Changes
from ledd_common.text import printable
from ledd_desktop import menu, widgets, wording
from ledd_desktop.finding import find_lights
from ledd_desktop.lights import Groups, Lights
from ledd_desktop.link import Link
from ledd_desktop.scene_dialogs import ask_to_save
from ledd_desktop.scenes import Scenes
from ledd_desktop.widgets import Children, Notice, vertical
from ledd_desktop.wording import Statement

# A column needs 536 pixels once a colour light's options are open.
_NARROW_BELOW_PX = 570
_TWO_COLUMNS_FROM_PX = 1140
_WIDEST_COLUMN_PX = 600


class _Banner(Notice):
    """Says why a request failed, until the next one succeeds or the user closes it."""

    def __init__(self) -> None:
        super().__init__("dialog-error-symbolic", "banner", Gtk.AccessibleRole.ALERT)
        self.set_visible(False)
        self.append(
            widgets.icon_button("window-close-symbolic", "Dismiss", lambda: self.set_visible(False))
        )

    def show_failure(self, failure: Statement | None) -> None:
        self.set_visible(failure is not None)
        if failure:
            self.show_text(*failure)
            if hasattr(self, "announce"):  # From GTK 4.14.
                self.announce(". ".join(failure), Gtk.AccessibleAnnouncementPriority.MEDIUM)


def _build_problem(problem: Statement) -> Notice:
    """A card for a chip that has failed or gives a warning."""
    notice = Notice("dialog-warning-symbolic", "fault")
    notice.show_text(*problem)
    notice.set_focusable(True)  # so that a screen reader reads it out
    widgets.describe(widgets.named(notice, problem.title), problem.detail)
    return notice


class _Page(Gtk.ScrolledWindow):
    def __init__(self, link: Link) -> None:
        self._link, self._narrow = link, False
        self._problems = Children(vertical(spacing=6), _build_problem)
        self._scenes, self._groups, self._lights = Scenes(link), Groups(link), Lights(link)
        first_column = vertical(self._scenes, self._groups, spacing=24)
        self._columns = widgets.Halves(first_column, self._lights, spacing=24)
        self._columns.set_narrow(True)
        page = vertical(self._problems.box, self._columns, spacing=24, css_classes=["page"])
        self._clamp = Adw.Clamp(child=page, maximum_size=_WIDEST_COLUMN_PX)
        viewport = Gtk.Viewport(child=self._clamp, scroll_to_focus=True)
        # It may scroll sideways, or two columns would keep the window from shrinking to one.
        super().__init__(child=viewport, vexpand=True, visible=False)
        self.get_hadjustment().connect("changed", lambda _: GLib.idle_add(self._fit_width))
        for signal in ("changed", "value-changed"):
            # The rows have their new places only once GTK has laid them out.
            self.get_vadjustment().connect(signal, lambda _: GLib.idle_add(self.follow_view))

    def refresh(self, changes: Changes) -> None:
        """While ledd is away the rows are kept, so that its restart leaves the page as it was."""
        mirror = self._link.mirror
        self.set_visible(bool(mirror.lights))
        if mirror.manager and mirror.lights:
            self._problems.arrange(wording.chip_problems(mirror.chips.values()))
            self._lights.refresh(changes, self._narrow)
            self._groups.refresh(mirror.manager, self._narrow)
            self._scenes.refresh(changes, mirror.manager, self)
            if changes.service or changes.reloaded:  # New rows need not change the page's height.
                GLib.idle_add(self.follow_view)

    def follow_view(self) -> None:
        surface = self.get_root().get_surface()
        hidden = Gdk.ToplevelState.MINIMIZED | getattr(Gdk.ToplevelState, "SUSPENDED", 0)
        self._lights.follow(self if surface and not surface.get_state() & hidden else None)
        self._scenes.follow(self)

    def _fit_width(self) -> None:
        self._narrow = self.get_width() < _NARROW_BELOW_PX
        self._link.refresh()
        wide = self.get_width() >= _TWO_COLUMNS_FROM_PX
        self._columns.set_narrow(not wide)
        self._clamp.set_maximum_size(_WIDEST_COLUMN_PX * (2 if wide else 1))
        self._clamp.set_tightening_threshold(_TWO_COLUMNS_FROM_PX if wide else _NARROW_BELOW_PX)


class Window(Adw.ApplicationWindow):
    def __init__(self, application: Any, session: bool) -> None:
        super().__init__(application=application, default_width=640, default_height=760)
        self.set_title(GLib.get_application_name())
        self.set_size_request(360, 294)
        self._banner = _Banner()
        self._link = Link(session, self._refresh, self._banner.show_failure)
        self._page = _Page(self._link)
        self._is_searching = False
        find = Gtk.Button(
            label="Find Lights",
            action_name="win.find-lights",
            halign=Gtk.Align.CENTER,
            visible=False,
            css_classes=["pill", "suggested-action"],
        )
        self._status = Adw.StatusPage(
            title="Waiting for ledd", icon_name="content-loading-symbolic", vexpand=True
        )
        self._status.set_child(widgets.named(find, "Find Lights"))
        header = Adw.HeaderBar()
        header.pack_end(menu.build_button())
        # In a Gtk.Stack, a screen reader would still find the page that is hidden.
        content = vertical(header, self._banner, self._status, self._page)
        self.set_content(Adw.ToastOverlay(child=content))
        actions = {
            "save-scene": lambda: ask_to_save(self, self._link),
            "find-lights": lambda: self._link.loop.create_task(self._search()),
            "shortcuts": lambda: menu.show_shortcuts(self),
            "about": lambda: menu.show_about(self),
        }
        widgets.add_actions(self, actions)
        self._enable_actions()
        self.connect("realize", self._watch_surface)

    def _watch_surface(self, _window: Any) -> None:
        self.get_surface().connect("notify::state", lambda *_: self._page.follow_view())

    def _enable_actions(self) -> None:
        manager, lights = self._link.mirror.manager, self._link.mirror.lights
        self.lookup_action("save-scene").set_enabled(bool(lights))
        # A simulated board, such as the demo's, is not this machine.
        may_search = manager and not (manager.simulated and lights) and not self._is_searching
        self.lookup_action("find-lights").set_enabled(bool(may_search))

    async def _search(self) -> None:
        self._is_searching = True
        self._enable_actions()
        await self._link.attempt("find lights", find_lights(self._link, self.get_content()))
        self._is_searching = False
        self._enable_actions()

    def _refresh(self, changes: Changes) -> None:
        link, manager = self._link, self._link.mirror.manager
        if changes.service:
            self._banner.show_failure(None)
        self._enable_actions()
        self._page.refresh(changes)
        self._status.set_visible(not link.mirror.lights)
        self._status.get_child().set_visible(bool(manager))
        if manager:
            icon, said = "display-brightness", wording.no_lights(link.session, manager.config_file)
        else:
            icon, said = "system-run", wording.absence(link.session, link.client.connection.failure)
        if not link.mirror.lights:
            self._status.set_properties(icon_name=f"{icon}-symbolic", title=said.title)
            self._status.set_description(GLib.markup_escape_text(printable(said.detail)))
