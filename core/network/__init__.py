"""Tile networks and pixel refinement, after Carbonneau et al. (2020)."""
