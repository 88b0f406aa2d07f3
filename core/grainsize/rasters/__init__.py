"""The rasters that a grain-size map is stored in."""
