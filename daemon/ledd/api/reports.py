"""Where lights are and who holds them, as the dictionaries that calls return."""

from collections.abc import Iterable

from ledd.api import variants
from ledd.controller import Controller
from ledd.lights import colour
from ledd.lights.claim import Claim
from ledd.lights.look import Look
from ledd.lights.model import LightModel
from ledd.protocol.messages import Shortfall
from ledd.times import MS, NEVER

Report = dict[str, object]


def _remaining_ms(end_ns: int, now_ns: int) -> int:
    return max(0, min(2**32 - 1, -((now_ns - end_ns) // MS)))


def shortfall(controller: Controller, light: str) -> Shortfall | None:
    health = controller.supervisor.health[controller.model.catalogue.lights[light].chip]
    return next((each for each in health.shortfalls if each.light == light), None)


def sample(controller: Controller, light: str, now_ns: int) -> Report:
    model = controller.model
    timeline, palette = model.shown(light).timeline, model.catalogue.lights[light].palette
    (level, rgb), _, until_ns = timeline.at(now_ns)
    real, short = level, shortfall(controller, light)
    if short and (tint_ma := sum(palette.tint_ma(rgb, timeline.solo))):
        real = palette.brightness(short.real / tint_ma)
    return {
        "name": light,
        "brightness": float(level),
        "hex": colour.to_hex(rgb),
        "moving": until_ns < NEVER,
        "remaining_ms": _remaining_ms(timeline.settled_ns, now_ns),
        "target_brightness": float(timeline.target[0]),
        "target_hex": colour.to_hex(timeline.target[1] if timeline.target[0] else rgb),
        "fade_ms": _remaining_ms(timeline.faded_ns, now_ns),
        "base_remaining_ms": _remaining_ms(model.base_timeline(light).settled_ns, now_ns),
        "shortfall": short.cause if short else "",
        "real_brightness": float(real),
    }


def outcome(model: LightModel, lights: Iterable[str], hideable: bool = True) -> Report:
    lights = list(lights)
    hidden = {n: claim.holder for n in lights if hideable and (claim := model.claims.top(n))}
    return {"lights": variants.make("as", lights), "hidden": variants.make("a{ss}", hidden)}


def unseen_under_kernel(model: LightModel, lights: Iterable[str], look: Look) -> Report:
    """Name the lights that keep the pattern "kernel", if the look wanted more than on or off."""
    if look.pattern or look.given().keys() <= {"on", "dimmer", "fade_ms"}:
        return {}
    configs, patterns = model.catalogue.lights, model.catalogue.patterns
    left = [name for name in lights if model.base(name).left_to_kernel(configs[name], patterns)]
    return {"with_kernel": variants.make("as", left)} if left else {}


def holder(claim: Claim, pid: int, now_ns: int) -> Report:
    return {
        "id": claim.id,
        "owner": claim.owner,
        "pid": pid,
        "label": claim.terms.label,
        "name": claim.terms.name,
        "priority": claim.terms.priority,
        "remaining_ms": 0 if claim.end_ns >= NEVER else _remaining_ms(claim.end_ns, now_ns) or 1,
    }


def listed(model: LightModel, claim: Claim, pid: int, now_ns: int) -> Report:
    showing = [light for light in claim.layers if model.claims.top(light) is claim]
    return holder(claim, pid, now_ns) | {
        "target": claim.target,
        "detached": claim.terms.detach,
        "lights": variants.make("as", list(claim.layers)),
        "showing": variants.make("as", showing),
        "look": variants.make("a{sv}", claim.look.given()),
    }
