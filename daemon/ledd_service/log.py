"""Logging: structured entries under systemd, plain lines anywhere else."""

import logging
import os
import sys

from ledd_common.text import printable


def set_up(program: str) -> None:
    """Send what the `logging` module is given to the journal or to stderr, under this name."""
    handler: logging.Handler
    if _stderr_is_journal():
        from systemd.journal import JournalHandler

        handler = JournalHandler(SYSLOG_IDENTIFIER=program)
        handler.setFormatter(logging.Formatter("%(message)s"))
    else:
        handler = logging.StreamHandler(sys.stderr)
        handler.setFormatter(logging.Formatter(f"{program}: %(message)s"))
    handler.addFilter(_escape_control_characters)
    logging.basicConfig(level=logging.INFO, handlers=[handler])


def _stderr_is_journal() -> bool:
    # The variable is inherited, so it counts only if it describes our own stderr.
    try:
        stderr = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"


def _escape_control_characters(record: logging.LogRecord) -> bool:
    """A filter that lets every record pass, so that users' text cannot steer a terminal."""
    record.msg, record.args = printable(record.getMessage()), None
    return True
