"""Sediment facies from lidar and pebble counts, after Díaz Gómez et al. (2022)."""
