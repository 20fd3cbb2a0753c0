"""NCP5623, from table 1, equation 2 and the section on gradual dimming of the datasheet."""

from ledd.basics.spec import ChipSpec
from ledd.sim.model import DatasheetViolation, Model


class Ncp5623Model(Model):
    def brown_out(self) -> None:
        self.step = 0
        self.pwm = [0, 0, 0]
        self.target = 0
        self.upward = True
        self.step_time_ns = 0
        self.run_since_ns = 0

    def write(self, frame: bytes, time_ns: int) -> None:
        if len(frame) != 1:
            raise DatasheetViolation(f"{frame.hex()} is more than one command")
        function, value = divmod(frame[0], 32)
        if function == 0b000:
            self.brown_out()
        elif function == 0b001:
            if self.step_time_ns:
                raise DatasheetViolation("a direct current while gradual dimming is engaged")
            self.step = value
        elif function in (0b010, 0b011, 0b100):
            self.pwm[function - 0b010] = value
        elif function in (0b101, 0b110):
            self.target, self.upward = value, function == 0b101
        else:
            self._run(value * 8_000_000, time_ns)

    def _run(self, step_time_ns: int, time_ns: int) -> None:
        self.step = self.step_at(time_ns)
        distance = self.target - self.step if self.upward else self.step - self.target
        if step_time_ns and distance < 0:
            raise DatasheetViolation("the target lies in the other direction")
        if step_time_ns and distance == 1:
            raise DatasheetViolation("a fade of one step wraps round through the maximum")
        self.step_time_ns, self.run_since_ns = step_time_ns, time_ns

    def step_at(self, time_ns: int) -> int:
        if not self.step_time_ns:
            return self.step
        moved = min(
            abs(self.target - self.step), (time_ns - self.run_since_ns) // self.step_time_ns
        )
        return self.step + moved if self.upward else self.step - moved

    def peak_levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        """Return each channel's current during a pulse of the chip's own PWM."""
        step = min(30, self.step_at(time_ns))
        reference_ma = 600 / spec.options["rref_ohms"]
        return [reference_ma * 2400 / (31 - step) if step and pwm else 0.0 for pwm in self.pwm]

    def levels(self, spec: ChipSpec, time_ns: int) -> list[float]:
        return [
            peak if pwm == 0x1F else peak * pwm * 0.03125
            for peak, pwm in zip(self.peak_levels(spec, time_ns), self.pwm, strict=True)
        ]
