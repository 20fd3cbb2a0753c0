"""What the window says about lights, claims and failures. Nothing here needs GTK."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ledctl.models import Chip, Light, ListedClaim, State
from ledctl.ui.wording import summary
from ledd_common.looks import KERNEL_PATTERN, NO_PATTERN
from ledd_common.text import quote
from ledd_common.units import duration_text, percent_text


class Statement(NamedTuple):
    title: str
    detail: str


def sentence(text: str) -> str:
    """Make a sentence of one of the service's messages, which begin in lower case."""
    if not text:
        return ""
    start = text if text.startswith(("ledd", "ledctl")) else text[0].upper() + text[1:]
    return start if start.endswith((".", "?")) else f"{start}."


def pattern_title(pattern: str) -> str:
    return {NO_PATTERN: "Steady", KERNEL_PATTERN: "Left to the system"}.get(pattern, pattern)


def state(light: Light, shown: State) -> str:
    """A light's own state, or what a claim shows on it."""
    if not shown.on:
        return "Off"
    if shown.pattern == KERNEL_PATTERN:
        # Only a light that follows its LED knows the level that the system has set.
        level = f"{percent_text(shown.brightness)} · " if light.follow else ""
        return level + pattern_title(shown.pattern)
    is_plain_switch = light.kind == "single" and not light.dimmable and shown.pattern == NO_PATTERN
    return "On" if is_plain_switch else summary(shown, light.kind)


def holder(claim: ListedClaim) -> str:
    named = claim.name or claim.label or claim.program
    return named or (f"process {claim.pid}" if claim.pid else claim.owner)


def claim(light: Light, held: ListedClaim) -> Statement:
    if not held.covers:
        return Statement(f"Dimmed to {percent_text(held.dimmer)} by {holder(held)}", "")
    dimmed = f", dimmed to {percent_text(held.dimmer)}" if held.dimmer < 100 else ""
    detail = f"{state(light, light)}{dimmed}. Your own setting shows when this ends."
    return Statement(f"Held by {holder(held)}", detail)


def chip_problems(chips: Iterable[Chip]) -> Iterator[Statement]:
    for chip in chips:
        if chip.state == "fault":
            advice = f"{sentence(chip.error)} {sentence(chip.cure)}".strip()
            yield Statement(f"Chip {quote(chip.name)} is not working", advice)
        if chip.warnings:
            warnings = " ".join(sentence(f"it reports {warning}") for warning in chip.warnings)
            yield Statement(f"Chip {quote(chip.name)} has a problem", warnings)


def light_problem(light: Light, chip: Chip | None) -> str:
    """What has failed. A shortfall is no failure, and goes among the light's options."""
    if chip and chip.state == "fault":
        return f"Its chip, {quote(chip.name)}, is not working."
    return sentence(light.fault)


def shortfall(cause: str) -> str:
    return f"The light differs from its setting: {cause}." if cause else ""


def period(state: State) -> str:
    return f"Every {duration_text(state.period_ms)}" if state.period_ms else ""


def spread(state: State) -> str:
    if not state.spread:
        return "All pixels together"
    return f"{abs(state.spread):g}× along the row" + (", backwards" if state.spread < 0 else "")


def dimmers(levels: list[float]) -> str:
    low, high = percent_text(min(levels)), percent_text(max(levels))
    return f"All lights at {high}" if low == high else f"Lights at {low} to {high}"


def absence(session: bool, bus_error: Exception | None) -> Statement:
    if bus_error:
        cause = sentence(str(bus_error))
        return Statement("Cannot Reach ledd", f"{cause} This window keeps trying.")
    if session:
        advice = 'Start it with "ledd --session".'
    else:
        advice = (
            'Start it with "sudo systemctl start ledd". If that fails, "leddctl doctor" says why.'
        )
    return Statement("ledd Is Not Running", f"{advice} The lights will then appear here.")


def no_lights(session: bool, config_file: str) -> Statement:
    reload = "leddctl --session reload" if session else "sudo leddctl reload"
    return Statement(
        "No Lights",
        "ledd can find the LEDs that this machine already knows. "
        f'Add any others to {config_file}, then run "{reload}".',
    )
