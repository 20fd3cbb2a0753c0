"""From the timelines of a chip's lights to a queue of frames. Nothing here writes."""
