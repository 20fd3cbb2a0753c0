"""The daemon's name for ledd_common.values."""

from ledd_common.values import *  # noqa: F403
