"""The version, for programs that use the client."""

from ledd_common.version import VERSION

__all__ = ["VERSION"]
