"""The command status."""

from collections.abc import Iterator

from ledctl.commands.arguments import Command, Invocation
from ledctl.diagnosis.realtime import is_starting
from ledctl.models import BusTiming, Chip, Status
from ledctl.ui import terminal, wording
from ledd_common.text import plural
from ledd_common.units import percent_text


def _chip_row(chip: Chip) -> list[str]:
    return [
        chip.name,
        chip.driver,
        chip.bus,
        f"0x{chip.address:02x}" if chip.address else "-",
        chip.state,
        f"{chip.pwm_hz:g} Hz" if chip.pwm_hz else "-",
        f"{chip.budget_ma:g} mA" if chip.budget_ma else "-",
    ]


def _bus_row(bus: BusTiming, starting: bool) -> list[str]:
    measured = [
        f"{us:.0f} µs" if bus.write_us else "-"
        for us in (bus.write_us, bus.late_median_us, bus.late_p99_us)
    ]
    priority = "-" if starting else "normal"
    if bus.realtime:
        priority = "real-time"
    return [bus.name, str(bus.pid or "-"), priority, *measured, str(bus.missed_edges)]


def _chip_remarks(chip: Chip) -> Iterator[str]:
    if chip.error:
        yield f"{chip.error}; {chip.cure}"
    yield from (f"it reports {warning}" for warning in chip.warnings)
    if chip.resets:
        yield f"it lost its registers {plural(chip.resets, 'time')}; check its supply"
    if chip.budget_scale < 1:
        percent = min(99, 100 * chip.budget_scale)
        yield (
            f"over budget, so dimmed to {percent:.2g}% of the current asked for; if its supply can "
            f"spare more than {chip.budget_ma:g} mA, raise budget_ma in [chip.{chip.name}]"
        )
    yield from (f"degraded: {shortage}" for shortage in chip.degraded)


def _bus_remarks(bus: BusTiming, starting: bool) -> Iterator[str]:
    if bus.slowdown > 1:
        yield f"degraded: the CPU cannot keep up, so rates are cut to 1/{bus.slowdown}"
    if bus.overloaded:
        yield "degraded: it gave up real-time priority so as not to starve the machine"
    elif bus.pid and not bus.realtime and not starting:
        yield 'no real-time priority, so PWM may flicker; "ledctl doctor" says why'
    if bus.restarts:
        yield f"its timing process was replaced {plural(bus.restarts, 'time')}"


def remarks(status: Status) -> Iterator[tuple[str, str]]:
    """Yield each thing that is wrong, after the name of the light, chip or bus concerned."""
    for light in status.shortfalls:
        asked, real = map(percent_text, (light.brightness, light.real_brightness))
        yield light.name, f"really {real} for {asked}; {light.shortfall}"
    yield from ((chip.name, remark) for chip in status.chips for remark in _chip_remarks(chip))
    for bus in status.buses:
        yield from ((bus.name, remark) for remark in _bus_remarks(bus, is_starting(bus, status)))


def _print_tables(status: Status) -> None:
    print()
    header = ("CHIP", "DRIVER", "BUS", "ADDRESS", "STATE", "PWM", "BUDGET")
    terminal.print_table([_chip_row(chip) for chip in status.chips], header)
    print()
    header = ("BUS", "PID", "PRIORITY", "WRITE", "LATE p50", "LATE p99", "MISSED EDGES")
    terminal.print_table([_bus_row(bus, is_starting(bus, status)) for bus in status.buses], header)
    if status.fades:
        print()
        rows = [(fade.name, wording.fade(fade)) for fade in status.fades]
        terminal.print_table(rows, ("LIGHT", "FADING"))


@Command()
def run_status(args: Invocation) -> None:
    status = args.client.status()
    if args.json:
        terminal.print_json(status)
        return
    scene = f", scene {status.active_scene}" if status.active_scene else ""
    print(terminal.wrap(f"ledd {status.version}{', simulated' if status.simulated else ''}{scene}"))
    if status.chips:
        _print_tables(status)
    else:
        print("No chips are configured.")
    notes = [("note", note) for note in status.notes]
    if found := [*remarks(status), *notes]:
        print()
    for subject, remark in found:
        print(terminal.styled(terminal.wrap(f"{subject}: {remark}"), terminal.YELLOW))
