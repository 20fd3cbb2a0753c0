"""The commands about the service itself: reload, doctor and inject."""

from ledctl.commands.arguments import Argument, Command, Invocation
from ledctl.ui import terminal
from ledd_common.names import FAULTS
from ledd_common.text import printable

_MEANINGS = "; ".join(f"{fault}: {meaning}" for fault, meaning in FAULTS.items())
_LEVEL_STYLES = {"ok": terminal.GREEN, "warning": terminal.YELLOW, "problem": terminal.RED}


@Command()
def run_reload(args: Invocation) -> None:
    args.client.reload()
    notes = args.client.notes()
    if args.json:
        terminal.print_json({"notes": notes})
    else:
        for note in notes:
            terminal.warn(f"note: {note}")


@Command(
    Argument("--config FILE", "default: the service's own", str),
    epilog="It needs no running service, starts none, and writes to no chip.",
)
def run_doctor(args: Invocation) -> int:
    from pathlib import Path

    from ledctl.diagnosis import examine

    findings = list(examine(Path(args.config) if args.config else None, args.session))
    if args.json:
        terminal.print_json([finding._asdict() for finding in findings])
    else:
        for finding in findings:
            level = terminal.styled(finding.level.ljust(8), _LEVEL_STYLES[finding.level])
            print(f"{level} {finding.topic:<10} {printable(finding.text)}")
            if finding.cure:
                print(f"{'':<19} → {printable(finding.cure)}")
    return 1 if any(finding.level == "problem" for finding in findings) else 0


@Command(
    Argument("CHIP", "a simulated chip"),
    Argument("FAULT", _MEANINGS, str.lower, choices=FAULTS),
)
def run_inject(args: Invocation) -> None:
    args.client.inject(args.chip, args.fault)
