"""Software PWM: from a frame's duties to edges in time."""
