"""The Light and Chip objects."""

from collections.abc import Mapping
from itertools import islice

from ledd.api import reports
from ledd.api.claimants import Claimants
from ledd.api.export import Export
from ledd.api.message_bus import MessageBus
from ledd.control.controller import Controller
from ledd.lights.look import STEADY
from ledd.supervisor.supervisor import Supervisor
from ledd_common.colour.srgb import linear, to_hex
from ledd_common.looks import KEYS
from ledd_common.names import CHIP, LIGHT
from ledd_common.paths import object_path

LISTED_CLAIMS = 32
_PROPERTIES = {name: key.property_name for name, key in KEYS.items()}


class LightObject(Export):
    def __init__(
        self, bus: MessageBus, controller: Controller, claimants: Claimants, name: str
    ) -> None:
        self._name = name
        self._controller = controller
        self._model = controller.model
        self._claimants = claimants
        super().__init__(bus, object_path("light", name), LIGHT)

    def signalled(self) -> Mapping[str, object]:
        name, model = self._name, self._model
        light, stack = model.catalogue.lights[name], model.stacks[name]
        claim, shown, state = stack.top, stack.shown, stack.base.state
        base = (state if light.pixels else state.without_row_keys()).given()
        if base["then"] == STEADY:
            del base["then"]
        min_kelvin, max_kelvin = light.kelvin or (0, 0)
        return {
            "Name": name,
            "Chip": light.chip,
            "Kind": light.kind,
            "Channels": light.channels,
            "ChannelChips": light.channel_chips,
            "Components": light.components,
            "Pixels": len(light.pixels),
            "MaxMa": light.max_ma,
            "FullMa": light.full_ma,
            "MinKelvin": min_kelvin,
            "MaxKelvin": max_kelvin,
            "Dimmable": light.dimmable,
            "KernelLed": light.kernel_led,
            "Follow": light.follow,
            "Fault": reports.fault(self._controller, name),
            **{_PROPERTIES[key]: value for key, value in shown.state.given().items()},
            "Hex": to_hex(reports.lit_colour(light, shown.timeline, linear(shown.state.color))),
            "Dimmer": stack.own.dimmer.target,
            "ClaimDimmer": stack.claim_dimmer(claim).target,
            "FadeEndUs": shown.timeline.faded_ns // 1000,
            "Shortfall": reports.shortfall_cause(self._controller, name),
            "Frames": claim in model.feedings,
            "Claim": claim.id if claim else 0,
            "Holder": claim.holder if claim else "",
            "GivenHolder": claim.terms.name or claim.terms.label if claim else "",
            "Base": base,
        }

    def polled(self) -> Mapping[str, object]:
        now_ns = self._model.now_ns()
        claims = islice(self._model.claims.on(self._name), LISTED_CLAIMS)
        return {"Claims": [reports.holder(c, self._claimants.pid(c.owner), now_ns) for c in claims]}


class ChipObject(Export):
    def __init__(self, bus: MessageBus, supervisor: Supervisor, name: str) -> None:
        self._name = name
        self._supervisor = supervisor
        super().__init__(bus, object_path("chip", name), CHIP)

    def signalled(self) -> Mapping[str, object]:
        spec, health = self._supervisor.chips[self._name], self._supervisor.health[self._name]
        return {
            "Name": spec.name,
            "Driver": spec.part,
            "Bus": spec.bus,
            "Address": spec.address or 0,
            "Lights": spec.lights,
            "BudgetMa": float(spec.options.get("budget_ma") or 0),
            "State": health.state,
            "Error": health.error,
            "Cure": health.cure,
            "Warnings": health.warnings,
            "Resets": health.resets,
        }

    def polled(self) -> Mapping[str, object]:
        health = self._supervisor.health[self._name]
        return {
            "BudgetScale": health.budget_scale,
            "PwmHz": health.pwm_hz,
            "Degraded": health.degraded,
        }
