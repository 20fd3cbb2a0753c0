"""The commands about the service itself: reload, doctor and inject."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.ui import terminal
from ledd_common.names import FAULTS
from ledd_common.text import printable

_LEVEL_STYLES = {"ok": terminal.GREEN, "warning": terminal.YELLOW, "problem": terminal.RED}


def run_reload(args: Namespace) -> None:
    with Client(args.session) as client:
        client.reload()
        notes = client.notes()
    if args.json:
        terminal.print_json({"notes": notes})
    else:
        for note in notes:
            terminal.warn(f"note: {note}")


def define_doctor(parser: ArgumentParser) -> None:
    parser.epilog = "It needs no running service, starts none, and writes to no chip."
    arguments.add_file(parser, "--config", "default: the service's own")


def run_doctor(args: Namespace) -> int:
    from ledctl.diagnosis import examine

    findings = list(examine(args.config, args.session))
    if args.json:
        terminal.print_json([finding._asdict() for finding in findings])
    else:
        for finding in findings:
            level = terminal.styled(finding.level.ljust(8), _LEVEL_STYLES[finding.level])
            print(f"{level} {finding.topic:<10} {printable(finding.text)}")
            if finding.cure:
                print(f"{'':<19} → {printable(finding.cure)}")
    return 1 if any(finding.level == "problem" for finding in findings) else 0


def define_inject(parser: ArgumentParser) -> None:
    arguments.completes(
        parser.add_argument("chip", metavar="CHIP", help="a simulated chip"), "chip"
    )
    meanings = "; ".join(f"{fault}: {meaning}" for fault, meaning in FAULTS.items())
    parser.add_argument("fault", metavar="FAULT", type=str.lower, choices=FAULTS, help=meanings)


def run_inject(args: Namespace) -> None:
    with Client(args.session) as client:
        client.inject(args.chip, args.fault)
