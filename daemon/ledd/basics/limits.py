"""Bounds on how much a config or a client can ask for. docs/limits.md lists them.

The bounds on single values and on files are in ledd_common, beside their checks.
"""

BUSES = 32
CHIPS = 128
LIGHTS = 512
CHANNEL_PIXELS = 128  # of a row that is not on a strip
GROUPS = 256
CONFIG_SCENES = 256
PATTERNS = 256
PATTERN_STEPS = 256
SAVED_SCENES = 256
CLAIMS_PER_CLIENT = 1024
CLAIMS = 4096
NAMED_DETACHED_CLAIMS = 256
FORMER_CLAIMS = 512  # of holders that have left, whose age is remembered
CLAIMANTS = 256  # each needs a match rule, of which the system bus allows 512
CLAIMS_WITH_FRAMES = 64  # each takes four descriptors
CALL_BYTES = 1 << 20  # enough for a whole look for each light and each group
NAMES_IN_A_LIST = 2048
WAITING_CALLS = 1024  # of one client
TRACE_MS = 30_000
TRACES = 4
TRACE_POINTS = 250_000
