"""Tells systemd how the service is doing, and feeds its watchdog."""

from time import monotonic_ns

from ledd.basics.mainloop import Alarm
from ledd.control.controller import Controller
from ledd_common.text import plural, quote
from ledd_service import notify


class Notifier:
    """Says that ledd is ready, then keeps "systemctl status" up to date and the watchdog fed."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._status = ""
        self._feed_every_ns = notify.watchdog_interval_ns()
        self._alarm = Alarm(self._feed_watchdog)
        controller.supervisor.on_health.append(lambda _: self._update_status())
        controller.supervisor.on_lit_chips.append(self._update_status)
        controller.on_reload.append(self._update_status)
        self._update_status()
        notify.ready()
        if self._feed_every_ns:
            self._feed_watchdog()

    def _feed_watchdog(self) -> None:
        # The watchdog is fed only once a timing process has answered. A faulty chip or one stuck
        # bus does not stop that: a restart would cure neither, and would disturb the other lights.
        self._controller.supervisor.probe(notify.feed_watchdog)
        self._alarm.set(monotonic_ns() + self._feed_every_ns)

    def _update_status(self) -> None:
        supervisor = self._controller.supervisor
        lights = len(self._controller.model.catalogue.lights)
        parts = [f"{plural(lights, 'light')} on {plural(len(supervisor.chips), 'chip')}"]
        for name, health in supervisor.health.items():
            parts += [f"{quote(name)}: {text}" for text in (health.error, *health.warnings) if text]
        parts += supervisor.leftovers.notes
        if (status := "; ".join(parts)) != self._status:
            self._status = status
            notify.status(status)
