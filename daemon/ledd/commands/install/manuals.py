"""The manual pages, made from the commands' --help and from pages in docs/."""

import argparse
from configparser import ConfigParser
from importlib import import_module

from argparse_manpage.manpage import Manpage

from ledctl.commands import parsing as client_cli
from ledd.basics.resources import resource
from ledd.commands.install import roff
from ledd.commands.install.contents import commands, services
from ledd_common.version import VERSION
from ledd_desktop import cli as desktop_cli


def pages() -> dict[str, str]:
    """Each page's file name and roff source."""
    guide = f".SH USAGE\n{_from_doc('ledctl')}.SH RULES\n{_from_doc('requests')}"
    client = _from_help(client_cli.build_parser()).replace(
        ".SH COMMAND ", f"{guide}.SH COMMAND ", 1
    )
    # By name and section, each page's summary and body.
    found = {
        ("ledctl", 1): ("control the lights of ledd", client),
        ("ledd-desktop", 1): ("window of ledd", _from_help(desktop_cli.build_parser())),
        ("ledd.toml", 5): ("configuration of ledd", f".SH DESCRIPTION\n{_from_doc('config')}"),
        ("ledd-rules.toml", 5): ("rules of ledd-rules", f".SH DESCRIPTION\n{_from_doc('rules')}"),
    }
    for unit in services():
        name = unit.removesuffix(".service")
        parser = import_module(commands()[name]).build_parser()
        found[name, 8] = (_description(unit), _from_help(parser))

    sources = {}
    for (name, section), (summary, body) in found.items():
        others = ",\n".join(f".BR {other} ({number})" for other, number in found if other != name)
        sources[f"{name}.{section}"] = (
            f'.TH {name.upper()} {section} "" "ledd {VERSION}"\n.SH NAME\n{name} \\- {summary}\n'
            f'{body.rstrip()}\n.SH "SEE ALSO"\n{others}\n'
        )
    return sources | {"leddctl.1": sources["ledctl.1"]}


def _description(unit: str) -> str:
    settings = ConfigParser(strict=False, interpolation=None)
    settings.read(resource(f"systemd/{unit}"), "utf-8")
    return settings["Unit"]["Description"]


def _from_help(parser: argparse.ArgumentParser) -> str:
    page = str(Manpage(parser))
    body = page[page.index(".SH SYNOPSIS") :].replace(".SH COMMENTS", ".SH NOTES")
    return body.replace(".SH POSITIONAL ARGUMENTS", ".SH COMMANDS")


def _from_doc(name: str) -> str:
    """A wheel has it ready, and a checkout has only the Markdown."""
    built = resource(f"man/{name}.roff")
    return built.read_text("utf-8") if built.exists() else roff.convert(resource(f"docs/{name}.md"))
