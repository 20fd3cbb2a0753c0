"""The Light and Chip objects."""

from collections.abc import Mapping
from time import monotonic_ns

from ledd.api.bus import Exported
from ledd.api.claimants import Claimants
from ledd.lights import colour
from ledd.lights.model import LightModel
from ledd.protocol.times import MS, NEVER
from ledd.supervisor.supervisor import Supervisor
from ledd_common.names import CHIP, LIGHT

LISTED_CLAIMS = 32


class LightObject(Exported):
    INTERFACES = (LIGHT,)

    def __init__(self, name: str, model: LightModel, claimants: Claimants) -> None:
        self._name = name
        self._model = model
        self._claimants = claimants

    def signalled(self) -> Mapping[str, object]:
        name, model = self._name, self._model
        light, shown, claim = (
            model.catalogue.lights[name],
            model.shown(name),
            model.claims.top(name),
        )
        return {
            "Name": name,
            "Chip": light.chip,
            "Kind": light.kind,
            "Channels": light.channels,
            "MaxMa": light.max_ma,
            "FullMa": light.full_ma,
            "On": shown.state.on,
            "Brightness": shown.state.brightness,
            "Color": shown.state.color,
            "Hex": colour.to_hex(colour.linear(shown.state.color)),
            "Pattern": shown.state.pattern,
            "PeriodMs": shown.state.period_ms,
            "Repeat": shown.state.repeat,
            "Claim": claim.id if claim else 0,
            "Base": model.base(name)._asdict(),
        }

    def polled(self) -> Mapping[str, object]:
        now_ns = monotonic_ns()
        claims = [
            {
                "id": claim.id,
                "owner": claim.owner,
                "pid": self._claimants.pid(claim.owner),
                "label": claim.terms.label,
                "priority": claim.terms.priority,
                "remaining_ms": 0
                if claim.end_ns >= NEVER
                else remaining_ms(claim.end_ns, now_ns) or 1,
            }
            for claim in self._model.claims.on(self._name)[:LISTED_CLAIMS]
        ]
        return {"Claims": claims}


def remaining_ms(end_ns: int, now_ns: int) -> int:
    return max(0, min(2**32 - 1, -((now_ns - end_ns) // MS)))


class ChipObject(Exported):
    INTERFACES = (CHIP,)

    def __init__(self, name: str, supervisor: Supervisor) -> None:
        self._name = name
        self._supervisor = supervisor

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
