"""Bounds on what a config or a client can ask for. docs/limits.md lists them."""

NAME_LENGTH = 64
CONFIG_BYTES = 1 << 20  # all files together
CONFIG_FILES = 256
CONFIG_DEPTH = 16
BUSES = 32
CHIPS = 128
LIGHTS = 512
GROUPS = 256
CONFIG_SCENES = 256
PATTERNS = 256
PATTERN_STEPS = 256
DURATION_MS = 24 * 3600 * 1000
SHORTEST_PERIOD_MS = 20
REPEAT = 1_000_000
SAVED_SCENES = 256
CLAIMS_PER_CLIENT = 1024
CLAIMS = 4096
KEPT_CLAIMS = 256  # named and detached
CLAIMANTS = 256  # each needs a match rule, of which the system bus allows 512
CALL_BYTES = 16 << 10
WAITING_CALLS = 1024  # of one client
TRACE_MS = 30_000
TRACES = 4
TRACE_POINTS = 250_000
