"""Rasters of measurements, such as heights, depths and backscatter, as floats."""
