"""The service's names, for programs that use the client."""

from ledd_common.names import *  # noqa: F403
