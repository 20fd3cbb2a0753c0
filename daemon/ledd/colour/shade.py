from ledd_common.colour.shade import Rgb, Shade, mix

__all__ = ["Rgb", "Shade", "mix"]
