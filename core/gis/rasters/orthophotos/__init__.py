"""Orthophotos, as 8-bit RGB with a mask of the real pixels."""
