"""The manual pages, made from the commands' --help and from docs/config.md."""

import argparse
import re
from collections.abc import Iterator

from argparse_manpage.manpage import Manpage

from ledctl import cli as client_cli
from ledd import cli
from ledd.resources import resource
from ledd_common.version import VERSION

_PAGES = {"ledctl": 1, "ledd.toml": 5, "ledd": 8}


def pages() -> dict[str, str]:
    """Each page's file name and roff source."""
    client = _from_help(client_cli.build_parser(), "1", "control the lights of ledd")
    return {
        "ledctl.1": client,
        "leddctl.1": client,
        "ledd.8": _from_help(cli.build_parser(), "8", "service for LED driver chips"),
        "ledd.toml.5": _from_markdown(resource("docs/config.md").read_text("utf-8")),
    }


def _head(name: str, section: str, summary: str) -> str:
    return f'.TH {name.upper()} {section} "" "ledd {VERSION}"\n.SH NAME\n{name} \\- {summary}\n'


def _see_also(own: str) -> str:
    others = [f".BR {name} ({section})" for name, section in _PAGES.items() if name != own]
    return '\n.SH "SEE ALSO"\n' + ",\n".join(others) + "\n"


def _from_help(parser: argparse.ArgumentParser, section: str, summary: str) -> str:
    page = str(Manpage(parser))
    body = page[page.index(".SH SYNOPSIS") :].replace(".SH COMMENTS", ".SH NOTES")
    return _head(parser.prog, section, summary) + body.rstrip() + _see_also(parser.prog)


def _literal(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-")


def _inline(text: str) -> str:
    text = _literal(re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", text))
    return re.sub(r"`([^`]+)`", r"\\fB\1\\fR", text)


def _from_markdown(markdown: str) -> str:
    body = "\n".join(_roff_lines(markdown))
    return _head("ledd.toml", "5", "configuration of ledd") + body + _see_also("ledd.toml")


def _roff_lines(markdown: str) -> Iterator[str]:
    """Headings, paragraphs, lists, code and tables: all that the page uses."""
    in_code = False
    columns: list[str] = []
    for line in markdown.splitlines():
        if line.startswith("```"):
            in_code = not in_code
            yield ".RS 4\n.nf" if in_code else ".fi\n.RE"
        elif in_code:
            yield _literal(line)
        elif line.startswith("#"):
            yield ".SH DESCRIPTION" if line[1] == " " else f'.SH "{line.lstrip("# ").upper()}"'
        elif line.startswith("|"):
            first, *middle, last = cells = [cell.strip() for cell in line.strip("|").split("|")]
            if not columns:
                columns = cells
            elif not first.startswith("-"):
                notes = [
                    f" ({name}: {cell})"
                    for name, cell in zip(columns[1:], middle, strict=False)
                    if cell
                ]
                yield f".TP\n{_inline(first + ''.join(notes))}\n{_inline(last)}"
        elif line.startswith("- "):
            yield f".IP \\(bu 2\n{_inline(line[2:])}"
        else:
            columns = []
            yield _inline(line.strip()) if line else ".PP"
