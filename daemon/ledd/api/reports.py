"""Where lights are and who holds them, as the dictionaries that calls return."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from ledd.basics.times import MS, NEVER
from ledd.control.controller import Controller
from ledd.lights.claims import Claim
from ledd.lights.light import LightConfig
from ledd.lights.look import Look
from ledd.lights.model import LightModel
from ledd.protocol.messages import LightHealth, Shortfall
from ledd.timeline.pixels import RowShades
from ledd.timeline.timeline import Timeline
from ledd_common.colour.shade import Rgb, Shade
from ledd_common.colour.srgb import to_hex
from ledd_common.text import quote

Report = dict[str, object]


def _remaining_ms(end_ns: int, now_ns: int) -> int:
    """Round up, and stay within what a D-Bus "u" can hold."""
    return max(0, min(2**32 - 1, (end_ns - now_ns + MS - 1) // MS))


def _naming_chips(light: LightConfig, chips: Sequence[str], cause: str) -> str:
    """Put the chips' names before the cause, unless it is true of all the light's chips."""
    if len(chips) == len(light.chips):
        return cause
    return f"on chip {' and '.join(map(quote, chips))}, {cause}"


def fault(controller: Controller, light: str) -> str:
    """Say why a light cannot be shown, or return "" if all its chips show it."""
    config = controller.model.catalogue.lights[light]
    chips_by_cause: dict[str, list[str]] = {}
    for chip in config.chips:
        health = controller.supervisor.health[chip]
        if cause := health.error or health.lights.get(light, LightHealth()).fault:
            chips_by_cause.setdefault(cause, []).append(chip)
    return "; ".join(_naming_chips(config, chips, cause) for cause, chips in chips_by_cause.items())


def _shortfalls(controller: Controller, light: LightConfig) -> dict[str, Shortfall]:
    return {
        chip: each
        for chip in light.chips
        for each in controller.supervisor.health[chip].shortfalls
        if each.light == light.name
    }


def shortfall_cause(controller: Controller, light: str) -> str:
    config = controller.model.catalogue.lights[light]
    if not (found := _shortfalls(controller, config)):
        return ""
    # A chip that dims the light knows why, and the others only go along with it.
    chip = max(found, key=lambda chip: controller.supervisor.chips[chip].may_dim)
    return _naming_chips(config, [chip], found[chip].cause)


def _real_brightness(controller: Controller, light: LightConfig, shade: Shade, solo: str) -> float:
    found = _shortfalls(controller, light)
    if not found or not any(tint := light.palette.tint(shade.rgb, solo)):
        return shade.level
    # Each chip has its own unit, so their levels are added up as shares of full.
    at_full: defaultdict[str, float] = defaultdict(float)
    for part, chip, channel in zip(tint, light.channel_chips, light.wiring, strict=True):
        at_full[chip] += part * channel.full_level
    share = light.palette.share(shade.level)
    real = sum(
        part * (found[chip].real / at_full[chip] if chip in found else share)
        for part, chip in zip(tint, light.channel_chips, strict=True)
        if part
    )
    return light.palette.brightness(real / sum(tint))


def lit_colour(light: LightConfig, timeline: Timeline, rgb: Rgb) -> Rgb:
    """Return a colour of the timeline, or that of the one channel which a claim lights alone."""
    return light.palette.colour_of(light.palette.tint(rgb, timeline.solo)) if timeline.solo else rgb


def sample(controller: Controller, light: str, now_ns: int) -> Report:
    model = controller.model
    config, timeline = model.catalogue.lights[light], model.shown(light).timeline
    shade, _, until_ns = timeline.at(now_ns)
    level, rgb = shade
    target_rgb = timeline.target.rgb if timeline.target.level else rgb
    real = _real_brightness(controller, config, shade, timeline.solo)
    return {
        "name": light,
        "brightness": float(level),
        "hex": to_hex(lit_colour(config, timeline, rgb)),
        "moving": until_ns < NEVER or now_ns < timeline.faded_ns or bool(model.fed_timeline(light)),
        "fill": float(timeline.row.fill_at(now_ns)),
        "target_fill": float(timeline.row.fill_at(NEVER)),
        "remaining_ms": _remaining_ms(timeline.settled_ns, now_ns),
        "target_brightness": float(timeline.target.level),
        "target_hex": to_hex(lit_colour(config, timeline, target_rgb)),
        "fade_ms": _remaining_ms(timeline.faded_ns, now_ns),
        "base_remaining_ms": _remaining_ms(model.stacks[light].base.timeline.settled_ns, now_ns),
        "fault": fault(controller, light),
        "shortfall": shortfall_cause(controller, light),
        "real_brightness": float(real),
    }


def pixel_shades(model: LightModel, light: str, most: int, now_ns: int) -> list[Shade]:
    """Pick at most so many of a row's pixels. Any other light has none."""
    count = len(model.catalogue.lights[light].pixels)
    timeline = model.fed_timeline(light) or model.shown(light).timeline
    return RowShades(timeline, count, now_ns).picked(most) if count else []


def outcome(model: LightModel, lights: Iterable[str], look: Look | None = None) -> Report:
    """Without the request's `look`, every claim that shows is taken to hide it."""
    lights = list(lights)
    hidden = {
        light: claim.holder
        for light in lights
        if (claim := model.stacks[light].top) and (look is None or claim.hides(light, look))
    }
    return {"lights": lights, "hidden": hidden}


def holder(claim: Claim, pid: int, now_ns: int) -> Report:
    # 0 means that the claim has no end, so one that is about to end reports 1.
    remaining_ms = 0 if claim.end_ns >= NEVER else max(1, _remaining_ms(claim.end_ns, now_ns))
    return {
        "id": claim.id,
        "owner": claim.owner,
        "pid": pid,
        "label": claim.terms.label,
        "program": claim.terms.program,
        "name": claim.terms.name,
        "priority": claim.terms.priority,
        "covers": claim.covers,
        "dimmer": claim.look.dimmer or 100.0,
        "remaining_ms": remaining_ms,
    }


def listed(model: LightModel, pid_of: Callable[[str], int]) -> Iterator[Report]:
    """Every claim, the winner first."""
    now_ns, uncovered = model.now_ns(), set(model.catalogue.lights)
    for claim in model.claims:
        yield holder(claim, pid_of(claim.owner), now_ns) | {
            "target": claim.target,
            "scene": claim.terms.scene,
            "detached": claim.terms.detach,
            "order": claim.terms.order,
            "follow_base": claim.terms.follow_base,
            "frames": claim in model.feedings,
            "lights": claim.lights,
            "showing": tuple(filter(uncovered.__contains__, claim.lights)),
            "look": claim.look.given(),
            "looks": {light: look.given() for light, look in claim.looks.items()},
            "full_look": claim.full_look().given(),
        }
        uncovered.difference_update(claim.layers)
