"""The commands that change lights: set, on, off and toggle."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ledctl.commands.arguments import FADE, TARGETS, WAIT, Command, Invocation, look_options
from ledctl.core.client import Outcome
from ledctl.errors import LeddError, Usage
from ledd_common.errors import Failed
from ledd_common.looks import check_look
from ledd_common.text import quote
from ledd_common.values import fold

if TYPE_CHECKING:
    from ledctl.models import Sample


@Command(TARGETS, *look_options(dimmer="1 to 100; scales all that the light shows"), WAIT)
def run_set(args: Invocation) -> None:
    look = args.look()
    if args.verb == "set" and not look.keys() - {"fade_ms"}:
        _refuse_bare_values(args, args.targets[1:])
        raise Usage("nothing to set; give --color, --brightness, --current, --pattern or --dimmer")
    if args.verb in ("on", "off"):
        look["on"] = args.verb == "on"
    client = args.client
    try:
        if args.verb == "toggle":
            outcome = client.toggle_lights(args.targets, fade_ms=args.fade_ms)
        else:
            outcome = client.set_lights(args.targets, **look)
    except LeddError as error:
        check_look(look)  # Unlike those that cross the bus, its errors know each key concerned.
        if error.name == "NotFound" and args.targets[1:]:
            groups = client.catalogue().groups
            names = {fold(name) for name in (*groups, *groups["all"])}
            _refuse_bare_values(args, [w for w in args.targets[1:] if fold(w) not in names])
        raise
    finish(args, outcome)


run_on = run_set
run_off = run_toggle = Command(TARGETS, FADE, WAIT)(run_set.run)


def _refuse_bare_values(args: Invocation, words: list[str]) -> None:
    """Explain the mistake in "ledctl set keys 50", where 50 was taken for a target."""
    from ledctl.ui.hints import for_value

    for word in words:
        if hint := for_value(word, args.verb, args.targets[0]):
            raise Usage(f'{hint} (see "ledctl {args.verb} --help")')


def finish(args: Invocation, outcome: Outcome) -> None:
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
        args.client.wait(outcome)
        refuse_if_faulty(args.client.sample(outcome.lights))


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
