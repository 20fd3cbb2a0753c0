"""ledctl doctor."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ledctl import output
from ledd_common.text import printable

_STYLES = {"ok": "32", "warning": "33", "problem": "31"}


def define(parser: ArgumentParser, verb: str) -> None:
    parser.epilog = "It needs no running service, starts none, and writes to no chip."
    parser.add_argument("--config", type=Path, metavar="FILE", help="default: the service's own")
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from ledctl.diagnosis import examine

    findings = list(examine(args.config, args.session))
    if args.json:
        output.print_json(findings)
    else:
        for finding in findings:
            level = output.styled(finding.level.ljust(8), _STYLES[finding.level])
            print(f"{level} {finding.topic:<10} {printable(finding.text)}")
            if finding.cure:
                print(f"{'':<19} → {printable(finding.cure)}")
    return int(any(finding.level == "problem" for finding in findings))
