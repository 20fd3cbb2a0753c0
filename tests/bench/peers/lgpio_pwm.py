"""200 Hz at 25 % on line 5, by lgpio's C thread."""

import signal

import lgpio

chip = lgpio.gpiochip_open(0)
lgpio.gpio_claim_output(chip, 5)
lgpio.tx_pwm(chip, 5, 200, 25)
signal.pause()
