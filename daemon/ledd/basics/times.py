"""Units of time. Every instant is CLOCK_MONOTONIC in nanoseconds."""

MS = 1_000_000
SECOND = 1_000_000_000
NEVER = 2**62
