"""The edge of the program: clocks, I²C devices and GPIO lines."""
