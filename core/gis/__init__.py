"""Rasters, vectors and tables on disk. The only code that imports osgeo."""
