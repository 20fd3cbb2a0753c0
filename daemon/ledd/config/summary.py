"""What a config was understood to mean, with defaults filled in and groups resolved."""

from collections.abc import Iterator, Mapping
from typing import Any

from ledd.basics.spec import Channel, ChipSpec, pixel_ranges
from ledd.chips import PARTS
from ledd.config import Config
from ledd.lights.catalogue import Scene
from ledd.lights.light import LightConfig
from ledd.lights.parking import Parking
from ledd.lights.patterns import BUILT_IN

Facts = dict[str, Any]

_UNITS = {"ma": " mA", "hz": " Hz", "us": " us", "ohms": " ohms"}
_TIMES = (("h", 3_600_000), ("m", 60_000), ("s", 1000))


def facts(config: Config) -> Facts:
    """Return the config as data for JSON. A key that does not apply is left out."""
    catalogue = config.catalogue
    return {
        "settings": _without_empty(
            default_scene=catalogue.default_scene,
            on_sleep=_parking(config.on_sleep.default, unless="off"),
            on_stop=_parking(config.on_stop.default),
            on_boot="default_scene" if config.default_on_boot else "last",
        ),
        "chips": {chip.name: _chip(chip) for chip in config.chips},
        "lights": {name: _light(light, config) for name, light in catalogue.lights.items()},
        "groups": catalogue.groups,
        "scenes": {name: _scene(scene) for name, scene in catalogue.scenes.items()},
        "patterns": {
            name: [_without_empty(**step._asdict()) for step in recipe.steps]
            for name, recipe in catalogue.patterns.items()
            if recipe is not BUILT_IN.get(name)
        },
    }


def _without_empty(**fields: object) -> Facts:
    return {key: value for key, value in fields.items() if value not in (None, "", [])}


def _chip(chip: ChipSpec) -> Facts:
    durations = {key for key, each in PARTS[chip.part].options.items() if each.kind == "duration"}
    options = {f"{key}_ms" if key in durations else key: v for key, v in chip.options.items()}
    return _without_empty(
        driver=chip.part,
        bus=chip.bus,
        address=chip.address,
        enable=chip.enable and str(chip.enable),
        **options,
        unused=[channel.name for channel in chip.channels if not channel.light],
    )


def _parking(parking: Parking, unless: Parking | None = None) -> Facts | str | None:
    if parking == unless:
        return None
    return parking if isinstance(parking, str) else parking.given()


def _light(light: LightConfig, config: Config) -> Facts:
    wiring = [
        _without_empty(
            channel=channel.name,
            chip=channel.chip,
            component=component,
            kelvin=channel.kelvin or None,
            full_ma=channel.full_level if _has_lower_limit(light, channel) else None,
            balance=None if channel.balance == 1 else channel.balance,
            active_low=channel.active_low or None,
        )
        for channel, component in zip(light.wiring, light.components, strict=True)
    ]
    return _without_empty(
        chip=light.chip,
        kind=light.kind,
        pixels=pixel_ranges(light.pixels) if light.pixels else None,
        max_ma=light.max_ma or None,
        full_ma=light.full_ma or None,
        min_brightness=light.min_brightness or None,
        dimmable=None if light.dimmable else False,
        export=light.export,
        follow=light.follow or None,
        start="kernel" if light.starts_with_kernel else None,
        on_sleep=_parking(config.on_sleep.lights[light.name], unless=config.on_sleep.default),
        on_stop=_parking(config.on_stop.lights[light.name], unless=config.on_stop.default),
        wiring=wiring,
    )


def _has_lower_limit(light: LightConfig, channel: Channel) -> bool:
    on_its_chip = light.channels_on(channel.chip or light.chip)
    return any(channel.full_level < other.full_level for other in on_its_chip)


def _scene(scene: Scene) -> Facts:
    looks = {name: look.given() for name, look in scene.looks.items()}
    return {"fade_ms": scene.fade_ms, "lights": looks}


def lines(config: Config) -> Iterator[str]:
    """Describe the config for people, with a line for each thing and its parts indented."""
    known = facts(config)
    yield _describe_fields(known["settings"])
    for name, chip in known["chips"].items():
        yield f"chip {name}: {_describe_fields(chip)}"
    for name, light in known["lights"].items():
        wiring = light.pop("wiring")
        yield f"light {name}: {_describe_fields(light)}"
        for wire in wiring:
            yield f"  {wire.pop('component')}: {_describe_fields(wire)}"
    for name, members in known["groups"].items():
        yield f"group {name}: {', '.join(members) or 'no lights'}"
    for name, scene in known["scenes"].items():
        looks = scene.pop("lights")
        yield f"scene {name}: {_describe_fields(scene)}"
        for light, look in looks.items():
            yield f"  {light}: {_describe_fields(look) or 'as it is'}"
    for name, steps in known["patterns"].items():
        total_ms = sum(step["fade_ms"] + step["hold_ms"] for step in steps)
        yield f"pattern {name}: period {_duration(total_ms)}"
        for number, step in enumerate(steps, 1):
            yield f"  step {number}: {_describe_fields(step)}"


def _describe_fields(fields: Mapping[str, Any]) -> str:
    return ", ".join(_describe_field(key, value) for key, value in fields.items())


def _describe_field(key: str, value: Any) -> str:
    stem, _, unit = key.rpartition("_")
    if key == "address":
        return f"address 0x{value:02x}"
    if unit == "ms":
        return f"{stem} {_duration(value)}"
    if unit in _UNITS:
        return f"{stem} {round(value, 2):g}{_UNITS[unit]}"
    if isinstance(value, dict):
        return f"{key} ({_describe_fields(value)})"
    if isinstance(value, list):
        return f"{key} {' '.join(value)}"
    if isinstance(value, bool):
        return f"{key} {str(value).lower()}"
    return f"{key} {value:g}" if isinstance(value, float) else f"{key} {value}"


def _duration(ms: float) -> str:
    unit, size = next(((u, size) for u, size in _TIMES if ms and not ms % size), ("ms", 1))
    return f"{ms / 1000:.10g}s" if size == 1 and ms > 1000 else f"{ms / size:.10g}{unit}"
