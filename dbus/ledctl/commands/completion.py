"""ledctl completion."""

from argparse import ArgumentParser, Namespace


def define(parser: ArgumentParser, verb: str) -> None:
    shells = ("bash", "zsh", "fish")
    parser.add_argument(
        "shell", metavar="SHELL", type=str.lower, choices=shells, help=", ".join(shells)
    )
    parser.set_defaults(run=run)


def run(args: Namespace) -> None:
    from ledctl.completion import script

    print(script(args.shell), end="")
