"""The daemon's name for ledd_common.errors."""

from ledd_common.errors import *  # noqa: F403
