"""From the timelines of a chip's lights to frames of channel levels."""
