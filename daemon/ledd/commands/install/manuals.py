"""The manual pages, made from the commands' --help and from pages in docs/."""

import argparse
import re
from collections.abc import Iterator

from argparse_manpage.manpage import Manpage

from ledctl.commands import cli as client_cli
from ledd.basics.resources import resource
from ledd.commands import cli
from ledd_common.version import VERSION
from ledd_desktop import cli as desktop_cli
from ledd_mqtt import cli as bridge_cli
from ledd_rules import cli as rules_cli

_PAGES = {
    "ledctl": 1,
    "ledd-desktop": 1,
    "ledd.toml": 5,
    "ledd-rules.toml": 5,
    "ledd": 8,
    "ledd-mqtt": 8,
    "ledd-rules": 8,
}


def pages() -> dict[str, str]:
    """Each page's file name and roff source."""
    guide = _from_doc("ledctl", "USAGE") + _from_doc("requests", "RULES")
    client = _from_help(client_cli.build_parser(), "1", "control the lights of ledd")
    client = client.replace(".SH COMMAND ", f"{guide}.SH COMMAND ", 1)
    return {
        "ledctl.1": client,
        "leddctl.1": client,
        "ledd-desktop.1": _from_help(desktop_cli.build_parser(), "1", "window of ledd"),
        "ledd.8": _from_help(cli.build_parser(), "8", "service for LED driver chips"),
        "ledd-mqtt.8": _from_help(bridge_cli.build_parser(), "8", "MQTT bridge of ledd"),
        "ledd-rules.8": _from_help(rules_cli.build_parser(), "8", "lights that follow the machine"),
        "ledd.toml.5": _file_page("ledd.toml", "config", "configuration of ledd"),
        "ledd-rules.toml.5": _file_page("ledd-rules.toml", "rules", "rules of ledd-rules"),
    }


def _file_page(name: str, doc: str, summary: str) -> str:
    body = _from_doc(doc, "DESCRIPTION", subheading=".SH")
    return _head(name, "5", summary) + body + _see_also(name)


def _head(name: str, section: str, summary: str) -> str:
    return f'.TH {name.upper()} {section} "" "ledd {VERSION}"\n.SH NAME\n{name} \\- {summary}\n'


def _see_also(own: str) -> str:
    others = [f".BR {name} ({section})" for name, section in _PAGES.items() if name != own]
    return '\n.SH "SEE ALSO"\n' + ",\n".join(others) + "\n"


def _from_help(parser: argparse.ArgumentParser, section: str, summary: str) -> str:
    page = str(Manpage(parser))
    body = page[page.index(".SH SYNOPSIS") :].replace(".SH COMMENTS", ".SH NOTES")
    body = body.replace(".SH POSITIONAL ARGUMENTS", ".SH COMMANDS")
    return _head(parser.prog, section, summary) + body.rstrip() + _see_also(parser.prog)


def _literal(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq")


def _inline(text: str) -> str:
    text = _literal(re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", text))
    return re.sub(r"(`|\*\*)(.+?)\1", r"\\fB\2\\fR", text)


def _from_doc(name: str, title: str, subheading: str = ".SS") -> str:
    """Headings, paragraphs, lists, code and tables: all that the pages use but pictures."""
    markdown = resource(f"docs/{name}.md").read_text("utf-8").partition("\n")[2]
    lines = [f".SH {title}"]
    for code, block in re.findall(r"(?ms)^```\w*\n(.*?)^```|^(\S.*?)(?=\n\n|\n?\Z)", markdown):
        if code:
            lines += [".PP\n.RS 4\n.nf", *map(_literal, code.splitlines()), ".fi\n.RE"]
        elif block.startswith("#"):
            heading = block.lstrip("# ").replace("`", "")
            lines.append(f'{subheading} "{heading.upper() if subheading == ".SH" else heading}"')
        elif not block.startswith("!["):
            lines += _table(block) if block.startswith("|") else _prose(block)
    return "\n".join(lines) + "\n"


def _table(block: str) -> Iterator[str]:
    columns, _, *rows = ([c.strip() for c in line[1:-1].split("|")] for line in block.splitlines())
    for first, *middle, last in rows:
        notes = [f" ({name}: {c})" for name, c in zip(columns[1:], middle, strict=False) if c]
        yield f".TP\n{_inline(first + ''.join(notes))}\n{_inline(last)}"


def _prose(block: str) -> Iterator[str]:
    for part in re.split(r"\n(?=- |\d+\. )", block):
        mark, _, rest = (text := " ".join(part.split())).partition(" ")
        if mark == "-":
            yield f".IP \\(bu 2\n{_inline(rest)}"
        elif re.fullmatch(r"\d+\.", mark):
            yield f".IP {mark} 3\n{_inline(rest)}"
        else:
            yield f".PP\n{_inline(text)}"
