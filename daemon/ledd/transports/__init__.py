"""The ways in which chips are reached: i2c, spi, gpio, led_class and pwm_class.

Each of those files has a `Transport`, which reads its keys and examines its devices, the port that
a driver writes to, and the words for that port's faults. Both kinds of process import them, so a
port imports its library only when it is made.
"""
