"""The life of the daemon, from owning its name to letting go of the chips."""

import logging
import signal
from contextlib import closing, suppress
from pathlib import Path

from gi.repository import GLib

from ledd import config
from ledd.api.bus import Bus
from ledd.api.service import Service
from ledd.controller import Controller
from ledd.errors import BadConfig, Failed
from ledd.heap import Heap
from ledd.host.notify import Notifier, notify
from ledd.host.sleep import SleepWatcher
from ledd.host.uleds import KernelLeds
from ledd.protocol.timeline import Timeline
from ledd.storage.boot import runtime_folder
from ledd.supervisor.process import linux_runtime
from ledd.supervisor.supervisor import Supervisor
from ledd_common.names import BUS_NAME
from ledd_common.text import plural

log = logging.getLogger(__name__)


def serve(config_path: Path, state_dir: Path, session: bool, simulate: bool) -> None:
    controller = Controller(
        config_path, state_dir, runtime_folder(state_dir), linux_runtime(simulate)
    )
    bus = Bus(session)
    loop = GLib.MainLoop()

    def stop() -> bool:
        loop.quit()
        return True

    def reload() -> bool:
        with suppress(BadConfig):  # the controller has logged why
            controller.reload()
        return True

    for number, handler in ((signal.SIGTERM, stop), (signal.SIGINT, stop), (signal.SIGHUP, reload)):
        signal.signal(number, signal.SIG_DFL)  # or PyGObject would put its own SIGINT handler in
        GLib.unix_signal_add(GLib.PRIORITY_HIGH, number, handler)
    bus.connection.connect("closed", lambda *_: stop())

    # Objects before the name, so that the call that started us finds them; chips after it.
    Service(bus, controller)
    try:
        bus.own_name()
        controller.start()
        KernelLeds(controller)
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


def darken(config_path: Path, session: bool, simulate: bool) -> None:
    """Turn every chip off, for when the daemon had no chance to."""
    chips = config.load(config_path).chips
    # Without a bus there is no daemon either.
    with suppress(Failed), closing(Bus(session)) as bus:
        if bus.pid_of(BUS_NAME) is not None:
            return
    supervisor, loop = Supervisor(linux_runtime(simulate)), GLib.MainLoop()
    supervisor.declare(chips)
    supervisor.drive({light: Timeline() for chip in chips for light in chip.lights})
    supervisor.sync(lambda: GLib.idle_add(loop.quit))
    loop.run()
    supervisor.stop({})
