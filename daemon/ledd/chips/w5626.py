"""W-5626: a CAT3626 under another name."""

from ledd.chips import cat3626

FAMILY = {"w5626": cat3626.FAMILY["cat3626"]}
