"""The life of the daemon, from the first light to letting go of the chips.

The modules of ledd.api load GLib, which the first light does not wait for.
"""

import logging
import signal
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ledd import config
from ledd.basics import mainloop
from ledd.basics.heap import Heap
from ledd.control.controller import Controller
from ledd.host.lock import lock_out_other_daemons
from ledd.storage.lit_chips import LitChips
from ledd.supervisor.launch import Launcher
from ledd.supervisor.runtime import linux_runtime
from ledd.supervisor.supervisor import Supervisor
from ledd_common.errors import BadConfig, Failed
from ledd_common.names import BUS_NAME
from ledd_common.text import plural, quote
from ledd_service import notify
from ledd_service.runtime_store import daemon_folder

log = logging.getLogger(__name__)


def serve(config_path: Path, state_dir: Path, session: bool, launcher: Launcher) -> None:
    is_alone = lock_out_other_daemons(session, config_path)
    controller = Controller(
        config_path, state_dir, daemon_folder(state_dir), linux_runtime(launcher)
    )
    supervisor = controller.supervisor
    supervisor.on_lit_chips.append(lambda: LitChips().write(supervisor.lit_chips))
    stopping = has_name = False

    def stop() -> None:
        nonlocal stopping
        stopping = True

    def reload() -> None:
        with suppress(BadConfig):  # the controller has logged why
            controller.reload()

    handlers: dict[int, Callable[[], None]] = {
        signal.SIGTERM: stop,
        signal.SIGINT: stop,
        signal.SIGHUP: reload,
    }
    mainloop.on_signals(handlers)
    with ExitStack() as closed_last:
        try:
            if is_alone:
                controller.start()
            from ledd.api.message_bus import MessageBus
            from ledd.api.service import Service

            bus = closed_last.enter_context(closing(MessageBus(session)))
            # The objects come before the name, so that the call that started ledd finds them.
            Service(bus, controller)
            bus.own_name()
            has_name = True
            if not is_alone:
                controller.start()
            launcher.end_spare()
            _join_host(bus.pydbus, controller)
            bus.run(until=lambda: stopping)
        finally:
            for number in handlers:  # As Python exits, it would give them their deadly default.
                signal.signal(number, signal.SIG_IGN)
            notify.send("STOPPING=1")
            controller.stop(may_park=has_name)  # A start that failed leaves nothing lit.
    _fail_if_left_lit(supervisor)


def _join_host(bus: object, controller: Controller) -> None:
    """Start what serves the kernel, logind and systemd, and say that ledd is ready."""
    from ledd.host.sleep import SleepWatcher
    from ledd.host.status import Notifier
    from ledd.host.uleds import ExportedLeds

    ExportedLeds(controller)
    SleepWatcher(bus, controller)
    noun = "simulated light" if controller.supervisor.simulate else "light"
    lights = plural(len(controller.model.catalogue.lights), noun)
    log.info("serving %s from %s", lights, controller.config_path)
    heap = Heap()
    controller.on_change.append(lambda _: heap.used())
    Notifier(controller)


def _is_daemon_running(session: bool, config_path: Path) -> bool:
    try:
        if lock_out_other_daemons(session, config_path):
            return False
    except Failed:
        return True
    from ledd.api.message_bus import MessageBus

    with suppress(Failed), closing(MessageBus(session)) as bus:
        return bus.pid_of(BUS_NAME) is not None
    return False  # Without a bus there is no daemon either.


def darken(config_path: Path, session: bool, launcher: Launcher) -> None:
    """Turn every chip off, for when the daemon had no chance to, or failed to."""
    if _is_daemon_running(session, config_path):
        return
    recorded = LitChips().read()
    supervisor = Supervisor(linux_runtime(launcher))
    supervisor.darken(config.load(config_path).chips if recorded is None else recorded)
    _fail_if_left_lit(supervisor)
    LitChips().discard()


def _fail_if_left_lit(supervisor: Supervisor) -> None:
    if chips := supervisor.leftovers.chips:
        LitChips().write(chips)
        names = ", ".join(dict.fromkeys(quote(chip.name) for chip in chips))
        raise Failed(f'could not turn off {names}; "ledd --after-crash" tries again')
