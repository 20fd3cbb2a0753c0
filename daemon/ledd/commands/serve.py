"""The life of the daemon, from owning its name to letting go of the chips."""

import logging
import signal
from contextlib import closing, suppress
from pathlib import Path

from gi.repository import GLib

from ledd import config
from ledd.api.bus import Bus
from ledd.api.service import Service
from ledd.basics.heap import Heap
from ledd.basics.mainloop import on_signal
from ledd.control.controller import Controller
from ledd.host.notify import Notifier, notify
from ledd.host.sleep import SleepWatcher
from ledd.host.uleds import ExportedLeds
from ledd.storage.boot import LitChips
from ledd.supervisor.process import linux_runtime
from ledd.supervisor.supervisor import Supervisor
from ledd_common.errors import BadConfig, Failed
from ledd_common.names import BUS_NAME
from ledd_common.text import plural, quote
from ledd_service.runtime_store import daemon_folder

log = logging.getLogger(__name__)


def serve(config_path: Path, state_dir: Path, session: bool, simulate: bool) -> None:
    controller = Controller(
        config_path, state_dir, daemon_folder(state_dir), linux_runtime(simulate)
    )
    supervisor = controller.supervisor
    bus = Bus(session)
    loop = GLib.MainLoop()

    def reload() -> None:
        with suppress(BadConfig):  # the controller has logged why
            controller.reload()

    on_signal(signal.SIGTERM, loop.quit)
    on_signal(signal.SIGINT, loop.quit)
    on_signal(signal.SIGHUP, reload)
    bus.connection.connect("closed", lambda *_: loop.quit())

    # The objects are exported before the name is taken, so that the call that started ledd finds
    # them. The chips are touched only afterwards, when it is sure that no other ledd runs.
    Service(bus, controller)
    try:
        bus.own_name()
        supervisor.on_lit_chips.append(lambda: LitChips().write(supervisor.lit_chips))
        controller.start()
        ExportedLeds(controller)
        SleepWatcher(bus.connection, controller)
        lights = plural(
            len(controller.model.catalogue.lights), "simulated light" if simulate else "light"
        )
        log.info("serving %s from %s", lights, config_path)
        heap = Heap()
        controller.on_change.append(lambda _: heap.used())
        Notifier(controller).ready()
        loop.run()
        notify("STOPPING=1")
        if bus.connection.is_closed():
            raise Failed("lost the connection to the bus")
    finally:
        controller.stop()
        bus.close()
    _fail_if_left_lit(supervisor)


def darken(config_path: Path, session: bool, simulate: bool) -> None:
    """Turn every chip off, for when the daemon had no chance to, or failed to."""
    # Without a bus there is no daemon either.
    with suppress(Failed), closing(Bus(session)) as bus:
        if bus.pid_of(BUS_NAME) is not None:
            return
    recorded = LitChips().read()
    supervisor = Supervisor(linux_runtime(simulate))
    supervisor.darken(config.load(config_path).chips if recorded is None else recorded)
    _fail_if_left_lit(supervisor)
    LitChips().discard()


def _fail_if_left_lit(supervisor: Supervisor) -> None:
    if chips := supervisor.leftovers.chips:
        LitChips().write(chips)
        names = ", ".join(dict.fromkeys(quote(chip.name) for chip in chips))
        raise Failed(f'could not turn off {names}; "ledd --after-crash" tries again')
