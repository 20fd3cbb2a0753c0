"""The manual pages, made from the commands' --help and from pages in docs/."""

import argparse
import re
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
    options, heading, verbs = _from_help(client_cli.build_parser()).partition(".SH COMMAND ")
    # By name and section, each page's summary and body.
    found = {
        ("ledctl", 1): ("control the lights of ledd", options + guide + heading + verbs),
        ("ledd-desktop", 1): ("window of ledd", _from_help(desktop_cli.build_parser())),
        ("ledd.toml", 5): ("configuration of ledd", f".SH DESCRIPTION\n{_from_doc('config')}"),
        ("ledd-rules.toml", 5): ("rules of ledd-rules", f".SH DESCRIPTION\n{_from_doc('rules')}"),
    }
    for unit, text in services().items():
        name = unit.removesuffix(".service")
        parser = import_module(commands()[name]).build_parser()
        (summary,) = re.findall(r"(?m)^Description=(.*)", text)
        found[name, 8] = (summary, _from_help(parser))

    sources = {}
    for (name, section), (summary, body) in found.items():
        others = ",\n".join(f".BR {other} ({number})" for other, number in found if other != name)
        sources[f"{name}.{section}"] = (
            f'.TH {name.upper()} {section} "" "ledd {VERSION}"\n.SH NAME\n{name} \\- {summary}\n'
            f'{body.rstrip()}\n.SH "SEE ALSO"\n{others}\n'
        )
    return sources | {"leddctl.1": sources["ledctl.1"]}


def _from_help(parser: argparse.ArgumentParser) -> str:
    page = str(Manpage(parser))
    body = page[page.index(".SH SYNOPSIS") :].replace(".SH COMMENTS", ".SH NOTES")
    return body.replace(".SH POSITIONAL ARGUMENTS", ".SH COMMANDS")


def _from_doc(name: str) -> str:
    """A wheel has it ready, and a checkout has only the Markdown."""
    built = resource(f"man/{name}.roff")
    return built.read_text("utf-8") if built.exists() else roff.convert(resource(f"docs/{name}.md"))
