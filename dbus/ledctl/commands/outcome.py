"""What follows a request: a word on what hides it, and --wait."""

from argparse import Namespace

from ledctl.client import Client, Outcome
from ledctl.terminal import print_json, warn
from ledd_common.text import quote

_LISTED = 4


def some_of(lights: list[str]) -> str:
    more = f" and {len(lights) - _LISTED} more" if len(lights) > _LISTED else ""
    return ", ".join(lights[:_LISTED]) + more


def finish(client: Client, args: Namespace, outcome: Outcome) -> None:
    """Neither a claim nor a faulty chip makes it a failure: the request is kept."""
    if args.json:
        print_json(vars(outcome))
    for holder in dict.fromkeys(outcome.hidden.values()):
        lights = [light for light, by in outcome.hidden.items() if by == holder]
        warn(
            f"the change to {some_of(lights)} is hidden until the claim {quote(holder)} ends; "
            'see "ledctl claims"'
        )
    if args.wait:
        client.wait(outcome)
        for chip in client.chips():
            if chip.error and set(outcome.lights) & set(chip.lights):
                warn(f"chip {quote(chip.name)}: {chip.error}; {chip.cure}")
