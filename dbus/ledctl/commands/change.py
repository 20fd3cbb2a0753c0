"""The commands that change lights: set, on, off and toggle."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledctl.client import Client
from ledctl.commands import arguments
from ledctl.core.client import Outcome
from ledctl.errors import LeddError, Usage
from ledd_common.errors import Failed
from ledd_common.looks import check_look
from ledd_common.text import quote
from ledd_common.values import fold

if TYPE_CHECKING:
    from argparse import ArgumentParser, Namespace

    from ledctl.models import Sample


def define_set(parser: ArgumentParser) -> None:
    arguments.add_target(parser, "+")
    arguments.add_look(parser, dimmer="1 to 100; scales all that the light shows")
    arguments.add_wait(parser)


def define_off(parser: ArgumentParser) -> None:
    arguments.add_target(parser, "+")
    arguments.add_fade(parser)
    arguments.add_wait(parser)


define_on = define_set
define_toggle = define_off


def _request(client: Client, args: Namespace) -> Outcome:
    if args.verb == "toggle":
        return client.toggle_lights(args.targets, fade_ms=args.fade_ms)
    if args.verb == "off":
        return client.set_lights(args.targets, on=False, fade_ms=args.fade_ms)
    look = arguments.look_of(args)
    if args.verb == "on":
        look["on"] = True
    return client.set_lights(args.targets, **look)


def run_set(args: Namespace) -> None:
    if args.verb == "set" and not arguments.look_of(args).keys() - {"fade_ms"}:
        _refuse_bare_values(args, args.targets[1:])
        raise Usage("nothing to set; give --color, --brightness, --current, --pattern or --dimmer")
    with Client(args.session) as client:
        try:
            outcome = _request(client, args)
        except LeddError as error:
            # Unlike those that cross the bus, this check's errors know each key concerned.
            check_look(arguments.look_of(args))
            if error.name == "NotFound" and args.targets[1:]:
                known = client.catalogue()
                names = {fold(name) for name in (*known.groups, *known.groups["all"])}
                _refuse_bare_values(args, [w for w in args.targets[1:] if fold(w) not in names])
            raise
        finish(client, args, outcome)


run_on = run_off = run_toggle = run_set


def _refuse_bare_values(args: Namespace, words: list[str]) -> None:
    """Explain the mistake in "ledctl set keys 50", where 50 was taken for a target."""
    from ledctl.ui.hints import for_value

    for word in words:
        if hint := for_value(word, args.verb, args.targets[0]):
            raise Usage(f'{hint} (see "ledctl {args.verb} --help")')


def finish(client: Client, args: Namespace, outcome: Outcome) -> None:
    """Report on a request, and wait for it if asked.

    A claim that hides it gives only a warning, since the request is kept.
    """
    if not (outcome.hidden or args.wait or args.json):
        return  # the usual run loads nothing for the terminal
    from ledctl.ui.terminal import print_json, warn
    from ledctl.ui.wording import some_of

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
        refuse_if_faulty(client.sample(outcome.lights))


def refuse_if_faulty(samples: list[Sample]) -> None:
    """Whoever waits for a light is to learn that it has not shown."""
    from ledctl.ui.wording import some_of

    by_fault: dict[str, list[str]] = {}
    for sample in samples:
        if sample.fault:
            by_fault.setdefault(sample.fault, []).append(sample.name)
    if by_fault:
        lines = [f"{some_of(lights)} cannot show it: {fault}" for fault, lights in by_fault.items()]
        raise Failed("\n".join(lines) + '; see "ledctl status"')
