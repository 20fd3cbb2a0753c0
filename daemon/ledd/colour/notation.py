from ledd_common.colour.srgb import to_hex

__all__ = ["to_hex"]
