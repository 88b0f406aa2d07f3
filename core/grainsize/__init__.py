"""Grain size from image texture, after Carbonneau et al. (2005)."""
