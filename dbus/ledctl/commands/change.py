"""ledctl set, on, off and toggle."""

from argparse import ArgumentParser, Namespace

from ledctl.client import Client, Outcome
from ledctl.commands import arguments
from ledctl.errors import LeddError


def define(parser: ArgumentParser, verb: str) -> None:
    arguments.add_target(parser, "+")
    if verb in ("set", "on"):
        arguments.add_look(parser)
        text = "1 to 100; scales all that the light shows"
        parser.add_argument("--dimmer", type=arguments.level, metavar="N", help=text)
    else:
        arguments.add_fade(parser)
    arguments.add_wait(parser)
    parser.set_defaults(run=run)


def _request(client: Client, args: Namespace) -> Outcome:
    if args.verb == "toggle":
        return client.toggle_lights(args.targets, fade_ms=args.fade)
    if args.verb == "off":
        return client.set_lights(args.targets, on=False, fade_ms=args.fade)
    look = arguments.look_of(args)
    if args.verb == "on":
        look["on"] = True
    return client.set_lights(args.targets, **look)


def run(args: Namespace) -> None:
    if args.verb == "set" and not arguments.look_of(args).keys() - {"fade_ms"}:
        _refuse_values(args, args.targets[1:])
        raise LeddError(
            "nothing to set; give --color, --brightness, --current, --pattern or --dimmer", "Usage"
        )
    with Client(args.session) as client:
        try:
            outcome = _request(client, args)
        except LeddError as error:
            if error.name == "NotFound" and args.targets[1:]:
                known = client.catalogue()
                names = {name.casefold() for name in (*known.groups, *known.groups["all"])}
                _refuse_values(args, [w for w in args.targets[1:] if w.casefold() not in names])
            raise
        if outcome.hidden or args.wait or args.json:
            from ledctl.commands.outcome import finish

            finish(client, args, outcome)


def _refuse_values(args: Namespace, words: list[str]) -> None:
    from ledctl.commands.hints import for_value

    for word in words:
        if hint := for_value(word, args.verb, args.targets[0]):
            raise LeddError(f'{hint} (see "ledctl {args.verb} --help")', "Usage")
