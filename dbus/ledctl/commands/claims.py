"""ledctl claims."""

from argparse import ArgumentParser, Namespace

from ledctl import output, wording
from ledctl.client import Client
from ledctl.commands.outcome import some_of
from ledctl.models import ListedClaim


def define(parser: ArgumentParser, verb: str) -> None:
    parser.set_defaults(run=run)


def _row(claim: ListedClaim) -> list[str]:
    process = f" (pid {claim.pid})" if claim.pid and not claim.detached else ""
    shows = "yes" if len(claim.showing) == len(claim.lights) else some_of(claim.showing)
    return [
        str(claim.id),
        claim.name or "-",
        (claim.label or claim.owner) + process,
        claim.target,
        str(claim.priority),
        shows or "no",
        wording.duration(claim.remaining_ms) if claim.remaining_ms else "-",
        wording.look(claim.look),
    ]


def run(args: Namespace) -> None:
    with Client(args.session) as client:
        claims = client.claims()
    if args.json:
        output.print_json(claims)
    elif claims:
        header = ("ID", "NAME", "HOLDER", "TARGET", "PRIORITY", "SHOWS", "LEFT", "LOOK")
        output.print_table([_row(claim) for claim in claims], header)
    else:
        print("No claims.")
