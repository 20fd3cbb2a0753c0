"""The edge of the program: clocks, I²C devices, GPIO lines and sysfs."""
