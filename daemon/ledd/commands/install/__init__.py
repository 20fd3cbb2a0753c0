"""ledd-setup: puts the service's files on a system, and takes them off again."""

import subprocess


class SetupError(Exception):
    """Its message says in one line what went wrong and what to do about it."""


def run(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise SetupError(f"there is no {command[0]} here") from None
    if done.returncode:
        reason = " ".join(done.stderr.split()) or f"exit status {done.returncode}"
        raise SetupError(f'"{" ".join(command)}" failed: {reason}')
    return done.stdout.strip()
